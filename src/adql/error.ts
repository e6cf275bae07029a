/** Defines `AdqlError`, which reports the mistakes in a query with their lines and columns. */
import { type ErrorCode, TapwellError } from '../base/errors.js';
import type { Span } from './syntax/tree.js';

export interface Mistake {
  readonly code: ErrorCode;
  /** The reason has no final full stop, because the position is appended to it. */
  readonly reason: string;
  readonly span: Span;
  readonly hint?: string;
}

export interface LocatedMistake extends Mistake {
  /** Lines and columns are counted from 1. */
  readonly line: number;
  readonly column: number;
}

/**
 * Reports one or more independent mistakes, each on its own line of `message`. The properties
 * `code`, `hint`, `line`, `column` and `span` describe the first mistake.
 */
export class AdqlError extends TapwellError {
  override readonly name = 'AdqlError';
  readonly line: number;
  readonly column: number;
  readonly span: Span;
  readonly mistakes: readonly LocatedMistake[];

  constructor(source: string, mistakes: readonly [Mistake, ...Mistake[]]) {
    const located = mistakes.map((mistake) => locate(source, mistake));
    const first = located[0]!;
    super(first.code, first.reason, { hint: first.hint });
    this.message = located.map(describe).join('\n');
    this.line = first.line;
    this.column = first.column;
    this.span = first.span;
    this.mistakes = located;
  }
}

function locate(source: string, mistake: Mistake): LocatedMistake {
  const lines = source.slice(0, mistake.span.start).split(/\r\n|\r|\n/);
  return { ...mistake, line: lines.length, column: lines.at(-1)!.length + 1 };
}

function describe({ reason, line, column, hint }: LocatedMistake): string {
  return `${reason} (line ${line}, column ${column}).${hint === undefined ? '' : ` ${hint}`}`;
}
