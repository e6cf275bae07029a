/**
 * Defines the profile for `tapwell mirror --profile soar`, which also updates the derived tables.
 */
import { storageOf } from '../../../model/field.js';
import type { TableName } from '../../../model/table.js';
import type { MirrorProfile, TableProfile } from '../../../publish/mirror/profile.js';
import { Archive, isManagedTable } from './archive.js';
import { deriveTables, deriveUnlisted } from './derive.js';
import { BRANCHES, PUBLIC_FILES, SOAR_SCHEMAS, SOAR_TABLES, type SoarTable } from './tables.js';
import { removeUnlisted } from './unlisted.js';

const DERIVED_FROM = [PUBLIC_FILES, ...BRANCHES.map(({ items }) => items)];

export const SOAR_PROFILE: MirrorProfile = {
  name: 'soar',
  // JSON is the only format in which we have seen a response from SOAR.
  format: 'json',
  tables: Object.fromEntries(SOAR_TABLES.map((table) => [table.name, profileOf(table)])),
  async mayReplace(client, target) {
    const table = findAmong(SOAR_TABLES, target);
    return table !== undefined && (await isManagedTable(client, table));
  },
  async aroundCommit(client, target, commit) {
    if (!SOAR_SCHEMAS.includes(target.schema)) return commit();
    const table = findAmong(SOAR_TABLES, target);
    const archive = await Archive.open(client, table);
    if (table) await removeUnlisted(archive, table);
    const committed = await commit();
    await archive.removeGenerated();
    if (findAmong(DERIVED_FROM, target)) await deriveTables(archive);
    else if (table) await deriveUnlisted(archive, table);
    return committed;
  },
};

function profileOf({ key, changedSince, columns }: SoarTable): TableProfile {
  const timestamps = columns.filter((column) => storageOf(column).type === 'timestamp');
  return {
    key,
    changedSince,
    indexes: columns.filter(({ indexed }) => indexed).map(({ name }) => name),
    timestamps: timestamps.map(({ name }) => name),
  };
}

function findAmong(tables: readonly SoarTable[], { schema, name }: TableName) {
  return tables.find((table) => table.schema === schema && table.name === name);
}
