/** Keeps the demo's images from taking the name `ivoa.ObsCore` from a table of the operator's. */
import type pg from 'pg';
import { loadCatalog } from '../../db/catalog/store.js';
import { isNamedObsCore } from '../../model/links.js';
import { obsCoreMembers } from '../../model/obscore.js';
import type { TableName } from '../../model/table.js';
import { exactNameOf } from '../../model/table-names.js';
import { dropTables, planDrop } from '../tables/drop.js';

/** Drops the demo's collection, if `wanted` is that name and no other table is listed under it. */
export async function makeRoomFor(pool: pg.Pool, wanted: TableName): Promise<void> {
  if (!isNamedObsCore(wanted)) return;
  const members = obsCoreMembers((await loadCatalog(pool)).tables);
  if (members.length === 0 || members.some(({ origin }) => origin !== 'demo')) return;
  const names = members.map(exactNameOf);
  await dropTables(pool, names, await planDrop(pool, names));
}
