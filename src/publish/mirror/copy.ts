/**
 * Stores the local copy of a remote table as a set of pages, each holding one range of rows.
 *
 * A page's rows are never edited. A newer version of the page is written to a private staging table
 * in its own transaction, so a run can be killed at any point and resumed later.
 */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, integer, type Sql, sql } from '../../base/sql.js';
import { createTable } from '../../db/load.js';
import type { Queryable } from '../../db/pool.js';
import type { Column, TableName } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import type { Fingerprint } from './fingerprint.js';
import type { Plan } from './plan.js';
import { divideByColumn, type Range } from './range.js';

export interface Copy {
  readonly id: number;
  readonly target: TableName;
  readonly plan: Plan;
  /** Whether the copy has been published, so that queries see it. */
  readonly live: boolean;
}

export interface Page {
  readonly id: number;
  readonly range: Range;
  readonly state: 'wanted' | 'staged' | 'live';
}

/** The column that records each row's page. It is not in the catalogue, so ADQL cannot read it. */
export const PAGE_COLUMN = identifier('tapwell page');

export function stagingOf({ id }: Pick<Copy, 'id'>): [schema: string, name: string] {
  return ['tapwell', `mirror_rows_${id}`];
}

/** Returns the SQL `table WHERE ...` that selects a page's local rows. */
export function localRowsOf(copy: Copy, page: Page): Sql {
  const relation = page.state === 'live' ? [copy.target.schema, copy.target.name] : stagingOf(copy);
  return sql`${identifier(...relation)} WHERE ${PAGE_COLUMN} = ${integer(page.id)}`;
}

/** Lists a table's copies, and deletes any whose table was dropped, renamed or replaced. */
export async function findCopies(client: Queryable, target: TableName): Promise<Copy[]> {
  const { rows } = await client.query<Omit<Copy, 'target'> & { lost: boolean }>(
    `SELECT id, plan, relation IS NOT NULL AS live,
       relation IS NOT NULL AND relation IS DISTINCT FROM to_regclass($3) AS lost
     FROM tapwell.mirror_copies WHERE schema_name = $1 AND table_name = $2`,
    [target.schema, target.name, identifier(target.schema, target.name)],
  );
  for (const row of rows) if (row.lost) await dropCopy(client, row);
  return rows.flatMap(({ lost, ...copy }) => (lost ? [] : [{ ...copy, target }]));
}

/** Finds the tables that have an interrupted run. A missing schema or name matches any. */
export async function findUnfinished(client: Queryable, schema: string | undefined, name?: string) {
  const { rows } = await client.query<TableName>(
    `SELECT DISTINCT schema_name AS schema, table_name AS name
     FROM tapwell.mirror_copies c JOIN tapwell.mirror_pages p ON p.copy = c.id AND state <> 'live'
     WHERE lower(schema_name) = lower(coalesce($1, schema_name))
       AND lower(table_name) = lower(coalesce($2, table_name))`,
    [schema, name],
  );
  return rows;
}

export async function createCopy(client: Queryable, target: TableName, plan: Plan): Promise<Copy> {
  const { rows } = await client.query<{ id: number }>(
    `INSERT INTO tapwell.mirror_copies (schema_name, table_name, plan) VALUES ($1, $2, $3)
     RETURNING id`,
    [target.schema, target.name, plan],
  );
  const copy = { id: rows[0]!.id, target, plan, live: false };
  const [column] = plan.paging;
  for (const range of column === undefined ? [[]] : divideByColumn([], column)) {
    await addPage(client, copy, range);
  }
  return copy;
}

/** Deletes a copy's page records and staged rows. A published table is kept. */
export async function dropCopy(client: Queryable, copy: Pick<Copy, 'id'>): Promise<void> {
  await client.query(sql`
    DROP TABLE IF EXISTS ${identifier(...stagingOf(copy))};
    DELETE FROM tapwell.mirror_copies WHERE id = ${integer(copy.id)}`);
}

/** Returns the text whose hash is the advisory lock that a run holds on its table. */
export function lockKeyOf(target: TableName): string {
  return `tapwell mirror ${labelOf(target).toLowerCase()}`;
}

