/** Builds the page of one table: its description, search form, sky coverage, rows and columns. */
import { messageOf } from '../../../../base/errors.js';
import { counted } from '../../../../base/words.js';
import { readMoc } from '../../../../region/moc.js';
import type {
  ColumnDescription,
  CoverageDescription,
  ServiceDescription,
  TableDescription,
} from '../../api.js';
import { type Child, fill, h, note } from '../dom.js';
import { showCoverage } from '../plot/sky.js';
import { showGrid } from '../result/grid.js';
import { request, runQuery } from '../tap.js';
import { describeMoc, readCoverage, type Run } from './coverage.js';
import { address, attributionFacts, card, citationOf, factList, titleCard } from './parts.js';
import { type OpenQuery, searchForm } from './search-form.js';

const SAMPLE_ROWS = 10;

/** A view can be slow to give even its first row, and merely opening a page must stay cheap. */
const PREVIEW_SECONDS = 15;

export async function tablePage(
  name: string,
  { about }: ServiceDescription,
  open: OpenQuery,
  signal: AbortSignal,
): Promise<Child[]> {
  const url = `console/table?${new URLSearchParams({ name }).toString()}`;
  const table = (await (await request(url, { signal })).json()) as TableDescription;
  const { publisher = about.publisher, contact = about.contact, licence = about.licence } = table;
  const { position, rowCount, columns } = table;
  const facts = factList([
    ['Size', rowCount !== undefined && `about ${counted(rowCount, 'row')}`],
    ...attributionFacts({ ...table, publisher, contact, licence }),
    ['How to cite the archive', about.citation && citationOf(about.citation)],
    ['Cone search address', position && address(`scs/${encodeURIComponent(table.name)}?`)],
  ]);
  return [
    titleCard(h('code', {}, table.name), table.description, facts),
    card('Search this table', searchForm(table, open)),
    table.isOnSky && preview('Sky coverage', signal, (run) => coverageOf(table, run, signal)),
    preview('Sample rows', signal, (run) => sampleOf(table, run)),
    card(`Columns (${columns.length})`, columnTable(columns)),
  ];
}

/** Builds a card that is filled once its queries have answered. */
function preview(heading: string, signal: AbortSignal, load: (run: Run) => Promise<Child[]>) {
  const content = h('div', {}, note('Loading…'));
  const timeout = AbortSignal.timeout(PREVIEW_SECONDS * 1000);
  const run: Run = async (adql, maxrec) => {
    const result = await runQuery(
      { adql, uploads: [] },
      maxrec,
      AbortSignal.any([signal, timeout]),
    );
    if (result.ending === 'broken') throw new Error(result.error ?? 'The answer broke off.');
    return result;
  };
  load(run).then(
    (children) => fill(content, ...children),
    (error: unknown) => {
      const slow = `The table did not answer in ${PREVIEW_SECONDS} seconds, so this is left out.`;
      fill(content, note(timeout.aborted ? slow : messageOf(error)));
    },
  );
  return card(heading, content);
}

async function coverageOf(
  table: TableDescription,
  run: Run,
  signal: AbortSignal,
): Promise<Child[]> {
  const { name, position } = table;
  const url = `console/coverage?${new URLSearchParams({ name }).toString()}`;
  const [described, sample] = await Promise.all([
    request(url, { signal }).then((response) => response.json() as Promise<CoverageDescription>),
    position && readCoverage(table, run),
  ]);
  const moc = described.moc === undefined ? undefined : readMoc(described.moc);
  const { result = { columns: [], rows: [], ending: 'whole' }, caption } = sample ?? {};
  if (result.rows.length === 0 && !moc?.ranges.length) {
    return [note(caption ?? describeMoc(moc))];
  }
  const plot = h('div', { className: 'coverage' });
  showCoverage(plot, result, position?.plotFrame ?? 'ICRS', moc);
  const download =
    moc &&
    h(
      'a',
      { href: `data:text/plain,${described.moc}`, download: `${name}.moc.txt` },
      'Save the MOC',
    );
  return [
    h('p', {}, describeMoc(moc), ' ', download),
    caption && h('p', {}, `Dots: ${caption.replace(/^./, (first) => first.toLowerCase())}`),
    plot,
  ];
}

async function sampleOf({ name }: TableDescription, run: Run): Promise<Child[]> {
  const grid = h('div', { className: 'sample' });
  showGrid(grid, await run(`SELECT TOP ${SAMPLE_ROWS} * FROM ${name}`, SAMPLE_ROWS));
  return [h('p', {}, `The first rows that the database returns, up to ${SAMPLE_ROWS}.`), grid];
}

function columnTable(columns: readonly ColumnDescription[]): HTMLElement {
  const headers = ['Name', 'Type', 'Unit', 'UCD', 'Description'].map((text) =>
    h('th', { scope: 'col' }, text),
  );
  const rows = columns.map(({ adql, type, indexed, unit, ucd, description }) =>
    h(
      'tr',
      {},
      h('th', { scope: 'row' }, h('code', {}, adql)),
      h('td', {}, type, indexed && h('span', { className: 'note' }, ' indexed')),
      ...[unit, ucd, description].map((text) => h('td', {}, text)),
    ),
  );
  return h(
    'div',
    { className: 'column-table', tabIndex: 0, role: 'group', ariaLabel: 'Columns' },
    h('table', {}, h('thead', {}, h('tr', {}, ...headers)), h('tbody', {}, ...rows)),
  );
}
