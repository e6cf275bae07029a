/** Builds the page on which users load, share and delete tables of their own. */
import { messageOf } from '../../../../base/errors.js';
import { counted, sizeOf } from '../../../../base/words.js';
import { button, checkbox, type Child, fill, h, note, renderMessage } from '../dom.js';
import { linkToTable } from '../link.js';
import { card, titleCard } from '../pages/parts.js';
import type { OpenQuery } from '../pages/search-form.js';
import { readJson, request } from '../tap.js';
import { uploadNameFor } from '../uploads.js';
import { actionForm, entry, field, opener } from './forms.js';

/** The window gets this event when the user has added, shared or deleted a table. */
export const TABLES_CHANGED = 'tables-changed';

interface OwnTable {
  /** The name has its schema, and is written as a query must write it. */
  readonly name: string;
  readonly description: string | null;
  readonly rows: number;
  readonly bytes: number;
  readonly columns: readonly string[];
  readonly position: object | null;
  readonly groups: readonly string[];
  readonly everybody: boolean;
}

interface Holdings {
  readonly schema: string;
  /** These are the user's groups, with which a table can be shared. */
  readonly groups: readonly string[];
  readonly quota: { readonly bytes: number; readonly tables: number };
  readonly used: { readonly bytes: number; readonly tables: number };
  readonly tables: readonly OwnTable[];
}

interface LoadReport {
  readonly table: OwnTable;
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}

export async function myTablesPage(open: OpenQuery): Promise<Child[]> {
  const list = h('ul', { className: 'entries', ariaLabel: 'My tables' });
  const usage = h('div', { className: 'group' });
  const log = h('ul', { className: 'loads', ariaLabel: 'Loaded files', ariaLive: 'polite' });
  let holdings: Holdings;

  const refresh = async () => {
    holdings = await readJson<Holdings>('tap/user-tables');
    const { quota, used, tables, groups } = holdings;
    fill(
      usage,
      h('meter', { max: quota.bytes, value: used.bytes, ariaLabel: 'Space used' }),
      note(
        `${sizeOf(used.bytes)} of ${sizeOf(quota.bytes)}, and ${used.tables} of ${counted(quota.tables, 'table')}`,
      ),
    );
    const items = tables.map((table) => tableEntry(table, groups, open, refresh));
    fill(list, ...items, tables.length === 0 && h('li', {}, note('You have no tables yet.')));
  };
  await refresh();

  // Files load one after another, so that each gets a free name and the quota is not raced for.
  let queue = Promise.resolve();
  const load = (file: File) => {
    const item = h('li', {}, `Loading ${file.name}…`);
    log.append(item);
    queue = queue.then(async () => {
      try {
        const taken = holdings.tables.map(({ name }) => name.split('.')[1]!.toLowerCase());
        const report = await putTable(uploadNameFor(file.name, taken), { body: file });
        fill(item, ...describeLoad(report));
        await refresh();
      } catch (error) {
        const reason = renderMessage(`${file.name} was not loaded. ${messageOf(error)}`);
        fill(item, h('p', { className: 'problem' }, ...reason));
      }
    });
  };

  return [
    titleCard(
      'My tables',
      `These tables stay on the service, in the schema ${holdings!.schema}. You can join them with any other. Only you can read one until you share it.`,
      usage,
    ),
    card('Add tables', dropZone(load), log),
    card('Tables', list),
  ];
}

/** Builds the form that keeps a job's result as a table, and reports the outcome in `place`. */
export function keepResultForm(jobId: string, place: Element): HTMLElement {
  const name = field('Name of the table', {
    pattern: '[A-Za-z][A-Za-z0-9_]*',
    title: 'A letter, followed by letters, digits and underscores',
  });
  return actionForm([name.label], 'Keep', async () => {
    fill(place, ...describeLoad(await putTable(name.input.value, { jobId })));
  });
}

