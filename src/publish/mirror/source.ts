/** Represents the remote table: finds its columns, and counts and downloads its rows. */
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { withDbNames } from '../../db/load.js';
import type { CopyChunk, SourceTable } from '../../formats/read/reader.js';
import { findColumn } from '../../model/columns.js';
import { DATATYPES, type Field, storageOf, storageSql } from '../../model/field.js';
import { delimit } from '../../model/identifiers.js';
import { columnSpeller } from '../../model/listed-names.js';
import { matchName, unquote } from '../../model/match-name.js';
import type { Column } from '../../model/table.js';
import type { DeclaredColumn, DeclaredTable } from './declared.js';
import { unlessRefused } from './failure.js';
import type { TableProfile } from './profile.js';
import { type Range, rowsOf } from './range.js';
import type { Service } from './service.js';

export interface SourceColumn extends Column {
  /** The column's name as it is written in a query to the service. */
  readonly adql: string;
  /** The storage type of the values that the service sends. A timestamp may arrive as text. */
  readonly arrivesAs: string;
  /** True if the column is declared as an array of strings, even if it arrives as one string. */
  readonly isStringArray?: boolean;
}

export class Source {
  /** The service's limit on rows per response, once a response has revealed it. */
  cap = Infinity;

  constructor(
    readonly service: Service,
    /** The table's name as it is written in a query. */
    readonly from: string,
    /** The operator's condition, in ADQL. */
    readonly where: string | undefined,
    readonly columns: readonly SourceColumn[] = [],
  ) {}

  column(name: string): SourceColumn {
    return this.columns.find((column) => column.name === name)!;
  }

  async count(range: Range): Promise<number> {
    const [count] = await this.service.selectOne(`SELECT COUNT(*) AS n ${rowsOf(this, range)}`);
    return Number(count);
  }

  /** Fetches up to `size` rows, in no particular order. */
  sample(size: number) {
    return this.service.select(`SELECT TOP ${size} * ${rowsOf(this, [])}`, size);
  }

  /**
   * Downloads the result of `SELECT columns FROM ...`, and then passes its rows to `use`. The whole
   * response is on disk by then, so `use` may open a transaction without waiting for the service.
   * It asks for one row more than expected, in order to detect surplus rows.
   */
  download<Value>(
    rows: string,
    expected: number,
    use: (chunks: AsyncIterable<CopyChunk>) => Promise<Value>,
    columns = this.columns,
  ): Promise<Value> {
    const list = columns === this.columns ? '*' : columns.map(({ adql }) => adql).join(', ');
    return this.service.stream(`SELECT ${list} ${rows}`, expected + 1, (table) => {
      this.checkFields(table.fields, columns);
      return use(this.learnCap(table, expected));
    });
  }

  /** Yields a response's rows, and records the service's limit if that cut them short. */
  private async *learnCap(table: SourceTable, expected: number): AsyncGenerator<CopyChunk> {
    let count = 0;
    for await (const chunk of table.chunks()) {
      count += chunk.rows;
      yield chunk;
    }
    if (table.overflowed && count > 0 && count < expected) this.cap = count;
  }

  /** Checks each response's columns, since the remote table may change during a long run. */
  private checkFields(fields: readonly Field[], expected: readonly SourceColumn[]): void {
    const fits = (column: SourceColumn, at: number) =>
      unquote(fields[at]!.name).toLowerCase() === unquote(column.name).toLowerCase() &&
      storageSql(fields[at]!) === column.arrivesAs;
    if (fields.length === expected.length && expected.every(fits)) return;
    throw new TapwellError(
      'upstream-failed',
      `The columns of ${this.from} changed during the run.`,
    );
  }
}

export interface SourceRequest {
  readonly table: string;
  readonly where?: string;
  readonly declared?: DeclaredTable;
  readonly profile: TableProfile;
}

/**
 * Opens a remote table. Its columns and types come from the FIELDs of a sample result, and the
 * declared metadata adds their descriptions.
 */
