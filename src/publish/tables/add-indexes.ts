/**
 * Builds indexes on a published table while queries go on, and records them in the catalogue.
 *
 * A table that Tapwell made is indexed in one transaction, which holds up only writes. A table that
 * is published in place has writers of its own, so it is indexed concurrently.
 */
import { createHash } from 'node:crypto';
import type pg from 'pg';
import { isFootprint } from '../../adql/footprint-key.js';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { identifier, type Sql, sql } from '../../base/sql.js';
import { requireSameColumns } from '../../db/catalog/differences.js';
import { disableTimeouts, lockTableNames } from '../../db/catalog/locks.js';
import { isMadeByTapwell, isOwned, readRecord, type TableRecord } from '../../db/catalog/record.js';
import { findPublished } from '../../db/catalog/store.js';
import { type CatalogWriter, changeCatalog, withCatalog } from '../../db/catalog/writer.js';
import { inTransaction } from '../../db/pool.js';
import {
  findSkyIndexes,
  footprintIndexSql,
  skyIndexKeys,
  unindexedFootprints,
  unindexedPosition,
} from '../../db/sky-index.js';
import {
  findColumn,
  listColumns,
  PUBLISHED_NAME_FIRST,
  splitColumns,
  unknownColumn,
} from '../../model/columns.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';

export interface Indexed {
  readonly table: Table;
  /** Names what each new index is on: a column, or `the position (ra, dec)`. */
  readonly built: readonly string[];
}

interface WantedIndex {
  readonly subject: string;
  /** What follows `CREATE INDEX ON table`. */
  readonly keys: Sql;
}

/**
 * Gives each of the columns an index of its own, unless it has one. The two columns of the position
 * together get a sky index instead, and a column of shapes gets a footprint index. A table that
 * Tapwell made gets a missing index of these two kinds in any case.
 */
export async function addIndexes(
  pool: pg.Pool,
  table: Table,
  columns: readonly string[],
): Promise<Indexed> {
  const lacksOne = unindexedPosition(table) ?? unindexedFootprints(table)[0];
  if (columns.length === 0 && !(isMadeByTapwell(table) && lacksOne)) {
    return { table, built: [] };
  }
  const owned = isOwned(await readRecord(pool, relationOf(table), table));
  return (owned ? indexOwnTable : indexInPlace)(pool, table, columns).catch((cause: unknown) => {
    // The type has no ordering, or a value is too large for a B-tree.
    if (!/^(42704|54)/.test(codeOf(cause) ?? '')) throw cause;
    const reason = `Cannot index ${labelOf(table)}: ${messageOf(cause)}.`;
    throw new TapwellError('bad-parameter', reason, { cause });
  });
}

function indexOwnTable(pool: pg.Pool, table: Table, columns: readonly string[]): Promise<Indexed> {
  return inTransaction(pool, async (client) => {
    await disableTimeouts(client);
    await lockTableNames(client, [table]);
    // An import may have replaced the table while this command waited.
    const record = await readRecord(client, relationOf(table), await findPublished(client, table));
    const wanted = await planIndexes(client, table, record, columns);
    const relation = identifier(...relationOf(table));
    for (const { keys } of wanted) await client.query(sql`CREATE INDEX ON ${relation} ${keys}`);
    if (wanted.length > 0) await client.query(sql`ANALYZE ${relation}`);
    return changeCatalog(client, (catalog) => recordIndexes(catalog, table, wanted));
  });
}

async function indexInPlace(pool: pg.Pool, table: Table, columns: readonly string[]) {
  const relation = identifier(...relationOf(table));
  const client = await pool.connect();
  try {
    await client.query('SET statement_timeout = 0; SET lock_timeout = 0');
    // A session that waited for this lock would itself be waited for by a concurrent build.
    const lock = await client.query('SELECT WHERE pg_try_advisory_lock(hashtextextended($1, 0))', [
      `tapwell index ${relation}`,
    ]);
    if (lock.rowCount === 0) {
      throw new TapwellError('conflict', `Another command is indexing ${labelOf(table)}.`);
    }
    const record = await readRecord(client, relationOf(table), table);
    const kind = await checkIndexable(client, table, record);
    const wanted = await planIndexes(client, table, record, columns);
    // PostgreSQL cannot index a partitioned table concurrently.
    const how = kind.partitioned ? sql`` : sql` CONCURRENTLY`;
    if (wanted.length > 0 && !kind.permitted) {
      const statements = wanted.map(({ keys }) => `CREATE INDEX${how} ON ${relation} ${keys};`);
      throw new TapwellError('forbidden', `The database user does not own ${labelOf(table)}.`, {
        hint: `Have its owner run this, then publish it again: ${statements.join(' ')} ANALYZE ${relation};`,
      });
    }
    for (const { keys } of wanted) await buildNamedIndex(client, table, keys, how);
    if (wanted.length > 0) await client.query(sql`ANALYZE ${relation}`);
    return await withCatalog(pool, (catalog) => recordIndexes(catalog, table, wanted));
  } finally {
    await client.query('SELECT pg_advisory_unlock_all()').catch(() => {});
    client.release(true);
  }
}

