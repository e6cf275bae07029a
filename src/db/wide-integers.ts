/**
 * Recognises text columns that hold integers too large for a long, such as unsigned 64-bit ids.
 * Every reader stores such numbers as text, and a result that is uploaded again declares them as
 * text, so they are recognised by their values, whatever the format.
 */
import { identifier, join, type Sql, sql } from '../base/sql.js';
import { listColumns, splitColumns } from '../model/columns.js';
import { storageSql } from '../model/field.js';
import { type Column, dbNameOf, relationOf, type Table } from '../model/table.js';
import type { Queryable } from './pool.js';

type Relation = readonly [schema: string, name: string];

/** The rows that a table had before new ones were loaded beside it. */
interface EarlierRows {
  readonly relation: Relation;
  readonly columns: readonly Column[];
}

/** `integers` means that there is no other text, and `wide` that one of them is beyond a long too. */
type Content = 'text' | 'integers' | 'wide';

/** Marks a loaded table's columns, hidden ones included. `appendedTo` holds its earlier rows. */
export async function withWideIntegers(
  client: Queryable,
  staging: Relation,
  table: Table,
  appendedTo?: Table,
): Promise<Table> {
  const earlier = appendedTo && {
    relation: relationOf(appendedTo),
    columns: listColumns(appendedTo),
  };
  const columns = await markWideIntegers(client, staging, listColumns(table), earlier);
  return { ...table, ...splitColumns(columns) };
}

/** Returns the columns with `wideInteger` set on exactly those whose values call for it. */
export async function markWideIntegers<Some extends Column>(
  client: Queryable,
  relation: Relation,
  columns: readonly Some[],
  earlier?: EarlierRows,
): Promise<Some[]> {
  const texts = columns.filter((column) => storageSql(column) === 'text' && !column.xtype);
  const contents = await classify(client, relation, texts);
  const marked = new Set(earlier?.columns.filter((column) => column.wideInteger).map(dbNameOf));
  const stillWide = texts.filter(
    (each) => marked.has(dbNameOf(each)) && contents.get(each) !== 'text',
  );
  const newlyWide = texts.filter(
    (each) => !marked.has(dbNameOf(each)) && contents.get(each) === 'wide',
  );
  const before = earlier && (await classify(client, earlier.relation, newlyWide));
  const wide = new Set([...stillWide, ...newlyWide.filter((each) => before?.get(each) !== 'text')]);
  return columns.map((column) => {
    const { wideInteger, ...unmarked } = column;
    return (wide.has(column) ? { ...column, wideInteger: true } : unmarked) as Some;
  });
}

async function classify(client: Queryable, relation: Relation, columns: readonly Column[]) {
  if (columns.length === 0) return new Map<Column, Content>();
  const tests = columns.map((column) =>
    contentOf(identifier(...relation), identifier(dbNameOf(column))),
  );
  const { rows } = await client.query<{ contents: Content[] }>(
    sql`SELECT ARRAY[${join(tests)}] AS contents`,
  );
  return new Map(columns.map((column, i) => [column, rows[0]!.contents[i]!]));
}

/**
 * Each scan stops at its first hit, so ordinary text costs one row. Only the shortest spelling
 * counts as an integer, since a code with leading zeros or a `+` has to stay as it is.
 */
function contentOf(table: Sql, column: Sql): Sql {
  return sql`CASE
    WHEN EXISTS (SELECT FROM ${table} WHERE ${column} COLLATE "C" !~ '^(0|-?[1-9][0-9]*)$' OR octet_length(${column}) > 300)
      THEN 'text'
    WHEN EXISTS (SELECT FROM ${table} WHERE octet_length(${column}) >= 19
                 AND ${column}::numeric NOT BETWEEN -9223372036854775808 AND 9223372036854775807)
      THEN 'wide'
    ELSE 'integers' END`;
}
