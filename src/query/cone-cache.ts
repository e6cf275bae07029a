/** Keeps the templates of recent cone searches, so that a repeated one is not compiled again. */
import { LruMap } from 'toad-cache';
import { compile, type CompiledQuery, type CompileOptions } from '../adql/compile.js';
import { type ConeTemplate, makeTemplate, splitAtCentre } from '../adql/cone-template.js';
import { memoize } from '../base/memoize.js';
import { PreparedCone } from './prepared-cone.js';

const MAX_ENTRIES = 64;
/** Longer queries and statements are not kept. With MAX_ENTRIES, this bounds the memory. */
const MAX_ADQL_LENGTH = 4000;
const MAX_SQL_LENGTH = 20_000;
/** Making a template costs as much as compiling the query five times, so it waits this long. */
const USES_BEFORE_TEMPLATE = 4;

export interface CachedQuery extends CompiledQuery {
  /** Runs a query that came from a template. */
  readonly prepared?: PreparedCone;
}

interface Entry {
  uses: number;
  template?: ConeTemplate;
  prepared?: PreparedCone;
}

let catalogCount = 0;
/** A caller with other rights has another catalogue, and any change makes a new one. */
const idOf = memoize<object, number>(() => ++catalogCount);

/** One server's queries share a cache, since it assumes that their language and limits agree. */
export class ConeCache {
  /** Counts the queries that were filled in from a template. */
  hits = 0;
  readonly #entries = new LruMap<Entry>(MAX_ENTRIES);

  /** Returns what `compile` returns, and throws what it throws. */
  compile(adql: string, options: CompileOptions): CachedQuery {
    const { catalog, uploads = [], rewrite, syntax } = options;
    const maxLength = Math.min(MAX_ADQL_LENGTH, syntax?.maxLength ?? Infinity);
    const isPlain = adql.length <= maxLength && uploads.length === 0 && rewrite === undefined;
    const cone = isPlain ? splitAtCentre(adql) : undefined;
    if (cone === undefined) return compile(adql, options);

    const plainOptions = Object.values(options).filter((value) => typeof value !== 'object');
    const key = JSON.stringify([idOf(catalog), plainOptions, cone.pieces]);
    const entry = this.#entries.get(key) ?? { uses: 0 };
    if (entry.template !== undefined) {
      this.hits++;
      return { ...entry.template(cone.centre), prepared: (entry.prepared ??= new PreparedCone()) };
    }
    const compiled = compile(adql, options);
    if (++entry.uses === USES_BEFORE_TEMPLATE && compiled.select.length <= MAX_SQL_LENGTH) {
      entry.template = makeTemplate(cone.pieces, options);
    }
    this.#entries.set(key, entry);
    return compiled;
  }
}