async function checkIndexable(client: pg.ClientBase, table: Table, { oid }: TableRecord) {
  const { rows } = await client.query<{ kind: string; permitted: boolean }>(
    `SELECT relkind AS kind, pg_has_role(relowner, 'USAGE') AS permitted FROM pg_class WHERE oid = $1`,
    [oid],
  );
  const { kind, permitted = false } = rows[0] ?? {};
  if (kind === 'v' || kind === 'f') {
    const what = kind === 'v' ? 'a view' : 'a foreign table';
    throw new TapwellError('bad-parameter', `${labelOf(table)} is ${what}, which has no indexes.`, {
      hint: 'Index the table behind it, and then publish this one again.',
    });
  }
  return { partitioned: kind === 'p', permitted };
}

/**
 * A concurrent build that fails or is killed leaves an invalid index behind. The index is named
 * after its table and keys, so that the next attempt finds and removes it.
 */
async function buildNamedIndex(client: pg.ClientBase, table: Table, keys: Sql, how: Sql) {
  const [schema, name] = relationOf(table);
  const digest = createHash('sha256').update(`${name} ${keys}`).digest('hex').slice(0, 8);
  const index = `${[...name].slice(0, 11).join('')}_tapwell_${digest}`;
  const dropIfInvalid = async () => {
    const { rowCount } = await client.query(
      'SELECT FROM pg_index WHERE indexrelid = to_regclass($1) AND NOT indisvalid',
      [identifier(schema, index)],
    );
    if (rowCount) await client.query(sql`DROP INDEX${how} ${identifier(schema, index)}`);
  };
  await dropIfInvalid();
  const { rowCount: taken } = await client.query('SELECT WHERE to_regclass($1) IS NOT NULL', [
    identifier(schema, index),
  ]);
  const named = taken ? sql`` : sql` ${identifier(index)}`;
  try {
    await client.query(sql`CREATE INDEX${how}${named} ON ${identifier(schema, name)} ${keys}`);
  } catch (error) {
    await dropIfInvalid().catch(() => {});
    throw error;
  }
}

/** Lists the indexes that are asked for and that the relation lacks. */
async function planIndexes(
  client: pg.ClientBase,
  wanted: Table,
  record: TableRecord,
  names: readonly string[],
): Promise<WantedIndex[]> {
  const { table } = record;
  if (table === undefined || record.oid === undefined) {
    throw new TapwellError('not-found', `${labelOf(wanted)} no longer exists.`);
  }
  await requireSameColumns(client, record);
  const all = listColumns(table);
  const columns = names.map((name) => {
    const column = findColumn(all, name, PUBLISHED_NAME_FIRST);
    if (column === undefined) throw unknownColumn(name, all, `in ${labelOf(table)}`);
    return column;
  });
  const axes = Object.values(table.position ?? {});
  const inPosition = [...new Set(columns)].filter(({ name }) => axes.includes(name));
  const namesPosition = inPosition.length === 2;

  const indexes = [...new Set(columns)]
    .filter((column) => !(namesPosition && inPosition.includes(column)))
    .filter((column) => !isFootprint(column))
    .filter((column) => !record.attributes.some((a) => a.column === dbNameOf(column) && a.indexed))
    .map((column) => ({
      subject: `\`${column.name}\``,
      keys: sql`(${identifier(dbNameOf(column))})`,
    }));
  const named = all.filter((column) => !column.hidden || columns.includes(column));
  const current = { ...table, columns: named };
  const found = { ...current, skyIndexes: await findSkyIndexes(client, current) };
  for (const column of unindexedFootprints(found)) {
    if (!columns.includes(column) && !isOwned(record)) continue;
    indexes.push({
      subject: `the footprints in \`${column.name}\``,
      keys: footprintIndexSql(column),
    });
  }
  const unindexed = unindexedPosition(found);
  if (unindexed && (namesPosition || isOwned(record))) {
    const [schema, name] = relationOf(table);
    const rowCount = table.rowCount ?? (await countRows(client, table));
    const keys = await skyIndexKeys(client, { schema, table: name, ...unindexed, rowCount });
    const subject = `the position (${table.position!.ra}, ${table.position!.dec})`;
    indexes.push({ subject, keys: sql`(${keys})` });
  }
  return indexes;
}

async function countRows(client: pg.ClientBase, table: Table): Promise<number> {
  const { rows } = await client.query<{ count: number }>(
    sql`SELECT count(*)::float8 FROM ${identifier(...relationOf(table))}`,
  );
  return rows[0]!.count;
}

async function recordIndexes(
  catalog: CatalogWriter,
  indexed: Table,
  built: readonly WantedIndex[],
): Promise<Indexed> {
  const { table, attributes } = await catalog.recordOf(relationOf(indexed));
  const names = attributes.filter(({ indexed }) => indexed).map(({ column }) => column);
  const columns = listColumns(table!).map((column) =>
    names.includes(dbNameOf(column)) ? { ...column, indexed: true } : column,
  );
  return {
    table: await catalog.update({ ...table!, ...splitColumns(columns) }),
    built: built.map(({ subject }) => subject),
  };
}
