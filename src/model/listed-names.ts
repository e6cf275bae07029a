/** Writes names as TAP_SCHEMA and `/tables` list them, so that each means one thing in a query. */
import { delimit, foldCase, quoteName } from './identifiers.js';
import type { Catalog, TableName } from './table.js';
import { matchingTables } from './table-lookup.js';

/** Writes a table's name, with quotes if another table's differs from it only in case. */
export function listedNameOf(
  { schema, name }: TableName,
  { tables }: Catalog,
  spell = quoteName,
): string {
  const twins = matchingTables(
    tables,
    [schema, name].map((text) => ({ text, delimited: false })),
  );
  if (twins.length < 2) return `${spell(schema)}.${spell(name)}`;
  const sharesSchema = twins.every((twin) => twin.schema === schema);
  return `${sharesSchema ? spell(schema) : delimit(schema)}.${delimit(name)}`;
}

/**
 * Returns a function that writes the name of one of a table's columns. Names that differ only in
 * case, such as `e_Teff` and `E_Teff`, are quoted, because a bare one would match both.
 */
export function columnSpeller(
  columns: readonly { readonly name: string }[],
  spell = quoteName,
): (name: string) => string {
  const spellings = new Map<string, Set<string>>();
  for (const { name } of columns) {
    spellings.set(foldCase(name), (spellings.get(foldCase(name)) ?? new Set<string>()).add(name));
  }
  return (name) => ((spellings.get(foldCase(name))?.size ?? 0) > 1 ? delimit(name) : spell(name));
}