export async function openSource(service: Service, request: SourceRequest): Promise<Source> {
  const { declared, profile, where } = request;
  const from = declared?.name ?? request.table;
  const sample = await new Source(service, from, where).sample(1);
  const note = service.options.onNote;
  if (!declared?.columns.length) note(`The service declares no columns for ${from}.`);

  const byName = new Map(declared?.columns.map((column) => [column.name, column]));
  // A service may repeat the quotes of a listed name in the name of its FIELD.
  const fields = sample.fields.map((field) =>
    byName.get(unquote(field.name))?.delimited ? { ...field, name: unquote(field.name) } : field,
  );
  for (const name of byName.keys()) {
    if (findColumn(fields, name) === undefined) {
      note(`The column \`${name}\` is declared, but is not in the service's results.`);
    }
  }
  const undeclared = fields.filter(({ name }) => matchName(name, byName.keys()) === undefined);
  const bare = [...byName.values()].filter(({ delimited }) => !delimited);
  const spell = columnSpeller([...bare, ...undeclared]);
  const columns = fields.map((field) => {
    const own = byName.get(matchName(field.name, byName.keys()) ?? '');
    const datatype = DATATYPES.find((name) => name === own?.datatype);
    if (datatype && storageOf({ datatype }).type !== storageOf({ datatype: field.datatype }).type) {
      note(`\`${field.name}\` is declared as ${datatype}, but arrives as ${field.datatype}.`);
    }
    const isTimestamp = matchName(field.name, profile.timestamps ?? []) !== undefined;
    return columnOf(field, own, isTimestamp, spell);
  });
  const checked = await quoteWhereNeeded(new Source(service, from, where, columns));
  return new Source(service, from, where, withDbNames(checked));
}

/**
 * Adds quotes to the names with capitals that the service accepts only in quotes, although it does
 * not list them so. A service that passes bare names to PostgreSQL cannot find such a column.
 */
async function quoteWhereNeeded(source: Source): Promise<SourceColumn[]> {
  const accepts = (names: readonly string[]) =>
    unlessRefused(
      source.service.select(`SELECT ${names.join(', ')} ${rowsOf(source, [], '1 = 0')}`, 1),
    );
  const needingQuotes = async (names: readonly string[]): Promise<string[]> => {
    if (names.length === 0 || (await accepts(names))) return [];
    if (names.length === 1) return (await accepts(names.map(delimit))) ? [...names] : [];
    const half = names.length >> 1;
    const first = await needingQuotes(names.slice(0, half));
    return [...first, ...(await needingQuotes(names.slice(half)))];
  };
  const doubtful = source.columns.filter(({ name, adql }) => adql === name && /[A-Z]/.test(name));
  const names = await needingQuotes(doubtful.map(({ name }) => name));
  return source.columns.map((column) =>
    names.includes(column.name) ? { ...column, adql: delimit(column.name) } : column,
  );
}

function columnOf(
  field: Field,
  declared: DeclaredColumn | undefined,
  isTimestamp: boolean,
  spell: (name: string) => string,
) {
  const {
    name = field.name,
    datatype,
    arraysize,
    xtype,
    delimited,
    ...meaning
  }: Partial<DeclaredColumn> = declared ?? {};
  const arrivesAs = storageSql(field);
  const adql = delimited ? delimit(name) : spell(name);
  const isStringArray = arrivesAs === 'text' && arraysize?.includes('x');
  const column = patch<SourceColumn>({ ...field, name, adql, arrivesAs, isStringArray }, meaning);
  const declaredAsTimestamp = [field.xtype, xtype, datatype].some((type) =>
    /^(adql:)?timestamp$/i.test(type ?? ''),
  );
  return arrivesAs === 'text' && !isStringArray && (isTimestamp || declaredAsTimestamp)
    ? patch(column, { datatype: 'char', arraysize: '*', xtype: 'timestamp' })
    : column;
}
