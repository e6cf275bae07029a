/** Implements PAGE and PAGE_SIZE by rewriting a query to return only that page of its rows. */
import type { Query, Select } from '../../adql/syntax/tree.js';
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

/** The query's own TOP and OFFSET choose the rows that are divided into pages. */
export function onPage(query: Query, { skip, size }: Page): Query {
  const select = query.body.kind === 'select' ? query.body : selectFromBody(query);
  const left = select.top === undefined ? size : select.top - skip;
  const top = left < 0n ? 0n : left < size ? left : size;
  return { ...query, body: { ...select, top }, offset: (query.offset ?? 0n) + skip };
}

/** Wraps a set operation in `SELECT * FROM (...)`, because only a SELECT can have a TOP. */
function selectFromBody({ body, span }: Query): Select {
  const query: Query = { kind: 'query', with: [], body, orderBy: [], span };
  const alias = { kind: 'identifier', text: 'page', delimited: false, span } as const;
  return {
    kind: 'select',
    distinct: false,
    items: [{ kind: 'allColumns', qualifier: [], span }],
    from: [{ kind: 'derivedTable', query, alias, span }],
    groupBy: [],
    span,
  };
}
