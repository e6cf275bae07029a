/**
 * Holds and validates the parameters of a request or job. Names are case-insensitive and values are
 * not (DALI 1.1, section 3.1).
 */
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';

export type Parameter = readonly [name: string, value: string];

export class Parameters {
  /** Names are stored in upper case. */
  readonly entries: readonly Parameter[];

  constructor(entries: Iterable<Parameter>) {
    this.entries = Array.from(entries, ([name, value]) => {
      if (name.includes('\0') || value.includes('\0')) {
        throw badParameter('A parameter cannot hold the character U+0000.');
      }
      return [name.toUpperCase(), value];
    });
  }

  all(name: string): string[] {
    return this.entries.filter(([key]) => key === name).map(([, value]) => value);
  }

  /** Returns the non-empty values. An HTML form sends an empty one for each untouched field. */
  given(name: string): string[] {
    return this.all(name).filter((value) => value.trim() !== '');
  }

  get(name: string): string | undefined {
    const values = new Set(this.given(name));
    if (values.size > 1) {
      throw badParameter(`${name} takes one value, but was given ${values.size} different ones.`);
    }
    return [...values][0];
  }

  require(name: string, hint?: string): string {
    const value = this.get(name);
    if (value === undefined) throw badParameter(`The parameter ${name} is missing.`, hint);
    return value;
  }

  /** Returns false if the parameter is missing. */
  flag(name: string): boolean {
    const value = this.get(name)?.trim() ?? 'false';
    if (/^(true|false)$/i.test(value)) return /true/i.test(value);
    throw badParameter(`${name} must be true or false, not ${quote(value)}.`);
  }

  integer(name: string, minimum: number): number | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    if (!/^\s*[+-]?\d+\s*$/.test(value) || Number(value) < minimum) {
      throw badParameter(`${name} must be a whole number from ${minimum} up, not ${quote(value)}.`);
    }
    return Math.min(Number(value), Number.MAX_SAFE_INTEGER);
  }
}

export function badParameter(reason: string, hint?: string): TapwellError {
  return new TapwellError('bad-parameter', reason, { hint });
}
