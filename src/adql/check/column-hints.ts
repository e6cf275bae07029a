/** Writes hints for two mistakes that the columns of imported catalogues invite. */
import { quote } from '../../base/quote.js';
import { delimit, foldCase, isRegular } from '../../model/identifiers.js';
import { type Column, dbNameOf } from '../../model/table.js';
import { originOf, type Value } from '../checked.js';
import { callsSql, type Operation } from '../functions/declaration.js';
import type { Span } from '../syntax/tree.js';
import { stringConstant } from './constants.js';
import { spelling } from './name-index.js';

export interface UnquotedName {
  /** The part of the query that spells the name. */
  readonly span: Span;
  readonly hint: string;
}

const WORD_CHARACTER = /\w/;

/**
 * Finds a column name such as `V-Mag` or `Fe/H` that the query spells without its quotes, and of
 * which the identifier at `part` is a piece. The longest such name wins.
 */
export function findUnquotedName(
  text: string,
  part: Span,
  names: readonly string[],
): UnquotedName | undefined {
  const piece = foldCase(text.slice(part.start, part.end));
  const candidates = names.filter((name) => !isRegular(name) && name.length > piece.length);
  for (const name of candidates.sort((a, b) => b.length - a.length)) {
    const folded = foldCase(name);
    for (let at = folded.indexOf(piece); at !== -1; at = folded.indexOf(piece, at + 1)) {
      const [start, end] = [part.start - at, part.start - at + name.length];
      if (start < 0 || foldCase(text.slice(start, end)) !== folded) continue;
      if (WORD_CHARACTER.test(text.charAt(start - 1) + text.charAt(end))) continue;
      const hint = `The column ${quote(name)} needs double quotes: write ${quote(delimit(name))}.`;
      return { span: { start, end }, hint };
    }
  }
  return undefined;
}

/** Returns a hint if any of the values is a text column that import has converted to degrees. */
export function hintForSexagesimal(values: readonly Value[]): string | undefined {
  const pairs = new Map<Column, Column>();
  for (const value of values) {
    const origin = value.type.kind === 'string' ? originOf(value) : undefined;
    const converted = origin?.source.table.columns.find((each) => isDerived(each, origin.column));
    if (converted) pairs.set(origin!.column, converted);
  }
  if (pairs.size === 0) return undefined;
  const list = (columns: Iterable<Column>) =>
    [...columns].map(({ name }) => quote(spelling(name))).join(' and ');
  const verb = pairs.size === 1 ? 'is' : 'are';
  return `${list(pairs.keys())} ${verb} sexagesimal text. For degrees, use ${list(pairs.values())}.`;
}

const REFUSE_SEXAGESIMAL: Operation = {
  name: 'refuse_sexagesimal',
  sql: callsSql('tapwell.refuse_sexagesimal'),
};

/**
 * Makes the cast of such a column to a number fail with the same hint. That has to wait until a row
 * is read, because the text may also be decimal, and then the cast works.
 */
export function withSexagesimalHint(cast: Value): Value {
  if (cast.kind !== 'conversion' || cast.type.kind !== 'number') return cast;
  const { type, span } = cast.operand;
  const hint = hintForSexagesimal([cast.operand]);
  if (hint === undefined) return cast;
  const args = [cast.operand, stringConstant(hint, span)];
  return { ...cast, operand: { kind: 'call', operation: REFUSE_SEXAGESIMAL, args, type, span } };
}

/**
 * Import names the converted column after its source, with `_deg` and as many `_` as make it unique.
 * The names in the database are compared, because metadata may rename either column.
 */
function isDerived(column: Column, source: Column): boolean {
  if (column.datatype !== 'double' || column.arraysize !== undefined) return false;
  const name = `${dbNameOf(source)}_deg`;
  return [dbNameOf(column), column.name].some((each) => each.replace(/_+$/, '') === name);
}
