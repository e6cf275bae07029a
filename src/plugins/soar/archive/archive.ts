/**
 * Manages SOAR's tables within one transaction, and tracks whether each holds generated rows, holds
 * real rows, or has been replaced by the operator.
 *
 * Rows are deleted and inserted, and no table is swapped, so that queries never wait and see all
 * tables change at once. Each managed table has an SQL comment that says what it holds. A table
 * that a mirror or an import has replaced has lost that comment, and is left alone.
 */
import type pg from 'pg';
import { identifier, type Sql, sql, text } from '../../../base/sql.js';
import { ensureSchema, lockTableNames } from '../../../db/catalog/locks.js';
import { findPublished } from '../../../db/catalog/store.js';
import { type CatalogWriter, changeCatalog } from '../../../db/catalog/writer.js';
import { createTable } from '../../../db/load.js';
import { beforeCommit, type Queryable } from '../../../db/pool.js';
import { findRelation } from '../../../db/relations.js';
import { storageSql } from '../../../model/field.js';
import { relationOf, type Table } from '../../../model/table.js';
import { buildIndexes } from '../../../publish/import/indexes.js';
import { saveRefreshed } from '../../../publish/metadata/refresh.js';
import { EPN_CORE, isEpnCore } from '../epn/table.js';
import { LATER_TABLES, SCIENCE, SOAR_SCHEMAS, SOAR_TABLES, type SoarTable } from './tables.js';

type Rows = 'generated' | 'real';
type State = Rows | 'replaced' | 'missing';

const COMMENTS = { generated: 'Tapwell: generated SOAR rows', real: 'Tapwell: real SOAR rows' };
const ORIGINS = { generated: 'demo', real: 'import' } as const;
const GENERATED = 'Generated for the demo; these are not real observations.';

/** An earlier release described its orbit so, which is wrong once those rows are replaced. */
const ORBIT_IN_AU = 'The distance from the Sun, in AU.';

export function relationName({ schema, name }: SoarTable): Sql {
  return identifier(schema, name);
}

export async function isGenerated(database: Queryable): Promise<boolean> {
  return allGenerated(await readStates(database));
}

function allGenerated(states: ReadonlyMap<SoarTable, State>): boolean {
  return [...states].every(
    ([table, state]) =>
      state === 'generated' || (state === 'missing' && LATER_TABLES.includes(table)),
  );
}

export async function isManagedTable(database: Queryable, table: SoarTable): Promise<boolean> {
  return (await readStates(database)).get(table) !== 'replaced';
}

export class Archive {
  /** These wait until the transaction ends, so that the catalogue is not locked while rows load. */
  private readonly catalogChanges: ((catalog: CatalogWriter) => Promise<unknown>)[] = [];

  private constructor(
    readonly client: pg.ClientBase,
    private states: Map<SoarTable, State>,
  ) {}

  /**
   * Waits for whoever else is changing the archive, and creates the tables that are missing,
   * `except` one that the caller is about to create. The client must be inside `inTransaction`.
   */
  static async open(client: pg.ClientBase, except?: SoarTable): Promise<Archive> {
    await client.query(`SET LOCAL statement_timeout = 0;
      SELECT pg_advisory_xact_lock(hashtextextended('tapwell soar', 0))`);
    await lockTableNames(client, SOAR_TABLES);
    const archive = new Archive(client, await readStates(client));
    const rows = allGenerated(archive.states) ? 'generated' : 'real';
    for (const table of archive.tablesIn('missing'))
      if (table !== except) await archive.create(table, rows);
    return archive;
  }

  isManaged(table: SoarTable): boolean {
    return this.states.get(table) !== 'replaced';
  }

  /** Returns whether the table exists with these columns, no matter who created it. */
  async hasColumns(table: SoarTable, names: readonly string[]): Promise<boolean> {
    const { rowCount } = await this.client.query(
      'SELECT FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = ANY ($2)',
      [relationName(table), names],
    );
    return rowCount === names.length;
  }

