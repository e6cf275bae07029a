/** Shows a result as a table, a page at a time, so that its size never slows the browser. */
import { counted, grouped } from '../../../../base/words.js';
import { button, checkbox, emptyState, fill, h } from '../dom.js';
import { externalLink } from './files.js';
import { holdsUrls, webUrlOf } from './links.js';
import { type Cell, cellText, isNumber, type Result, type ResultColumn, type Row } from './read.js';
import { sortedRows } from './sort.js';

const PAGE_ROWS = 100;
/** A very wide result gets shorter pages. */
const PAGE_CELLS = 8000;
/** Text of this length may not fit on a cell's one line. */
const LONG_LENGTH = 40;
const SHOWN_LENGTH = 2000;

export function showGrid(panel: HTMLElement, result: Result): void {
  new Grid(result).showIn(panel);
}

class Grid {
  readonly #result: Result;
  readonly #pageRows: number;
  readonly #body = h('tbody');
  readonly #scroller = h('div', {
    className: 'grid',
    tabIndex: 0,
    role: 'group',
    ariaLabel: 'Rows',
  });
  readonly #place = h('span', { className: 'note', role: 'status' });
  readonly #pageButtons = [
    { button: button('«', () => this.#showPage(-Infinity), 'First page'), step: -1 },
    { button: button('‹', () => this.#showPage(this.#page - 1), 'Previous page'), step: -1 },
    { button: button('›', () => this.#showPage(this.#page + 1), 'Next page'), step: 1 },
    { button: button('»', () => this.#showPage(Infinity), 'Last page'), step: 1 },
  ];
  #rows: readonly Row[];
  #page = 0;

  constructor(result: Result) {
    this.#result = result;
    this.#rows = result.rows;
    this.#pageRows = Math.min(PAGE_ROWS, Math.ceil(PAGE_CELLS / result.columns.length));
  }

  showIn(panel: HTMLElement): void {
    const headers = this.#result.columns.map((column, index) => this.#header(column, index));
    const corner = h('th', { scope: 'col', className: 'row-number' }, '#');
    const table = h('table', {}, h('thead', {}, h('tr', {}, corner, ...headers)), this.#body);
    const described = checkbox('Descriptions', () => table.classList.toggle('described'));
    const wrapped = checkbox('Wrap long text', () => table.classList.toggle('wrapped'));
    const options = h('div', { className: 'group' }, described.label, wrapped.label);
    const pageButtons = this.#rows.length > this.#pageRows ? this.#pageButtons : [];
    const pager = h(
      'div',
      { className: 'group' },
      this.#place,
      ...pageButtons.map((to) => to.button),
    );
    fill(this.#scroller, table, this.#rows.length === 0 && emptyState('No rows.'));
    fill(panel, this.#scroller, h('div', { className: 'bar actions' }, options, pager));
    if (this.#rows.length > 0) this.#showPage(0);
  }

  #header(column: ResultColumn, index: number): HTMLElement {
    const { name, datatype, xtype, unit, ucd, description } = column;
    const about = [description, xtype ?? datatype, ucd].filter(Boolean).join('\n');
    const header: HTMLElement = h(
      'th',
      { scope: 'col', title: about, className: isNumber(column) ? 'number' : '' },
      button(name, () => this.#sort(header, index)),
      unit && h('span', { className: 'unit' }, unit),
      h('span', { className: 'about' }, about),
    );
    return header;
  }

  /** Cycles a column's order: ascending, descending, then as the service sent the rows. */
  #sort(header: HTMLElement, index: number): void {
    const order = header.ariaSort === null ? 'ascending' : 'descending';
    const next = header.ariaSort === 'descending' ? null : order;
    for (const other of header.parentElement!.children) other.ariaSort = null;
    header.ariaSort = next;
    this.#rows = next ? sortedRows(this.#result, index, next === 'descending') : this.#result.rows;
    if (this.#rows.length > 0) this.#showPage(0);
  }

  #showPage(page: number): void {
    const total = this.#rows.length;
    const last = Math.ceil(total / this.#pageRows) - 1;
    this.#page = Math.max(0, Math.min(last, page));
    const first = this.#page * this.#pageRows;
    const rows = this.#rows.slice(first, first + this.#pageRows);
    fill(this.#body, ...rows.map((row, i) => this.#row(row, first + i + 1)));
    fill(this.#place, `${grouped(first + 1)}–${grouped(first + rows.length)} of ${grouped(total)}`);
    // The `disabled` attribute is avoided, because it would remove the keyboard focus.
    for (const { button, step } of this.#pageButtons) {
      button.ariaDisabled = String(this.#page === (step < 0 ? 0 : last));
    }
    this.#scroller.scrollTop = 0;
  }

  #row(row: Row, number: number): HTMLElement {
    const cells = row.map((cell, i) => cellElement(cell, this.#result.columns[i]!));
    return h('tr', {}, h('th', { scope: 'row', className: 'row-number' }, `${number}`), ...cells);
  }
}

function cellElement(cell: Cell, column: ResultColumn): HTMLElement {
  const text = cellText(cell);
  const left = text.length - SHOWN_LENGTH;
  const shown = text.slice(0, SHOWN_LENGTH);
  const rest =
    left > 0 && h('span', { className: 'note' }, ` … and ${counted(left, 'more character')}`);
  const isLong = text.length > LONG_LENGTH || /[\n\r]/.test(text);
  const url = holdsUrls(column) ? webUrlOf(cell) : undefined;
  const content = url ? externalLink(url, shown) : shown;
  const element = h(
    'td',
    {},
    isLong ? h('div', { className: 'long', title: shown }, content, rest) : content,
  );
  element.classList.toggle('number', isNumber(column));
  element.classList.toggle('null', cell === null);
  return element;
}
