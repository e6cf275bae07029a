/** Stores tables' coverages, and reads them back. */
import { relationOf, type Table } from '../../model/table.js';
import { type Moc, printMoc, readMoc, unionOf } from '../../region/moc.js';
import type { Queryable } from '../pool.js';
import type { RelationName } from '../relations.js';
import { type Coverages, coverageSourcesOf } from './measure.js';

/**
 * Stores the coverage of a table's rows, in the transaction that loads them. With `added`, these rows
 * join earlier ones, and a source has a coverage only if it had one before.
 */
export async function saveCoverage(
  client: Queryable,
  table: Table,
  measured: Coverages,
  { added = false } = {},
): Promise<void> {
  const relation = relationOf(table);
  const before = await deleteCoverage(client, relation);
  for (const [source, moc] of measured) {
    const old = before.get(source);
    if (added && old === undefined) continue;
    // Two commands may measure a table that is published in place at once.
    await client.query(
      `INSERT INTO tapwell.coverage VALUES ($1, $2, $3, $4)
       ON CONFLICT (db_schema, db_name, source) DO UPDATE SET moc = $4`,
      [...relation, source, printMoc(added ? unionOf([readMoc(old!), moc]) : moc)],
    );
  }
}

/** Removes a relation's coverage, and returns the text of each source's MOC. */
export async function deleteCoverage(client: Queryable, relation: RelationName) {
  const { rows } = await client.query<{ source: string; moc: string }>(
    'DELETE FROM tapwell.coverage WHERE db_schema = $1 AND db_name = $2 RETURNING source, moc',
    [...relation],
  );
  return new Map(rows.map(({ source, moc }) => [source, moc]));
}

/**
 * Returns a table's stored coverage, if there is one for all of its sources. It was measured by the
 * owner, so it is not used where row security may keep some of those rows from queries.
 */
export async function readCoverage(database: Queryable, table: Table): Promise<Moc | undefined> {
  const { rows } = await database.query<{ source: string; moc: string }>(
    `SELECT source, moc FROM tapwell.coverage WHERE db_schema = $1 AND db_name = $2 AND NOT EXISTS (
       SELECT FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
       WHERE nspname = db_schema AND relname = db_name AND relrowsecurity)`,
    [...relationOf(table)],
  );
  return wholeCoverage(table, new Map(rows.map(({ source, moc }) => [source, readMoc(moc)])));
}

/** Unites the coverages of a table's sources. Returns undefined if one is missing. */
export function wholeCoverage(table: Table, coverages: Coverages): Moc | undefined {
  const mocs = coverageSourcesOf(table).map(({ key }) => coverages.get(key));
  return mocs.every((moc) => moc !== undefined) ? unionOf(mocs) : undefined;
}
