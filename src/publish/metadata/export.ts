/** Writes the descriptions of published tables as a YAML file that `metadata apply` can read. */
import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'yaml';
import { type Restrictions, WHOLE_SCHEMA } from '../../db/catalog/restrictions.js';
import type { RelationName } from '../../db/relations.js';
import { attributionOf } from '../../model/attribution.js';
import { listColumns, type ListedColumn } from '../../model/columns.js';
import { type Catalog, dbNameOf, relationOf, type Table } from '../../model/table.js';
import { changesBetween, describe, describeTable } from './describe.js';

const HEADER = `# Edit this file, then run: tapwell metadata apply FILE
# An empty value removes a property; a line that is left out leaves it as it is.
`;

export function exportMetadata(
  tables: readonly Table[],
  described: Catalog['schemas'],
  restrictions?: Restrictions,
): string {
  // A table that is restricted to nobody has no such key, and stays as it is.
  const groupsOf = (target: RelationName) => {
    const groups = restrictions?.get(target);
    return groups === null ? 'none' : groups?.length ? groups : undefined;
  };
  const schemas = tables.map(({ schema }) => {
    const { description = null, utype } = described?.find(({ name }) => name === schema) ?? {};
    return [schema, { description, utype, restrict: groupsOf([schema, WHOLE_SCHEMA]) }] as const;
  });
  const content = {
    schemas: new Map(schemas),
    tables: new Map(
      tables.map((table) => [
        `${table.schema}.${table.name}`,
        { restrict: groupsOf(relationOf(table)), ...tableEntry(table) },
      ]),
    ),
  };
  return HEADER + stringify(content, { nullStr: '', lineWidth: 100, aliasDuplicateObjects: false });
}

function tableEntry(table: Table) {
  const { description, position, foreignKeys } = describeTable(table);
  return {
    description,
    utype: table.utype,
    ...attributionOf(table),
    position: position ?? 'none',
    foreignKeys: foreignKeys ?? undefined,
    obscore: isDeepStrictEqual(table.obscore, {}) ? true : table.obscore,
    columns: new Map(listColumns(table).map((column) => [dbNameOf(column), columnEntry(column)])),
  };
}

/**
 * Lists a column's non-default properties. Description, unit and UCD are listed even when empty.
 */
function columnEntry(column: ListedColumn) {
  const bare = describe({ name: dbNameOf(column), datatype: column.datatype });
  const full = describe(column);
  const { description, unit, ucd } = full;
  return { description, unit, ucd, ...changesBetween(bare, full) };
}
