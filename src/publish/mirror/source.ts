/** Represents the remote table: finds its columns, and counts and downloads its rows. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { copyInto, withDbNames } from '../../db/load.js';
import { findColumn } from '../../model/columns.js';
import { DATATYPES, type Field, storageOf, storageSql } from '../../model/field.js';
import { columnSpeller } from '../../model/listed-names.js';
import { matchName } from '../../model/match-name.js';
import type { Column } from '../../model/table.js';
import type { DeclaredColumn, DeclaredTable } from './declared.js';
import type { TableProfile } from './profile.js';
import { type Range, rowsOf } from './range.js';
import type { Service } from './service.js';

export interface SourceColumn extends Column {
  /** The column's name as it is written in a query to the service. */
  readonly adql: string;
  /** The storage type of the values that the service sends. A timestamp may arrive as text. */
  readonly arrivesAs: string;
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
   * Copies the result of `SELECT columns FROM ...` into a local table, and returns its row count.
   * It asks for one row more than expected, in order to detect surplus rows.
   */
  load(
    client: pg.ClientBase,
    relation: readonly [schema: string, name: string],
    rows: string,
    expected: number,
    columns = this.columns,
  ): Promise<number> {
    const list = columns === this.columns ? '*' : columns.map(({ adql }) => adql).join(', ');
    return this.service.stream(`SELECT ${list} ${rows}`, expected + 1, async (table) => {
      this.checkFields(table.fields, columns);
      const count = await copyInto(client, relation, columns, table.chunks());
      if (table.overflowed && count > 0 && count < expected) this.cap = count;
      return count;
    });
  }

  /** Checks each response's columns, since the remote table may change during a long run. */
  private checkFields(fields: readonly Field[], expected: readonly SourceColumn[]): void {
    const fits = (column: SourceColumn, at: number) =>
      fields[at]?.name.toLowerCase() === column.name.toLowerCase() &&
      storageSql(fields[at]) === column.arrivesAs;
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
  const { fields } = await new Source(service, from, where).sample(1);
  const note = service.options.onNote;
  if (!declared?.columns.length) note(`The service declares no columns for ${from}.`);

  const byName = new Map(declared?.columns.map((column) => [column.name, column]));
  for (const name of byName.keys()) {
    if (findColumn(fields, name) === undefined) {
      note(`The column \`${name}\` is declared, but is not in the service's results.`);
    }
  }
  const undeclared = fields.filter(({ name }) => matchName(name, byName.keys()) === undefined);
  const spell = columnSpeller([...byName.values(), ...undeclared]);
  const columns = fields.map((field) => {
    const own = byName.get(matchName(field.name, byName.keys()) ?? '');
    const datatype = DATATYPES.find((name) => name === own?.datatype);
    if (datatype && storageOf({ datatype }).type !== storageOf({ datatype: field.datatype }).type) {
      note(`\`${field.name}\` is declared as ${datatype}, but arrives as ${field.datatype}.`);
    }
    const isTimestamp = matchName(field.name, profile.timestamps ?? []) !== undefined;
    return columnOf(field, own, isTimestamp, spell);
  });
  return new Source(service, from, where, withDbNames(columns));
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
    xtype,
    ...meaning
  }: Partial<DeclaredColumn> = declared ?? {};
  const arrivesAs = storageSql(field);
  const column = patch<SourceColumn>({ ...field, name, adql: spell(name), arrivesAs }, meaning);
  const declaredAsTimestamp = [field.xtype, xtype, datatype].some((type) =>
    /^(adql:)?timestamp$/i.test(type ?? ''),
  );
  return arrivesAs === 'text' && (isTimestamp || declaredAsTimestamp)
    ? patch(column, { datatype: 'char', arraysize: '*', xtype: 'timestamp' })
    : column;
}
