/** Decides which tables are restricted when they are published, without the operator asking. */
import { isDeepStrictEqual } from 'node:util';
import { codeOf, messageOf } from '../../base/errors.js';
import type { TableRecord } from '../../db/catalog/record.js';
import type { CatalogWriter } from '../../db/catalog/writer.js';
import { listStrayGrants } from '../../db/grants.js';
import { poolOf } from '../../db/pool.js';
import { requireRoles } from '../../db/roles.js';
import { listColumns } from '../../model/columns.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import type { Relation } from './inspect.js';
import type { LegacyTable } from './legacy-schema.js';

/**
 * Returns the groups that another server's TAP_SCHEMA gives a table to, if that is news. Otherwise
 * publishing again would undo what the operator has since done with `restrict`.
 */
export function adoptedGroups(
  { restrictions }: CatalogWriter,
  relation: Relation,
  { found }: TableRecord,
  { access }: LegacyTable,
): readonly string[] | undefined {
  if (access === undefined || isDeepStrictEqual(access, found?.access)) return undefined;
  const own = restrictions.get([relation.schema, relation.name]);
  return own === undefined || isDeepStrictEqual(own, found?.access?.groups)
    ? access.groups
    : undefined;
}

/**
 * Returns the groups of a vanished table that had the columns of a new one. That is probably a copy
 * of it, or was renamed before Tapwell had recorded its oid.
 */
export function inheritedGroups(
  catalog: CatalogWriter,
  relation: Relation,
  record: TableRecord,
  vanished: readonly Table[],
): readonly string[] | undefined {
  const { restrictions } = catalog;
  const isRuled =
    restrictions.get(relationOf(relation)) !== undefined || restrictions.ofSchema(relation);
  if (record.table !== undefined || isRuled) return undefined;
  return vanished.find((table) => table.access && hasColumnsOf(record, table))?.access!.groups;
}

export function hasColumnsOf({ attributes }: TableRecord, table: Table): boolean {
  const names = new Set(attributes.map(({ column }) => column));
  return listColumns(table).every((column) => names.has(dbNameOf(column)));
}

/** Returns the reason if the database cannot keep a relation private. It changes nothing. */
export async function whyNotRestrictable(
  { client }: CatalogWriter,
  relation: Relation,
): Promise<string | undefined> {
  try {
    await requireRoles(poolOf(client));
  } catch (error) {
    if (codeOf(error) !== 'forbidden') throw error;
    return messageOf(error);
  }
  const strays = await listStrayGrants(client, relationOf(relation), { groups: [] });
  const stray = strays.find(({ isOurs }) => !isOurs);
  return stray && `${stray.message} First run: ${stray.repair}`;
}
