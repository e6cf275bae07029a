/** Shows the searchable list of tables and columns. Clicking a name inserts it into the query. */
import { messageOf } from '../../../base/errors.js';
import { counted } from '../../../base/words.js';
import type { Catalog, ColumnEntry, TableEntry } from './catalog.js';
import { button, byId, fill, h, note } from './dom.js';
import type { Editor } from './editor/editor.js';
import { linkToTable } from './link.js';

const TABLES_AT_ONCE = 100;
const TYPING_PAUSE_MS = 250;
const TRUNCATED_NOTE = 'The service’s row limit hides the rest.';

export class TableBrowser {
  readonly #catalog: Catalog;
  readonly #editor: () => Editor;
  readonly #input = byId<HTMLInputElement>('search');
  readonly #status = byId('search-status');
  readonly #list = byId('tables');
  #search = new AbortController();

  /** `editor` brings the editor into view, and returns it. */
  constructor(catalog: Catalog, editor: () => Editor) {
    this.#catalog = catalog;
    this.#editor = editor;
    // On a narrow screen the list is above the query, and would push it out of sight.
    byId<HTMLDetailsElement>('browser').open = matchMedia('(min-width: 56rem)').matches;
    this.#input.oninput = () => this.refresh();
    this.refresh();
  }

  refresh(): void {
    this.#search.abort();
    const { signal } = (this.#search = new AbortController());
    const words = this.#input.value.toLowerCase().match(/\S+/g) ?? [];
    this.#show(words, signal).catch((error: unknown) => {
      if (!signal.aborted) fill(this.#status, messageOf(error));
    });
  }

  async #show(words: readonly string[], signal: AbortSignal): Promise<void> {
    const { entries, truncated } = await this.#catalog.tables();
    signal.throwIfAborted();
    const tables = entries.filter(({ name, description }) =>
      words.every((word) => `${name} ${description ?? ''}`.toLowerCase().includes(word)),
    );
    const found = counted(tables.length, 'table');
    const tableList = h('div');
    this.#addTables(tableList, tables, 0);
    fill(this.#list, tableList, truncated && note(TRUNCATED_NOTE));
    fill(this.#status, words.length === 0 ? found : `${found}; searching columns…`);
    if (words.length === 0) return tableList.querySelector('details')?.setAttribute('open', '');

    await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE_MS));
    const columns = await this.#catalog.findColumns(words, signal);
    const count = counted(columns.entries.length, 'column');
    fill(this.#status, `${found} and ${columns.truncated ? 'more than ' : ''}${count}`);
    if (columns.entries.length === 0) return;
    const items = columns.entries.map((column) => this.#column(column, true));
    this.#list.append(h('h3', {}, 'Columns'), h('ul', { className: 'columns' }, ...items));
  }

  #addTables(list: HTMLElement, tables: readonly TableEntry[], start: number): void {
    const end = Math.min(tables.length, start + TABLES_AT_ONCE);
    for (let i = start; i < end; i++) {
      const table = tables[i]!;
      if (table.schema !== tables[i - 1]?.schema) list.append(h('h3', {}, table.schema));
      list.append(this.#table(table));
    }
    if (end === tables.length) return;
    const more = button(`Show more (${counted(tables.length - end, 'table')} left)`, () => {
      more.remove();
      this.#addTables(list, tables, end);
      list.querySelectorAll('summary')[end]!.focus();
    });
    list.append(more);
  }

  #table({ schema, name, description, rows }: TableEntry): HTMLElement {
    const size = rows !== null && note(`about ${counted(Number(rows), 'row')}`);
    const content = h('div');
    const details = h(
      'details',
      { className: 'table' },
      h('summary', { ariaLabel: name }, breakable(name.slice(schema.length + 1)), size),
      content,
    );
    const open = async () => {
      const { entries, truncated } = await this.#catalog.columnsOf(name);
      const sample = () =>
        this.#editor().replace(`SELECT TOP 100 *\nFROM ${name}`, { focus: true });
      fill(
        content,
        description && note(description),
        h(
          'div',
          { className: 'group' },
          button('Query', sample, `Query ${name}`),
          button('Insert name', () => this.#editor().insert(name), `Insert name ${name}`),
          h(
            'a',
            { className: 'button', href: linkToTable(name), ariaLabel: `Details of ${name}` },
            'Details',
          ),
        ),
        h('ul', { className: 'columns' }, ...entries.map((column) => this.#column(column, false))),
        truncated && note(TRUNCATED_NOTE),
      );
    };
    details.ontoggle = () => {
      fill(content, details.open && note('Loading…'));
      if (details.open) open().catch((error: unknown) => fill(content, note(messageOf(error))));
    };
    return details;
  }

  #column(column: ColumnEntry, withTable: boolean): HTMLElement {
    const { table, name, type, unit, ucd, description } = column;
    const insertion = (text: string) =>
      button(text, () => this.#editor().insert(text), `Insert ${text}`);
    return h(
      'li',
      { title: ucd ?? '' },
      h('div', {}, insertion(name), note([type, unit].filter(Boolean).join(' · '))),
      withTable && note('in ', insertion(table)),
      description && note(description),
    );
  }
}

/** Lets a long name wrap after its underscores, rather than in the middle of a word. */
function breakable(name: string): HTMLElement {
  return h('span', {}, ...name.split(/(?<=_)/).flatMap((part) => [part, h('wbr')]));
}