  /** Returns whether Tapwell manages the table, and an earlier release gave it fewer columns. */
  async isOutdated(table: SoarTable): Promise<boolean> {
    const names = table.columns.map(({ name }) => name);
    return this.isManaged(table) && !(await this.hasColumns(table, names));
  }

  /**
   * Adds the columns that an outdated table lacks. The caller fills them from `source`, so a column
   * that `source` does not publish is not published here either.
   */
  async addColumns(table: SoarTable, source: SoarTable): Promise<void> {
    const { schema, name } = table;
    const rows = this.states.get(table) === 'generated' ? 'generated' : 'real';
    const added: string[] = [];
    for (const column of table.columns) {
      if (await this.hasColumns(table, [column.name])) continue;
      await this.client.query(sql`ALTER TABLE ${relationName(table)}
        ADD COLUMN ${identifier(column.name)} ${storageSql(column)}`);
      added.push(column.name);
    }
    this.changeLater((catalog) => {
      const shown = catalog.tables.find((it) => it.schema === schema && it.name === source.name);
      const columns = table.columns.filter(
        (column) =>
          !added.includes(column.name) || shown?.columns.some((it) => it.name === column.name),
      );
      return saveRefreshed(catalog, { schema, name, columns, ...provenanceOf(table, rows) });
    });
  }

  /** Publishes `epn_core`. Its relation is an empty table, since queries read the item tables. */
  async addEpnCore(): Promise<void> {
    const { client } = this;
    const { key, ...table } = EPN_CORE;
    await lockTableNames(client, [table]);
    if ((await findRelation(client, relationOf(table))) || (await findPublished(client, table)))
      return;
    await ensureSchema(client, table.schema);
    await createTable(client, relationOf(table), table.columns);
    await client.query(
      sql`ALTER TABLE ${relationName(EPN_CORE)} ADD CONSTRAINT holds_no_rows CHECK (false)`,
    );
    const rows = this.states.get(SCIENCE.items) === 'generated' ? 'generated' : 'real';
    this.changeLater(async (catalog) => {
      await saveRefreshed(catalog, { ...table, ...provenanceOf(EPN_CORE, rows) });
      await catalog.introduceSchema({
        name: table.schema,
        description: 'Solar Orbiter by EPN-TAP.',
      });
    });
  }

  async hasRealRows(): Promise<boolean> {
    if (this.tablesIn('replaced').length > 0) return true;
    for (const table of this.tablesIn('real')) {
      const found = await this.client.query(sql`SELECT FROM ${relationName(table)} LIMIT 1`);
      if (found.rowCount === 1) return true;
    }
    return false;
  }

  /**
   * Deletes the generated rows, as needed before real ones are added. Returns whether any existed.
   */
  async removeGenerated(): Promise<boolean> {
    this.states = await readStates(this.client);
    const tables = this.tablesIn('generated');
    for (const table of tables) await this.client.query(sql`DELETE FROM ${relationName(table)}`);
    await this.record(tables, 'real');
    return tables.length > 0;
  }

  /** Brings comments, statistics and the catalogue up to date after tables have changed. */
  async record(tables: readonly SoarTable[], rows: Rows): Promise<void> {
    for (const table of tables) {
      const name = relationName(table);
      const relabelled = this.states.get(table) !== rows;
      await this.label(table, rows);
      await this.client.query(sql`ANALYZE ${name}`);
      const counted = await this.client.query<{ count: string }>(sql`SELECT count(*) FROM ${name}`);
      const rowCount = Number(counted.rows[0]!.count);
      this.changeLater((catalog) => updateEntry(catalog, table, rowCount, relabelled && rows));
      if (!relabelled) continue;
      this.describeSchema(table.schema, rows);
      if (table === SCIENCE.items)
        this.changeLater((it) => updateEntry(it, EPN_CORE, undefined, rows));
    }
  }

  private tablesIn(state: State): SoarTable[] {
    return SOAR_TABLES.filter((table) => this.states.get(table) === state);
  }

