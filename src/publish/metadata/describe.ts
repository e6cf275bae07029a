/**
 * Expresses a table's description, or a change to it, as the overrides that `applyMetadata` takes.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Attribution } from '../../model/attribution.js';
import { listColumns, type ListedColumn } from '../../model/columns.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { ColumnOverrides, TableOverrides } from './overrides.js';

/** Returns every property that a metadata file can set, with `null` for those that are unset. */
export function describeTable(table: Table) {
  const foreignKeys = (table.foreignKeys ?? []).map(({ target, columns, description }) => ({
    target: `${target.schema}.${target.name}`,
    columns: new Map(columns.map(({ from, to }) => [from, to])),
    description,
  }));
  return {
    description: table.description ?? null,
    utype: table.utype ?? null,
    ...describeAttribution(table),
    position: table.position ?? null,
    foreignKeys: foreignKeys.length > 0 ? foreignKeys : null,
    obscore: table.obscore ?? null,
    columns: new Map(listColumns(table).map((column) => [dbNameOf(column), describe(column)])),
  } satisfies TableOverrides;
}

/** Returns a table's attribution, with `null` for what is unset. */
export function describeAttribution(table: Attribution) {
  return {
    publisher: table.publisher ?? null,
    contact: table.contact ?? null,
    creators: table.creators?.slice() ?? null,
    subjects: table.subjects?.slice() ?? null,
    licence: table.licence ?? null,
    citation: table.citation ?? null,
    ivoid: table.ivoid ?? null,
  } satisfies Record<keyof Attribution, unknown>;
}

export function describe(column: ListedColumn) {
  return {
    name: column.name,
    hidden: column.hidden ?? false,
    description: column.description ?? null,
    unit: column.unit ?? null,
    ucd: column.ucd ?? null,
    utype: column.utype ?? null,
    xtype: column.xtype ?? null,
    principal: column.principal ?? true,
    coosys: column.coosys ?? null,
    timesys: column.timesys ?? null,
    link: column.link ?? null,
    linkId: column.linkId ?? false,
  } satisfies ColumnOverrides;
}

/** Returns the properties of `after` that differ from those of `before`. */
export function changesBetween<Value extends object>(before: Value, after: Value): Partial<Value> {
  const entries = Object.entries(after);
  return Object.fromEntries(
    entries.filter(([key, value]) => !isDeepStrictEqual(before[key as keyof Value], value)),
  ) as Partial<Value>;
}
