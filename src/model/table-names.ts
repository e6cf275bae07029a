/** Parses and formats table names, and looks up a table by its name. */
import { TapwellError } from '../base/errors.js';
import { memoize } from '../base/memoize.js';
import { didYouMean } from '../base/suggest.js';
import { quoteName } from './identifiers.js';
import type { Catalog, Table, TableName } from './table.js';

const PART = String.raw`(?:"((?:[^"]|"")+)"|([^".]+))`;
const NAME = new RegExp(`^${PART}(?:\\.${PART})?$`);

/** Returns the name that TAP_SCHEMA and `/tables` list, with quotes where ADQL needs them. */
export function adqlNameOf({ schema, name }: TableName): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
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

export const tablesByAdqlName = memoize(
  ({ tables }: Catalog): ReadonlyMap<string, Table> =>
    new Map(tables.map((table) => [adqlNameOf(table), table])),
);

const loose = (name: string) => name.replaceAll('"', '').toLowerCase();

/** If several names differ only in quotes or case, the first table wins. */
const tablesByLooseName = memoize(
  ({ tables }: Catalog) =>
    new Map(tables.toReversed().map((table) => [loose(adqlNameOf(table)), table])),
);

/**
 * Returns the table that a URL names, or throws. The name is first matched exactly as TAP_SCHEMA
 * lists it, and then ignoring quotes and case.
 */
export function requireTable(catalog: Catalog, text: string): Table {
  const tables = tablesByAdqlName(catalog);
  const table = tables.get(text) ?? tablesByLooseName(catalog).get(loose(text));
  if (table !== undefined) return table;
  throw new TapwellError('not-found', `There is no table \`${text}\`.`, {
    hint: didYouMean(text, tables.keys()),
  });
}
