/** Parses and formats table names, and resolves the names in URLs and commands. */
import { TapwellError } from '../base/errors.js';
import { memoize } from '../base/memoize.js';
import { didYouMean } from '../base/suggest.js';
import { delimit, quoteName } from './identifiers.js';
import type { Catalog, Table, TableName } from './table.js';
import { closestTables, selectTables } from './table-lookup.js';

const PART = String.raw`(?:"((?:[^"]|"")+)"|([^".]+))`;
const NAME = new RegExp(`^${PART}(?:\\.${PART})?$`);
/** A schema and a table have at most 63 bytes each, so a name with more parts matches nothing. */
const MAX_PARTS = 130;

/** Returns the name that TAP_SCHEMA and `/tables` list, with quotes where ADQL needs them. */
export function adqlNameOf({ schema, name }: TableName): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

/** Writes a name for a generated query, where it can mean no table of another case. */
export function exactNameOf({ schema, name }: TableName): string {
  return `${delimit(schema)}.${delimit(name)}`;
}

/** Returns `schema.table` without quotes, as messages and metadata files write it. */
export function labelOf({ schema, name }: TableName): string {
  return `${schema}.${name}`;
}

/** Writes a table's name as an argument that an operator can paste into a shell. */
export function commandNameOf({ schema, name }: TableName): string {
  const parts = [schema, name].map((part) => (/[."]/.test(part) ? delimit(part) : part));
  return shellWord(parts.join('.'));
}

export function shellWord(text: string): string {
  return /^\w[\w.-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Parses `SCHEMA` or `SCHEMA.TABLE`, keeping case. A part with a dot in it needs double quotes. */
export function parseName(text: string): { schema: string; name?: string } {
  const match = NAME.exec(text.trim());
  if (match === null) {
    throw new TapwellError('bad-parameter', `\`${text}\` is not of the form SCHEMA.TABLE.`);
  }
  const part = (at: number) => match[at]?.replaceAll('""', '"') ?? match[at + 1];
  return { schema: part(1)!, name: part(3) };
}

export function parseTableName(text: string): TableName {
  const { schema, name } = parseName(text);
  if (name === undefined) {
    throw new TapwellError('bad-parameter', `The table name \`${text}\` has no schema.`, {
      hint: `Write it as SCHEMA.TABLE, for example \`data.${text}\`.`,
    });
  }
  return { schema, name };
}

/** Returns the published tables that a command's `SCHEMA` or `SCHEMA.TABLE` names, or throws. */
export function requireTables(tables: readonly Table[], text: string): Table[] {
  const found = selectTables(tables, parseName(text));
  if (found.length > 0) return found;
  const names = tables.flatMap((table) => [table.schema, labelOf(table)]);
  throw new TapwellError('not-found', `Nothing is published as \`${text}\`.`, {
    hint: didYouMean(text, names),
  });
}

export const tablesByAdqlName = memoize(
  ({ tables }: Catalog): ReadonlyMap<string, Table> =>
    new Map(tables.map((table) => [adqlNameOf(table), table])),
);

/**
 * Returns the table that a URL names, or throws. Clients add and drop quotes freely, so a name that
 * is not exactly as TAP_SCHEMA lists it is matched without them.
 */
export function requireTable(catalog: Catalog, text: string): Table {
  const listed = tablesByAdqlName(catalog);
  const exact = listed.get(text);
  if (exact !== undefined) return exact;

  // Without quotes, any of the dots may be the one between the schema and the table.
  const parts = text.replaceAll('"', '').split('.', MAX_PARTS);
  const readings = parts.map((_, at) => ({
    schema: at === 0 ? undefined : parts.slice(0, at).join('.'),
    name: parts.slice(at).join('.'),
  }));
  const found = readings.flatMap((name) => closestTables(catalog.tables, name));
  if (found.length === 1) return found[0]!;
  const hint =
    found.length > 1
      ? `Write one of ${found.map(adqlNameOf).join(', ')}.`
      : didYouMean(text, listed.keys());
  throw new TapwellError('not-found', `There is no table \`${text}\`.`, { hint });
}
