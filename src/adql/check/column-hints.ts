/** Writes hints for a column name that needs quotes, and for sexagesimal text used as a number. */
import { quote } from '../../base/quote.js';
import { delimit, foldCase, isRegular, spellName } from '../../model/identifiers.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { originOf, type Value } from '../checked.js';
import { callsSql, type Operation } from '../functions/declaration.js';
import type { Span } from '../syntax/tree.js';
import { stringConstant } from './constants.js';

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
  let degrees = 'degrees';
  for (const value of values) {
    const origin = value.type.kind === 'string' ? originOf(value) : undefined;
    const converted = origin && findDegrees(origin.source.table, origin.column);
    if (converted) pairs.set(origin.column, converted.column);
    if (converted?.inIcrs) degrees = 'degrees in ICRS';
  }
  if (pairs.size === 0) return undefined;
  const list = (columns: Iterable<Column>) =>
    [...columns].map(({ name }) => quote(spellName(name))).join(' and ');
  const verb = pairs.size === 1 ? 'is' : 'are';
  return `${list(pairs.keys())} ${verb} sexagesimal text. For ${degrees}, use ${list(pairs.values())}.`;
}

const REFUSE_SEXAGESIMAL: Operation = {
  name: 'refuse_sexagesimal',
  sql: callsSql('tapwell.refuse_sexagesimal'),
};

/**
 * Wraps the operand of a cast to a number, so that such a column fails with the same hint. That has
 * to wait until a row is read, because the text may also be decimal, and then the cast works.
 */
export function withSexagesimalHint(operand: Value): Value {
  const hint = hintForSexagesimal([operand]);
  if (hint === undefined) return operand;
  const { type, span } = operand;
  const args = [operand, stringConstant(hint, span)];
  return { kind: 'call', operation: REFUSE_SEXAGESIMAL, args, type, span };
}

/** Returns the published column that import has computed from `text`, and whether the frame changed. */
function findDegrees(table: Table, text: Column): { column: Column; inIcrs: boolean } | undefined {
  const derived = table.derivedColumns?.find(
    ({ axis, source }) => source[axis].length === 1 && source[axis][0]!.column === dbNameOf(text),
  );
  const column = table.columns.find((each) =>
    derived ? dbNameOf(each) === derived.name : isNamedAfter(each, text),
  );
  return column && { column, inIcrs: derived?.source.frame !== undefined };
}

/**
 * Recognises a converted column in a table that has no record of its source, such as one imported by
 * release 0.1.0. It has its source's name, with `_deg` and as many `_` as make it unique. The names
 * in the database are compared, because metadata may rename either column.
 */
function isNamedAfter(column: Column, source: Column): boolean {
  if (column.datatype !== 'double' || column.arraysize !== undefined) return false;
  const name = `${dbNameOf(source)}_deg`;
  return [dbNameOf(column), column.name].some((each) => each.replace(/_+$/, '') === name);
}
