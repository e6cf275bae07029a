/** Compiles a request's ADQL with the server's catalogue, limits and geometry translation. */
import { parse, type ParseOptions } from '../adql/syntax/parse.js';
import { memoize } from '../base/memoize.js';
import { type CachedQuery, ConeCache } from './cone-cache.js';
import type { QueryContext } from './context.js';
import type { QueryRequest, RewriteContext } from './request.js';

/**
 * A query of this many characters counts as long. The longest ones occupy the server's thread for
 * seconds, so they are compiled one at a time.
 */
const LONG_QUERY = 20_000;

export const coneCacheOf = memoize<QueryContext, ConeCache>(() => new ConeCache());

interface CompileContext extends RewriteContext {
  readonly signal: AbortSignal;
}

export async function compileRequest(
  context: QueryContext,
  request: QueryRequest,
  compileContext: CompileContext,
  maxrec: number,
): Promise<CachedQuery> {
  const { language, geometry, pacer } = context;
  const { catalog, uploads, signal } = compileContext;
  const rewrite = await request.prepareRewrite?.(compileContext);
  // Asking for one row more than MAXREC shows whether any were left out.
  const limit = maxrec === 0 ? 0 : maxrec + 1;
  const syntax = syntaxLimits(context);
  const { rootUrl, viewOf } = request;
  const work = () =>
    coneCacheOf(context).compile(request.adql, {
      syntax,
      rewrite,
      catalog,
      uploads,
      language,
      geometry,
      limit,
      rootUrl,
      viewOf,
    });
  const compiled = isLong(request) ? await pacer.run(signal, work) : work();
  return request.describe ? { ...compiled, fields: request.describe(compiled.fields) } : compiled;
}

/** Throws if the query has a syntax error. Long queries are skipped, to parse them only once. */
export function checkSyntax(context: QueryContext, request: QueryRequest): void {
  if (!isLong(request)) parse(request.adql, syntaxLimits(context));
}

function isLong({ adql }: QueryRequest): boolean {
  return adql.length >= LONG_QUERY;
}

function syntaxLimits({ settings: { limits } }: QueryContext): ParseOptions {
  return { maxLength: limits.queryLength, maxDepth: limits.queryDepth };
}
