/** Finds the constants in which similar statements differ, and replaces them with parameters. */
import { type Sql, trusted } from '../base/sql.js';

/** Matches each quoted name and string. It captures those strings that hold only numbers. */
const QUOTED = /"[^"]*"|(?<![E'])'([-+.,{}\de]+)'(?!')|'[^']*'/g;

/** A statement's text, taken apart at each quoted number or array of numbers. */
export interface SplitSql {
  readonly pieces: readonly string[];
  readonly numbers: readonly string[];
}

export function splitAtNumbers(select: Sql): SplitSql {
  const pieces: string[] = [];
  const numbers: string[] = [];
  let start = 0;
  for (let match; (match = QUOTED.exec(select));) {
    if (match[1] === undefined) continue;
    pieces.push(select.slice(start, match.index));
    numbers.push(match[1]);
    start = QUOTED.lastIndex;
  }
  pieces.push(select.slice(start));
  return { pieces, numbers };
}

/** Stands for statements with the same pieces. A constant is undefined where they differ. */
export class Shape {
  /** Has a parameter in place of each undefined constant. */
  readonly select: Sql;

  constructor(
    private readonly pieces: readonly string[],
    private readonly constants: readonly (string | undefined)[],
  ) {
    let count = 0;
    const gaps = constants.map((value) => (value === undefined ? `$${++count}` : `'${value}'`));
    this.select = trusted(pieces.map((piece, at) => piece + (gaps[at] ?? '')).join(''));
  }

  /** Returns this shape if it fits the numbers, or else one with more parameters. */
  fittedTo(numbers: readonly string[]): Shape {
    const { pieces, constants } = this;
    if (constants.every((value, at) => value === undefined || value === numbers[at])) return this;
    return new Shape(
      pieces,
      constants.map((value, at) => (value === numbers[at] ? value : undefined)),
    );
  }

  valuesOf(numbers: readonly string[]): string[] {
    return numbers.filter((_, at) => this.constants[at] === undefined);
  }
}