  private async create(table: SoarTable, rows: Rows): Promise<void> {
    const { client } = this;
    const { schema, name, columns } = table;
    if (await ensureSchema(client, schema)) this.describeSchema(schema, 'real');
    await createTable(client, [schema, name], columns);
    const entry = { schema, name, columns, rowCount: 0, ...provenanceOf(table, rows) };
    const indexed = await buildIndexes(client, [schema, name], entry);
    this.changeLater((catalog) => saveRefreshed(catalog, indexed));
    await this.label(table, rows);
  }

  private async label(table: SoarTable, rows: Rows): Promise<void> {
    const comment = text(COMMENTS[rows]);
    await this.client.query(sql`COMMENT ON TABLE ${relationName(table)} IS ${comment}`);
    this.states.set(table, rows);
  }

  /** Sets the schema's description, unless the operator has written another. */
  private describeSchema(name: string, rows: Rows): void {
    const what = name === SOAR_SCHEMAS[0] ? 'The catalogue' : 'The time series';
    const plain = `${what} of a local Solar Orbiter Archive.`;
    this.changeLater(async (catalog) => {
      const description = relabel(catalog.schemaOf(name).description ?? plain, plain, rows);
      await catalog.describeSchema(name, { description });
    });
  }

  private changeLater(change: (catalog: CatalogWriter) => Promise<unknown>): void {
    if (this.catalogChanges.push(change) > 1) return;
    beforeCommit(this.client, () =>
      changeCatalog(this.client, async (catalog) => {
        for (const each of this.catalogChanges) await each(catalog);
      }),
    );
  }
}

/** Updates a table's entry, published or not. `rows` is set if it now holds another kind of rows. */
async function updateEntry(
  catalog: CatalogWriter,
  soarTable: SoarTable,
  rowCount: number | undefined,
  rows: Rows | false,
): Promise<void> {
  const { table, found } = await catalog.recordOf([soarTable.schema, soarTable.name]);
  if (table === undefined || (soarTable === EPN_CORE && !isEpnCore(table))) return;
  const update = (entry: Table): Table => ({
    ...entry,
    rowCount,
    ...(rows && {
      origin: ORIGINS[rows],
      description: relabel(entry.description ?? '', soarTable.description, rows),
    }),
  });
  await catalog.update(update(table), found && update(found));
}

/** Adds or removes the note about generated rows, and keeps the rest of an edited description. */
function relabel(description: string, standard: string, rows: Rows): string {
  return noted(
    description.replace(GENERATED, '').replace(ORBIT_IN_AU, '').trim() || standard,
    rows,
  );
}

function provenanceOf(table: SoarTable, rows: Rows): Pick<Table, 'description' | 'origin'> {
  return { description: noted(table.description, rows), origin: ORIGINS[rows] };
}

function noted(description: string, rows: Rows): string {
  return rows === 'generated' ? `${description} ${GENERATED}` : description;
}

async function readStates(database: Queryable): Promise<Map<SoarTable, State>> {
  const { rows } = await database.query<{ taken: boolean; comment: string | null }>(
    `SELECT obj_description(relation, 'pg_class') AS comment, relation IS NOT NULL OR EXISTS (
         SELECT FROM tapwell.entries
         WHERE lower(schema_name) = wanted.schema AND lower(table_name) = wanted.name
           AND definition ->> 'origin' = 'publish') AS taken
     FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (schema, name, place),
       to_regclass(format('%I.%I', schema, name)) AS relation
     ORDER BY place`,
    [SOAR_TABLES.map(({ schema }) => schema), SOAR_TABLES.map(({ name }) => name)],
  );
  const states = rows.map(({ taken, comment }): State => {
    if (comment === COMMENTS.generated) return 'generated';
    if (comment === COMMENTS.real) return 'real';
    return taken ? 'replaced' : 'missing';
  });
  return new Map(SOAR_TABLES.map((table, at) => [table, states[at]!]));
}
