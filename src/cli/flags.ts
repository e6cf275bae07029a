/** Parses the kinds of flag value that several commands share, such as lists and numbers. */
import { InvalidArgumentError } from 'commander';
import { checkGroupName } from '../auth/users.js';

export type Assignments = readonly (readonly [column: string, value: string])[];

/** Gathers the values of a flag that may be given several times. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** Gathers `COLUMN=VALUE` pairs. Splits at the last `=`, since a column's name may contain one. */
export function assignment(value: string, earlier: Assignments = []): Assignments {
  const at = value.lastIndexOf('=');
  if (at < 1) throw new InvalidArgumentError('It must have the form COLUMN=VALUE.');
  return [...earlier, [value.slice(0, at).trim(), value.slice(at + 1)]];
}

export function commaSeparated(value: string): string[] {
  return value.split(',').map((name) => name.trim());
}

/** Gathers the names of groups, which may also have commas between them. */
export function groupNames(value: string, earlier: readonly string[] = []): string[] {
  const names = commaSeparated(value);
  names.forEach(checkGroupName);
  return [...new Set([...earlier, ...names])];
}

export function wholeNumber(least: number) {
  return (value: string): number => {
    if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
    throw new InvalidArgumentError(`It must be a whole number, at least ${least}.`);
  };
}