/** Deletes all copies of a table that is being dropped. Throws if a run is working on one. */
export async function dropCopiesOf(client: pg.ClientBase, target: TableName): Promise<void> {
  // A run takes this lock before the table's name, so waiting for it here could deadlock.
  const { rowCount } = await client.query(
    'SELECT WHERE pg_try_advisory_xact_lock(hashtextextended($1, 0))',
    [lockKeyOf(target)],
  );
  if (rowCount === 0) throw new TapwellError('conflict', `A run is mirroring ${labelOf(target)}.`);
  for (const copy of await findCopies(client, target)) await dropCopy(client, copy);
}

/** Discards the staged changes of a published copy. */
export async function dropStaged(client: Queryable, copy: Copy): Promise<void> {
  const id = integer(copy.id);
  await client.query(sql`
    DROP TABLE IF EXISTS ${identifier(...stagingOf(copy))};
    DELETE FROM tapwell.mirror_pages WHERE copy = ${id} AND state IN ('wanted', 'staged');
    UPDATE tapwell.mirror_pages SET state = 'live' WHERE copy = ${id} AND state = 'retired'`);
}

export async function listPages(client: Queryable, copy: Copy): Promise<Page[]> {
  const { rows } = await client.query<Page>(
    `SELECT id, range, state FROM tapwell.mirror_pages
     WHERE copy = $1 AND state <> 'retired' ORDER BY id`,
    [copy.id],
  );
  return rows;
}

export async function fingerprintOf(client: Queryable, page: Page) {
  const { rows } = await client.query<{ fingerprint: Fingerprint | null }>(
    'SELECT fingerprint FROM tapwell.mirror_pages WHERE id = $1',
    [page.id],
  );
  return rows[0]?.fingerprint ?? undefined;
}

/** Records a page. If it has a fingerprint, its rows must be staged in the same transaction. */
export async function addPage(
  client: Queryable,
  copy: Copy,
  range: Range,
  fingerprint?: Fingerprint,
): Promise<Page> {
  const { rows } = await client.query<Page>(
    `INSERT INTO tapwell.mirror_pages (copy, range, fingerprint, state) VALUES ($1, $2, $3, $4)
     RETURNING id, range, state`,
    [copy.id, JSON.stringify(range), fingerprint, fingerprint ? 'staged' : 'wanted'],
  );
  return rows[0]!;
}

/** Removes a page. The pages that replace it must be added in the same transaction. */
export async function retirePage(client: Queryable, copy: Copy, page: Page): Promise<void> {
  if (page.state === 'staged') await client.query(sql`DELETE FROM ${localRowsOf(copy, page)}`);
  await client.query(
    page.state === 'live'
      ? `UPDATE tapwell.mirror_pages SET state = 'retired' WHERE id = $1`
      : 'DELETE FROM tapwell.mirror_pages WHERE id = $1',
    [page.id],
  );
}

export async function hasStaging(client: Queryable, copy: Copy): Promise<boolean> {
  const name = identifier(...stagingOf(copy));
  return (await client.query('SELECT WHERE to_regclass($1) IS NOT NULL', [name])).rowCount === 1;
}

/** Replaces a page with a staged one, which holds the rows that `fill` inserts. */
export async function restagePage(
  client: pg.ClientBase,
  copy: Copy,
  columns: readonly Column[],
  page: Page,
  fingerprint: Fingerprint,
  fill: () => Promise<unknown>,
): Promise<void> {
  const staging = identifier(...stagingOf(copy));
  if (!(await hasStaging(client, copy))) {
    await createTable(client, stagingOf(copy), columns);
    await client.query(sql`
      ALTER TABLE ${staging} ADD ${PAGE_COLUMN} integer NOT NULL;
      CREATE INDEX ON ${staging} (${PAGE_COLUMN})`);
  }
  const { id } = await addPage(client, copy, page.range, fingerprint);
  await client.query(sql`ALTER TABLE ${staging} ALTER ${PAGE_COLUMN} SET DEFAULT ${integer(id)}`);
  await fill();
  await retirePage(client, copy, page);
}
