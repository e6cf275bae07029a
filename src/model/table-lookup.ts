/**
 * Finds a table by its name. Queries, URLs, commands and metadata files all use these functions.
 *
 * Case is ignored, and the schema may be left out. If several tables match, a query must say which
 * it means with ADQL's quotes. Everywhere else, the table that is spelt exactly as written wins.
 */
import { memoize } from '../base/memoize.js';
import { foldCase, matches, type WrittenName } from './identifiers.js';
import { matchName } from './match-name.js';
import type { TableName } from './table.js';

/** Groups a list of tables by lower-case name. The list must not be changed afterwards. */
const indexOf = memoize((tables: readonly TableName[]) => {
  const index = new Map<string, TableName[]>();
  for (const table of tables) {
    const namesakes = index.get(foldCase(table.name));
    if (namesakes) namesakes.push(table);
    else index.set(foldCase(table.name), [table]);
  }
  return index;
});

/**
 * Returns every table that a dotted name in a query can mean. There is no level above schemas, so
 * `a.b.table` can only refer to a schema called `a.b`.
 */
export function matchingTables<Named extends TableName>(
  tables: readonly Named[],
  parts: readonly WrittenName[],
): Named[] {
  const name = parts.at(-1);
  if (name === undefined) return [];
  const schema = schemaOf(parts.slice(0, -1));
  const namesakes = (indexOf(tables).get(foldCase(name.text)) ?? []) as Named[];
  // A user's table needs its schema. Otherwise sharing one could change what others' queries mean.
  return namesakes.filter(
    (table) =>
      matches(name, table.name) && (schema ? matches(schema, table.schema) : !('owner' in table)),
  );
}

/** Joins the parts that come before a table's name into one schema name. */
export function schemaOf<Name extends WrittenName>(qualifier: readonly Name[]): Name | undefined {
  if (qualifier.length < 2) return qualifier[0];
  return { ...qualifier[0]!, text: qualifier.map(({ text }) => text).join('.') };
}

/** Returns the tables that fit a name best. More than one means that the name is ambiguous. */
export function closestTables<Named extends TableName>(
  tables: readonly Named[],
  wanted: { readonly schema?: string; readonly name: string },
): Named[] {
  const texts = wanted.schema === undefined ? [wanted.name] : [wanted.schema, wanted.name];
  let found = matchingTables(
    tables,
    texts.map((text) => ({ text, delimited: false })),
  );
  for (const part of ['schema', 'name'] as const) {
    const exact = found.filter((table) => table[part] === wanted[part]);
    if (exact.length > 0) found = exact;
  }
  return found;
}

/** Returns the table of that name, or undefined if there is none or the name is ambiguous. */
export function findTable<Named extends TableName>(
  tables: readonly Named[],
  wanted: { readonly schema?: string; readonly name: string },
): Named | undefined {
  const [found, other] = closestTables(tables, wanted);
  return other === undefined ? found : undefined;
}

/** Returns the tables that `SCHEMA` or `SCHEMA.TABLE` stands for: all in the schema, or the one. */
export function selectTables<Named extends TableName>(
  tables: readonly Named[],
  { schema, name }: { readonly schema: string; readonly name?: string },
): Named[] {
  if (name !== undefined) {
    const table = findTable(tables, { schema, name });
    return table ? [table] : [];
  }
  const spelling = matchName(
    schema,
    tables.map((table) => table.schema),
  );
  return tables.filter((table) => table.schema === spelling);
}
