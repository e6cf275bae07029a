/**
 * Works out what is being typed at the cursor of an unfinished query, and which tables are in
 * scope.
 */
import { type Name, nameOf, refersTo, type Token, tokenize } from './tokens.js';

/** Describes one item of a FROM clause. */
export interface Source {
  /** Its alias, or else its name. */
  readonly label: readonly Name[];
  /** The tables whose columns it has. */
  readonly tables: readonly (readonly Name[])[];
  /** The columns that a subquery names, as written. */
  readonly columns: readonly string[];
}

export interface Scope {
  /** The offset of the word at the cursor. `nameStart` is the offset of its qualifier. */
  readonly wordStart: number;
  readonly nameStart: number;
  readonly qualifier: readonly Name[];
  /** What is expected at the cursor. After a table, either an alias or a keyword may come. */
  readonly wants: 'table' | 'alias' | 'alias or keyword' | 'value';
  /** The FROM items in scope, innermost first. */
  readonly sources: readonly Source[];
  readonly withQueries: readonly Source[];
}

interface Brackets {
  readonly kind: 'brackets';
  readonly start: number;
  end: number;
  readonly items: Item[];
}

type Item = Token | Brackets;

const SET_OPERATORS = ['UNION', 'INTERSECT', 'EXCEPT'];
const OTHER_CLAUSES = ['SELECT', 'WHERE', 'GROUP', 'HAVING', 'ORDER', 'OFFSET'];
const JOIN_WORDS = ['JOIN', 'NATURAL', 'INNER', 'LEFT', 'RIGHT', 'FULL', 'CROSS', 'ON', 'USING'];

/** Returns undefined if the cursor is inside a string, number or comment. */
export function scopeAt(adql: string, cursor: number): Scope | undefined {
  const before = tokenize(adql.slice(0, cursor));
  const typed = before.at(-1)?.end === cursor ? before.at(-1) : undefined;
  if (typed && typed.kind !== 'symbol' && !nameOf(typed)) return undefined;
  const wordStart = typed && nameOf(typed) ? before.pop()!.start : cursor;

  const qualifier: Name[] = [];
  let nameStart = wordStart;
  while (before.at(-1)?.text === '.' && nameIn(before.at(-2))) {
    const [part] = before.splice(-2);
    qualifier.unshift(nameOf(part!)!);
    nameStart = part!.start;
  }

  // The word is blanked, since half of one may be a keyword or open a quote.
  const blanked = adql.slice(0, wordStart) + '_'.repeat(cursor - wordStart || 1);
  let items = nest(tokenize(blanked + adql.slice(cursor)));
  const withQueries = readWith(items);
  const sources: Source[] = [];
  for (;;) {
    const select =
      split(items, SET_OPERATORS).findLast((part) => part[0]!.start <= nameStart) ?? [];
    sources.unshift(...readFrom(select, withQueries));
    const inner = select.find(({ start, end }) => start < nameStart && nameStart < end);
    if (inner?.kind !== 'brackets') {
      const wants = wantedAt(
        select,
        select.findIndex(({ start }) => start === nameStart),
      );
      return { wordStart, nameStart, qualifier, wants, sources, withQueries };
    }
    items = inner.items;
  }
}

function wantedAt(select: readonly Item[], at: number): Scope['wants'] {
  const places = tablePlaces(select);
  if (places.includes(at)) return 'table';
  if (is(select[at - 1], 'AS')) return 'alias';
  const endOfTable = (place: number) => place + Math.max(1, 2 * readName(select, place).length - 1);
  return places.map(endOfTable).includes(at) ? 'alias or keyword' : 'value';
}

function nest(tokens: readonly Token[]): Item[] {
  const root: Item[] = [];
  const open: Brackets[] = [];
  for (const token of tokens) {
    const items = open.at(-1)?.items ?? root;
    if (token.text === '(') {
      open.push({ kind: 'brackets', start: token.start, end: Infinity, items: [] });
      items.push(open.at(-1)!);
    } else if (token.text === ')' && open.length > 0) open.pop()!.end = token.end;
    else if (token.kind !== 'comment') items.push(token);
  }
  return root;
}

