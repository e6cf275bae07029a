/** Builds a table's form for a cone and filters, which shows the ADQL that it writes. */
import { messageOf } from '../../../../base/errors.js';
import type {
  ColumnDescription,
  ColumnKind,
  PositionDescription,
  TableDescription,
} from '../../api.js';
import { button, fill, h, note } from '../dom.js';
import {
  axisNames,
  type Cone,
  type Filter,
  TESTS,
  UNITS_PER_DEGREE,
  writeSearch,
} from './search-query.js';

export type OpenQuery = (adql: string, run: boolean) => void;

const PLACEHOLDERS: Partial<Record<ColumnKind, string>> = {
  number: 'a number',
  time: 'YYYY-MM-DD',
  text: 'text',
};

export function searchForm(table: TableDescription, open: OpenQuery): HTMLElement {
  const cone = new ConeFields();
  const filters = new Set<FilterRow>();
  const list = h('div', { className: 'filters' });
  const written = h('pre', { role: 'group', ariaLabel: 'ADQL of the search' });
  const problem = h('p', { className: 'problem', role: 'status' });
  const run = button('Run search', () => submit(true));
  const edit = button('Edit as ADQL', () => submit(false));
  run.className = 'primary';

  /** Shows the query and returns it, or shows what is wrong and returns undefined. */
  function update(): string | undefined {
    let adql: string | undefined;
    try {
      const chosen = [...filters].flatMap((row) => row.read() ?? []);
      adql = writeSearch(table, cone.read(), chosen);
      fill(problem);
    } catch (error) {
      fill(problem, messageOf(error));
    }
    fill(written, adql);
    written.hidden = adql === undefined;
    run.ariaDisabled = edit.ariaDisabled = String(adql === undefined);
    return adql;
  }

  function submit(andRun: boolean): void {
    const adql = update();
    if (adql !== undefined) open(adql, andRun);
  }

  function addFilter(): FilterRow {
    const row = new FilterRow(table.columns, () => {
      filters.delete(row);
      row.element.remove();
      add.focus();
      update();
    });
    filters.add(row);
    list.append(row.element);
    update();
    return row;
  }

  const add = button('Add a filter', () => addFilter().focus());
  addFilter();
  // This is no <form>, because the page's Content-Security-Policy lets none be submitted.
  return h(
    'div',
    {
      className: 'search-form',
      oninput: update,
      onkeydown: (event) => {
        if (event.key !== 'Enter' || event.isComposing) return;
        if (!(event.target instanceof HTMLInputElement)) return;
        // The focus moves to the editor, which must not receive this key as well.
        event.preventDefault();
        event.stopPropagation();
        submit(true);
      },
    },
    table.position && cone.fieldset(table.position),
    h('fieldset', {}, h('legend', {}, 'Only rows where'), list, add),
    written,
    problem,
    h('div', { className: 'group' }, run, edit),
  );
}

class ConeFields {
  readonly #lon = textInput();
  readonly #lat = textInput();
  readonly #radius = textInput();
  readonly #unit = menu('Unit of the radius', Object.keys(UNITS_PER_DEGREE));

  fieldset(position: PositionDescription): HTMLElement {
    const [lon, lat] = axisNames(position);
    const hours = position.isEquatorial ? ', or as in 00:42:44.3 and +41:16:09' : '';
    return h(
      'fieldset',
      {},
      h('legend', {}, 'Around a position'),
      h(
        'div',
        { className: 'group' },
        h('label', {}, lon, this.#lon),
        h('label', {}, lat, this.#lat),
        h('div', { className: 'group' }, h('label', {}, 'Radius', this.#radius), this.#unit),
      ),
      note(`Give ${position.frame} coordinates in degrees${hours}.`),
    );
  }

  read(): Cone {
    const unit = this.#unit.value as Cone['unit'];
    return { lon: this.#lon.value, lat: this.#lat.value, radius: this.#radius.value, unit };
  }
}

class FilterRow {
  readonly element: HTMLElement;
  readonly #columns: readonly ColumnDescription[];
  readonly #column: HTMLSelectElement;
  readonly #test = menu('Test', []);
  readonly #value = textInput('Value');
  readonly #unit = h('span', { className: 'note' });

  constructor(columns: readonly ColumnDescription[], remove: () => void) {
    this.#columns = columns;
    this.#column = menu(
      'Column',
      columns.map(({ name }) => name),
    );
    // A test that takes no value would filter the rows before the user has chosen anything.
    this.#column.selectedIndex = columns.findIndex(({ kind }) => TESTS[kind][0]!.takesValue);
    this.#column.oninput = () => this.#offerTests();
    this.#test.oninput = () => this.#offerValue();
    const controls = [this.#column, this.#test, this.#value, this.#unit];
    this.element = h(
      'div',
      { className: 'group' },
      ...controls,
      button('×', remove, 'Remove filter'),
    );
    this.#offerTests();
  }

  focus(): void {
    this.#column.focus();
  }

  /** Returns undefined if no column is chosen. */
  read(): Filter | undefined {
    const column = this.#columns[this.#column.selectedIndex];
    if (column === undefined) return undefined;
    return {
      column,
      test: TESTS[column.kind][this.#test.selectedIndex]!,
      value: this.#value.value,
    };
  }

  #offerTests(): void {
    const column = this.#columns[this.#column.selectedIndex];
    const labels = column ? TESTS[column.kind].map(({ label }) => label) : [];
    const kept = labels.indexOf(this.#test.value);
    fill(this.#test, ...labels.map((label) => h('option', {}, label)));
    this.#test.selectedIndex = Math.max(0, kept);
    this.#value.placeholder = (column && PLACEHOLDERS[column.kind]) ?? '';
    fill(this.#unit, column?.unit);
    this.#offerValue();
  }

  #offerValue(): void {
    this.#value.hidden = this.#unit.hidden = !this.read()?.test.takesValue;
  }
}

function textInput(ariaLabel?: string): HTMLInputElement {
  return h('input', { type: 'text', ariaLabel, autocomplete: 'off', spellcheck: false });
}

function menu(ariaLabel: string, options: readonly string[]): HTMLSelectElement {
  return h('select', { ariaLabel }, ...options.map((text) => h('option', {}, text)));
}
