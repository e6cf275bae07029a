/** Parses and checks a query as it is typed, and returns its errors for the editor to underline. */
import { check } from '../../adql/check/check.js';
import { AdqlError, type Mistake } from '../../adql/error.js';
import { parse } from '../../adql/syntax/parse.js';
import type { NamedTable, Query } from '../../adql/syntax/tree.js';
import { levelsOf } from '../../adql/syntax/walk.js';
import type { ServerContext } from '../../http/context.js';
import type { Caller } from '../../model/caller.js';
import { matches } from '../../model/identifiers.js';
import { MAX_CHECKED_LENGTH, type QueryMistake } from './api.js';

/**
 * Returns the query's errors. `uploads` names the tables that will be sent with it. The checker
 * treats those as unknown tables and so ignores their columns; its errors about the tables
 * themselves are dropped here.
 */
export async function findMistakes(
  { queryContext, language, settings: { limits } }: ServerContext,
  caller: Caller,
  adql: string,
  uploads: readonly string[],
): Promise<QueryMistake[]> {
  const catalog = await queryContext.catalog.withUserTables(caller, adql);
  const maxLength = Math.min(MAX_CHECKED_LENGTH, limits.queryLength);
  let excused = new Set<number>();
  try {
    const query = parse(adql, { maxLength, maxDepth: limits.queryDepth });
    excused = startsOfUploads(query, uploads);
    check(query, adql, { catalog, language });
    return [];
  } catch (error) {
    if (!(error instanceof AdqlError)) throw error;
    return error.mistakes
      .filter(({ code, span }) => !(code === 'unknown-table' && excused.has(span.start)))
      .map(forEditor);
  }
}

function startsOfUploads(query: Query, uploads: readonly string[]): Set<number> {
  const isUpload = ({ name }: NamedTable) =>
    name.slice(0, -1).every((schema) => matches(schema, 'TAP_UPLOAD')) &&
    uploads.some((upload) => matches(name.at(-1)!, upload));
  const nodes = [...levelsOf(query)].flat();
  const tables = nodes.filter((node) => node.kind === 'namedTable' && isUpload(node));
  return new Set(tables.map(({ span }) => span.start));
}

function forEditor({ span: { start, end }, reason, hint }: Mistake): QueryMistake {
  return { start, end, message: hint === undefined ? `${reason}.` : `${reason}. ${hint}` };
}
