/** Loads the inputs' rows, and any rows kept from the old table, into the staging table. */
import type { ClientBase, Pool } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { type ReadFile, rowCountWarnings } from '../../formats/read/declared-rows.js';
import { findColumn, listColumns } from '../../model/columns.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import { convertRows } from './convert.js';
import { type Derivation, withDerivedCells } from './derive.js';
import type { Remarks } from './finalise.js';
import type { Inputs } from './inputs.js';
import type { ImportOptions } from './options.js';
import type { Plan } from './plan.js';
import { loadInBatches, loadStaging, rowsOf } from './staging.js';
import type { Relation } from './target.js';
import type { Input } from './unify.js';

/** Each loading method returns the number of rows that it loaded. */
export class Loader {
  constructor(
    private readonly client: ClientBase,
    private readonly staging: Relation,
    private readonly plan: Plan,
    private readonly options: ImportOptions,
  ) {}

  /** Copies the old table's rows. The lock allows queries, but blocks writes that would be lost. */
  async loadOld(pool: Pool, old: Table): Promise<number> {
    await this.client.query(sql`LOCK TABLE ${identifier(...relationOf(old))} IN SHARE MODE`);
    await checkNoOtherColumns(this.client, old);
    const table = rowsOf(pool, old);
    return this.load({ name: adqlNameOf(old), table }, [...table.fields.keys()]);
  }

  async loadAll(inputs: Inputs, { notes, warnings }: Remarks): Promise<number> {
    const { places } = inputs.unify();
    const loaded: ReadFile[] = [];
    for (const [index, input] of inputs.list.entries()) {
      const { name, table } = input;
      loaded.push({ name, table, rows: await this.load(input, places[index]!, notes) });
      const missingColumns = this.missingColumns(places[index]!);
      if (missingColumns !== '')
        notes.push(`${name} lacks ${missingColumns}; its rows have NULL there.`);
      notes.push(...table.notes.map((note) => (places.length > 1 ? `${name}: ${note}` : note)));
      warnings.push(...(table.warnings ?? []));
      if (table.overflowed)
        warnings.push(`${name} is a result that was cut off at a limit on rows.`);
    }
    warnings.push(...rowCountWarnings(loaded));
    return loaded.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** Lists the columns that are neither at these indexes nor derived from other columns. */
  private missingColumns(places: readonly number[]): string {
    const derived = this.plan.derivations.map(({ column }) => dbNameOf(column));
    return listColumns(this.plan.table)
      .filter((column, place) => !places.includes(place) && !derived.includes(dbNameOf(column)))
      .map(({ name }) => `\`${name}\``)
      .join(', ');
  }

  /** Loads one input. `places` holds the index of the table's column for each of its fields. */
  private load(input: Input, places: readonly number[], notes?: string[]): Promise<number> {
    const all = listColumns(this.plan.table);
    const columns = places.map((place) => all[place]!);
    const derivedColumn = ({ column }: Derivation) => findColumn(all, dbNameOf(column))!;
    // Rows that are copied from the old table already have their derived cells.
    const derivations = this.plan.derivations.filter(
      (derivation) => !columns.includes(derivedColumn(derivation)),
    );
    this.options.signal?.throwIfAborted();
    const converted = convertRows(input, columns, { nanAsNull: true, ...this.options }, notes);
    const chunks = withDerivedCells(converted, input.name, columns, derivations);
    const filled = [...columns, ...derivations.map(derivedColumn)];
    const { client, staging, plan, options } = this;
    const { destination } = options;
    if (destination === undefined) return loadStaging(client, staging, filled, chunks);
    return loadInBatches(client, staging, filled, chunks, (rows) =>
      destination.checkGrowth(client, staging, plan.table, rows),
    );
  }
}

/** Refuses a rebuild that would lose columns: only those in the catalogue are copied. */
async function checkNoOtherColumns(client: ClientBase, old: Table): Promise<void> {
  const { rows } = await client.query<{ name: string }>(
    `SELECT attname AS name FROM pg_attribute
     WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped AND attname <> ALL ($2)`,
    [identifier(...relationOf(old)), listColumns(old).map(dbNameOf)],
  );
  if (rows.length === 0) return;
  const names = rows.map(({ name }) => `\`${name}\``).join(', ');
  throw new TapwellError(
    'conflict',
    `These rows need ${adqlNameOf(old)} rebuilt, which would lose what was added to it by hand: ${names}.`,
    { hint: 'Move those columns to a table of your own, or append rows that change no column.' },
  );
}
