/** Implements PAGE and PAGE_SIZE by rewriting a query to return only that page of its rows. */
import type { Query } from '../../adql/syntax/tree.js';
import { badParameter, type Parameters } from '../../query/parameters.js';

export interface Page {
  readonly skip: bigint;
  readonly size: bigint;
}

/** Pages count from 1. */
export function readPage(parameters: Parameters): Page | undefined {
  const page = parameters.integer('PAGE', 1) ?? 1;
  const size = parameters.integer('PAGE_SIZE', 1);
  if (size === undefined) {
    if (page > 1) throw badParameter('PAGE needs a PAGE_SIZE.');
    return undefined;
  }
  const skip = (page - 1) * size;
  if (!Number.isSafeInteger(skip)) throw badParameter('PAGE times PAGE_SIZE is too large.');
  return { skip: BigInt(skip), size: BigInt(size) };
}

/** The query's own TOP, LIMIT and OFFSET choose the rows that are divided into pages. */
export function onPage(query: Query, { skip, size }: Page): Query {
  const top = query.body.kind === 'select' ? query.body.top : undefined;
  const limit = [top, query.limit]
    .flatMap((rows) => (rows === undefined ? [] : rows > skip ? rows - skip : 0n))
    .reduce((least, rows) => (rows < least ? rows : least), size);
  return { ...query, limit, offset: (query.offset ?? 0n) + skip };
}
