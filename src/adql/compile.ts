/** Compiles ADQL to SQL in three stages: parse, check and translate. None of them does any I/O. */
import { type Sql } from '../base/sql.js';
import type { TableReads } from '../model/columns.js';
import type { Field } from '../model/field.js';
import { type Column } from '../model/table.js';
import { check, type CheckOptions } from './check/check.js';
import { findLinkIds, type LinkId } from './link-ids.js';
import { type SqlOptions, toSql } from './sql/statement.js';
import { parse, type ParseOptions } from './syntax/parse.js';
import type { Query } from './syntax/tree.js';

export interface CompileOptions extends CheckOptions, SqlOptions {
  readonly syntax?: ParseOptions;
  /** Changes the syntax tree before it is checked, as a dialect may need to. */
  readonly rewrite?: (query: Query) => Query;
}

export interface CompiledQuery {
  /** One PostgreSQL SELECT, without parameters. */
  readonly select: Sql;
  /** The columns of its result. */
  readonly fields: readonly Field[];
  readonly reads: TableReads;
  readonly linkIds: readonly LinkId[];
}

/**
 * Throws an `AdqlError` if the query has mistakes. The trees are not returned, so that a running
 * query does not keep them in memory.
 */
export function compile(adql: string, options: CompileOptions): CompiledQuery {
  const parsed = parse(adql, options.syntax);
  const checked = check(options.rewrite?.(parsed) ?? parsed, adql, options);
  const reads = new Map(checked.tables.map((table) => [table, new Set<Column>()]));
  const select = toSql(checked, options, (table, column) => reads.get(table)?.add(column));
  return { select, fields: checked.fields, reads, linkIds: findLinkIds(checked) };
}
