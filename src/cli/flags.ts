/** Parsers for commander that several commands use: a flag's text in, its value out. */
import { InvalidArgumentError } from 'commander';

export type Assignments = readonly (readonly [column: string, value: string])[];

/** Gathers the values of a flag that may be given several times. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Gathers `COLUMN=VALUE` pairs. The last `=` divides them, since a column's name may hold one. */
export function assignment(value: string, earlier: Assignments = []): Assignments {
  const at = value.lastIndexOf('=');
  if (at < 1) throw new InvalidArgumentError('It must have the form COLUMN=VALUE.');
  return [...earlier, [value.slice(0, at).trim(), value.slice(at + 1)]];
}

export function commaSeparated(value: string): string[] {
  return value.split(',').map((name) => name.trim());
}

export function wholeNumber(least: number) {
  return (value: string): number => {
    if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
    throw new InvalidArgumentError(`It must be a whole number, at least ${least}.`);
  };
}