function putTable(name: string, { body, jobId }: { body?: File; jobId?: string }) {
  const search = jobId === undefined ? '' : `?job=${encodeURIComponent(jobId)}`;
  const url = `tap/tables/${encodeURIComponent(name)}${search}`;
  return readJson<LoadReport>(url, { method: 'PUT', body }).then(announce);
}

function announce<Value>(value: Value): Value {
  dispatchEvent(new Event(TABLES_CHANGED));
  return value;
}

function describeLoad({ table, notes, warnings }: LoadReport): Child[] {
  return [
    h('p', {}, `Saved ${counted(table.rows, 'row')} as `, linkOf(table), '.'),
    ...notes.map((text) => note(...renderMessage(text))),
    ...warnings.map((text) => h('p', { className: 'message warning' }, ...renderMessage(text))),
  ];
}

function linkOf({ name }: OwnTable): HTMLElement {
  return h('a', { href: linkToTable(name) }, h('code', {}, name));
}

function dropZone(load: (file: File) => void): HTMLElement {
  const input = h('input', { type: 'file', multiple: true, hidden: true });
  input.onchange = () => {
    for (const file of input.files!) load(file);
    input.value = '';
  };
  const zone = h(
    'div',
    { className: 'drop-zone', role: 'group', ariaLabel: 'Drop files here' },
    h(
      'p',
      {},
      'Drop files here, or ',
      button('Choose files', () => input.click()),
    ),
    note('VOTable, FITS, CSV, Parquet and most other formats of tables are read.'),
    input,
  );
  zone.ondragover = (event) => {
    event.preventDefault();
    zone.classList.add('over');
  };
  zone.ondragleave = () => zone.classList.remove('over');
  zone.ondrop = (event) => {
    event.preventDefault();
    zone.classList.remove('over');
    for (const file of event.dataTransfer?.files ?? []) load(file);
  };
  return zone;
}

function tableEntry(
  table: OwnTable,
  myGroups: readonly string[],
  open: OpenQuery,
  refresh: () => Promise<void>,
): HTMLElement {
  const { name, description, rows, bytes, columns, position, groups, everybody } = table;
  const readers = everybody ? 'everybody' : groups.join(', ');
  const facts = [
    ...[counted(rows, 'row'), counted(columns.length, 'column'), sizeOf(bytes)],
    position && 'sky positions',
    readers === '' ? 'private' : `shared with ${readers}`,
  ];
  const send = async (route: string, init: RequestInit) => {
    announce(await request(`tap/${route}/${encodeURIComponent(name)}`, init));
    await refresh();
  };
  const share = () =>
    sharingForm(table, myGroups, (body) => send('sharing', { method: 'POST', body }));
  const remove = () =>
    actionForm(['This cannot be undone.'], 'Delete it', () => send('tables', { method: 'DELETE' }));
  return entry(
    [linkOf(table), description && note(description), note(facts.filter(Boolean).join(' · '))],
    (place) => [
      button('Query', () => open(`SELECT TOP 100 *\nFROM ${name}`, true), `Query ${name}`),
      opener('Share', `Share ${name}`, place, share),
      opener('Delete', `Delete ${name}`, place, remove),
    ],
  );
}

function sharingForm(
  table: OwnTable,
  myGroups: readonly string[],
  save: (form: URLSearchParams) => Promise<void>,
): HTMLElement {
  const everybody = checkbox('Everybody, even without a login');
  everybody.input.checked = table.everybody;
  const choices = [...new Set([...myGroups, ...table.groups])].map((group) => {
    const { input, label } = checkbox(`Group ${group}`);
    input.checked = table.groups.includes(group);
    return { group, input, label };
  });
  return actionForm([...choices.map(({ label }) => label), everybody.label], 'Save', () => {
    const form = new URLSearchParams({ everybody: String(everybody.input.checked) });
    for (const { group, input } of choices) if (input.checked) form.append('group', group);
    return save(form);
  });
}