function readWith(items: readonly Item[]): Source[] {
  const found: Source[] = [];
  if (!is(items[0], 'WITH')) return found;
  for (const [first, , query] of split(items.slice(1), [',', 'SELECT'])) {
    const name = nameIn(first);
    if (!name || query?.kind !== 'brackets') break;
    found.push({ ...readOutput(query.items, found), label: [name] });
  }
  return found;
}

/** Returns the indexes at which a table is expected. */
function tablePlaces(select: readonly Item[], inFrom = false): number[] {
  const places = inFrom ? [0] : [];
  for (const [i, item] of select.entries()) {
    if (is(select[i - 1], '.')) continue;
    if (is(item, 'FROM', 'JOIN')) inFrom = true;
    else if (is(item, ...OTHER_CLAUSES)) inFrom = false;
    if (inFrom && is(item, 'FROM', 'JOIN', ',')) places.push(i + 1);
  }
  return places;
}

function readFrom(items: readonly Item[], known: readonly Source[], inFrom = false): Source[] {
  return tablePlaces(items, inFrom).flatMap((place): Source[] => {
    const first = items[place];
    if (first?.kind === 'brackets') {
      if (!first.items.some((item) => is(item, 'SELECT')))
        return readFrom(first.items, known, true);
      return [{ ...readOutput(first.items, known), label: readAlias(items, place + 1) ?? [] }];
    }
    const name = readName(items, place);
    if (name.length === 0) return [];
    const label = readAlias(items, place + 2 * name.length - 1) ?? name;
    const local = known.find((query) => refersTo(name, query.label));
    return [{ tables: [name], columns: [], ...local, label }];
  });
}

/**
 * Finds a subquery's output columns: the last word of each select item, and those that `*` covers.
 */
function readOutput(query: readonly Item[], known: readonly Source[]): Omit<Source, 'label'> {
  const [select = []] = split(query, SET_OPERATORS);
  const [list = []] = split(select, ['FROM']);
  const sources = readFrom(select, known);
  const parts = split(list, [',']).flatMap((item): Omit<Source, 'label'>[] => {
    const last = item.at(-1)!;
    if (last.kind !== 'brackets' && nameOf(last)) return [{ tables: [], columns: [last.text] }];
    if (!is(last, '*')) return [];
    const owner = is(item.at(-2), '.') && nameIn(item.at(-3));
    return sources.filter(({ label }) => !owner || refersTo([owner], label));
  });
  return {
    tables: [...new Set(parts.flatMap(({ tables }) => tables))],
    columns: [...new Set(parts.flatMap(({ columns }) => columns))],
  };
}

function readName(items: readonly Item[], at: number): Name[] {
  const part = nameIn(items[at]);
  if (part === undefined) return [];
  return is(items[at + 1], '.') ? [part, ...readName(items, at + 2)] : [part];
}

function readAlias(items: readonly Item[], at: number): Name[] | undefined {
  if (is(items[at], ...OTHER_CLAUSES, ...JOIN_WORDS) || startsExtension(items, at))
    return undefined;
  const alias = nameIn(items[is(items[at], 'AS') ? at + 1 : at]);
  return alias && [alias];
}

/** Recognises `LIMIT 10` and `TABLESAMPLE [method] (...)`. Elsewhere those words can be aliases. */
function startsExtension(items: readonly Item[], at: number): boolean {
  const next = items[at + 1];
  if (is(items[at], 'LIMIT')) return next?.kind === 'number' || is(next, 'ALL');
  return (
    is(items[at], 'TABLESAMPLE') && (next?.kind === 'brackets' || is(next, 'SYSTEM', 'BERNOULLI'))
  );
}

/** Splits items at the separators, and drops the empty parts. */
function split(items: readonly Item[], separators: readonly string[]): Item[][] {
  const parts: Item[][] = [[]];
  for (const item of items) {
    if (is(item, ...separators)) parts.push([]);
    else parts.at(-1)!.push(item);
  }
  return parts.filter((part) => part.length > 0);
}

function is(item: Item | undefined, ...words: string[]): boolean {
  return item !== undefined && item.kind !== 'brackets' && words.includes(item.text.toUpperCase());
}

function nameIn(item: Item | undefined): Name | undefined {
  return item === undefined || item.kind === 'brackets' ? undefined : nameOf(item);
}
