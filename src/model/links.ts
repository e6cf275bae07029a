/** Finds the table `ivoa.ObsCore`, and the columns of a table that DataLink uses. */
import { memoize } from '../base/memoize.js';
import { findColumn, PUBLISHED_NAME_FIRST } from './columns.js';
import { foldCase } from './identifiers.js';
import type { Catalog, Column, Table, TableName } from './table.js';

/** Finds the table of that name, whether Tapwell fills it or the operator has made it. */
export function findObsCore({ tables }: Catalog): Table | undefined {
  return tables.find(isNamedObsCore);
}

export function isNamedObsCore({ schema, name }: TableName): boolean {
  return foldCase(name) === 'obscore' && foldCase(schema) === 'ivoa';
}

/** Tests for `ivoa.ObsCore` or a collection's table, whose rows link to their `access_url`. */
export function hasDatasets(table: Table): boolean {
  return isNamedObsCore(table) || obsCoreColumn(table, 'access_url')?.rootRelative === true;
}

export function obsCoreColumn(table: Table, name: string): Column | undefined {
  return findColumn(table.columns, name, PUBLISHED_NAME_FIRST);
}

/** Returns the column whose values are DataLink's IDs, if the table has any links. */
export function linkIdOf(table: Table): Column | undefined {
  return linkIds(table)[0];
}

const linkIds = memoize((table: Table): (Column | undefined)[] => {
  const { columns } = table;
  if (hasDatasets(table)) {
    return [obsCoreColumn(table, 'access_url') && obsCoreColumn(table, 'obs_publisher_did')];
  }
  return columns.some(({ link }) => link) ? columns.filter(({ linkId }) => linkId) : [];
});
