/** Creates and fills the tables of a backup, in a database at the backup's own schema version. */
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { identifier, join, type Sql, sql, trusted } from '../base/sql.js';
import { ensureSchema } from '../db/catalog/locks.js';
import { findRelation } from '../db/relations.js';
import type { ArchiveReader } from './archive.js';
import { type Manifest, type SavedSequence, type SavedTable, TABLES } from './manifest.js';
import type { Watch } from './session.js';

export interface Loaded {
  /** The tables that no migration had made. They still lack their indexes and constraints. */
  readonly created: readonly SavedTable[];
  /** The number of rows of each table of the manifest. */
  readonly rows: readonly number[];
}

export async function loadTables(
  client: pg.ClientBase,
  archive: ArchiveReader,
  manifest: Manifest,
  { onProgress }: Watch,
): Promise<Loaded> {
  const resume = await suspendRules(client);
  const created = [];
  // All tables must exist before any is filled, because some rows name tables.
  for (const table of manifest.tables) {
    if ((await findRelation(client, table.name)) !== undefined) {
      await client.query(sql`TRUNCATE ${identifier(...table.name)}`);
    } else {
      await createTable(client, table);
      created.push(table);
    }
  }
  const rows = [];
  for (const [at, table] of manifest.tables.entries()) {
    const parts = async function* () {
      for await (const part of archive.read(TABLES + at)) {
        onProgress?.('Restoring', archive.fractionRead);
        yield part;
      }
    };
    rows.push(await fillTable(client, table, parts()));
  }
  for (const sequence of manifest.sequences) await restoreSequence(client, sequence);
  const columns = join(Object.keys(manifest.installation).map((name) => identifier(name)));
  await client.query(
    sql`UPDATE tapwell.installation SET (${columns}) = (
          SELECT ${columns} FROM jsonb_populate_record(NULL::tapwell.installation, $1))`,
    [manifest.installation],
  );
  await client.query(resume);
  return { created, rows };
}

/**
 * Turns off the foreign keys and triggers that the migrations made, so that their tables can be filled
 * in any order and exactly as they were. Returns the statements that turn them on again.
 */
async function suspendRules(client: pg.ClientBase): Promise<string> {
  const { rows } = await client.query<{ off: string; on: string }>(`
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS off,
      format('ALTER TABLE %s ADD CONSTRAINT %I %s',
        conrelid::regclass, conname, pg_get_constraintdef(oid)) AS on
    FROM pg_constraint WHERE contype = 'f' AND connamespace = 'tapwell'::regnamespace
    UNION ALL
    SELECT format('ALTER TABLE %s DISABLE TRIGGER USER', oid::regclass),
      format('ALTER TABLE %s ENABLE TRIGGER USER', oid::regclass)
    FROM pg_class WHERE relkind = 'r' AND relnamespace = 'tapwell'::regnamespace`);
  await client.query(rows.map(({ off }) => off).join(';'));
  return rows.map(({ on }) => on).join(';');
}

async function createTable(client: pg.ClientBase, { name, create }: SavedTable): Promise<void> {
  try {
    await ensureSchema(client, name[0]);
    await client.query(create);
  } catch (cause) {
    if (!/^(42|3F)/.test(codeOf(cause) ?? '')) throw cause;
    const remedy =
      codeOf(cause) === '42501'
        ? 'Grant that to the database user'
        : 'Create what it needs, such as an extension';
    throw new TapwellError('bad-setting', `Cannot create ${name.join('.')}: ${messageOf(cause)}.`, {
      hint: `${remedy}, and restore again; nothing was changed.`,
      cause,
    });
  }
}

/**
 * A column of type `regclass` may name a table that this database lacks, or hold the number of one
 * that was dropped, which here could be another table's. Such rows are read as text first, and
 * get the oid 0, which no table has.
 */
async function fillTable(client: pg.ClientBase, table: SavedTable, parts: AsyncIterable<Buffer>) {
  const name = identifier(...table.name);
  const list = join(table.columns.map((column) => identifier(column)));
  const { rows } = await client.query<{ name: string }>(
    `SELECT attname AS name FROM pg_attribute
     WHERE attrelid = $1::regclass AND atttypid = 'regclass'::regtype`,
    [name],
  );
  if (rows.length === 0) {
    return copy(client, table.columns.length > 0 ? sql`${name} (${list})` : name, parts);
  }
  const select = (convert: (column: Sql) => Sql) =>
    join(
      table.columns.map((column) =>
        rows.some((row) => row.name === column) ? convert(identifier(column)) : identifier(column),
      ),
    );
  await client.query(sql`
    CREATE TEMPORARY TABLE restored AS
    SELECT ${select((column) => sql`${column}::text`)} FROM ${name} WITH NO DATA`);
  const count = await copy(client, sql`pg_temp.restored`, parts);
  const resolved = select(
    (column) => sql`CASE WHEN ${column} IS NOT NULL THEN coalesce((
      SELECT c.oid FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = c.relnamespace
      WHERE format('%I.%I', n.nspname, c.relname) = restored.${column}), 0) END`,
  );
  await client.query(sql`
    INSERT INTO ${name} (${list}) OVERRIDING SYSTEM VALUE SELECT ${resolved} FROM pg_temp.restored;
    DROP TABLE pg_temp.restored`);
  return count;
}

async function copy(client: pg.ClientBase, target: Sql, parts: AsyncIterable<Buffer>) {
  const sink = client.query(copyFrom(sql`COPY ${target} FROM STDIN WITH (FREEZE)`));
  await pipeline(parts, sink);
  return sink.rowCount;
}

async function restoreSequence(client: pg.ClientBase, sequence: SavedSequence): Promise<void> {
  const { name, options, value, owner } = sequence;
  if (!owner?.identity && (await findRelation(client, name)) === undefined) {
    const column = owner ? identifier(...owner.table, owner.column) : sql`NONE`;
    await client.query(
      sql`CREATE SEQUENCE ${identifier(...name)} ${trusted(options)} OWNED BY ${column}`,
    );
  }
  if (value === null) return;
  await client.query('SELECT setval(coalesce(pg_get_serial_sequence($1, $2), $3), $4)', [
    owner && identifier(...owner.table),
    owner?.column,
    identifier(...name),
    value,
  ]);
}
