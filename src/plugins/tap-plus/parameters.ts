/** Reads the kinds of parameter that TAP+ adds to DALI's: lists, booleans and choices. */
import { quote } from '../../base/quote.js';
import { badParameter, type Parameters } from '../../query/parameters.js';

/** Reads a list, whose items are separated by commas or sent as repeats of the parameter. */
export function listOf(parameters: Parameters, name: string): string[] {
  const items = parameters.all(name).flatMap((value) => value.split(','));
  return [...new Set(items.map((item) => item.trim()).filter((item) => item !== ''))];
}

export function isTrue(parameters: Parameters, name: string): boolean {
  return parameters.get(name)?.trim().toLowerCase() === 'true';
}

/** Returns the choice in upper case. Without a `fallback` the parameter is required. */
export function readChoice(
  parameters: Parameters,
  name: string,
  choices: readonly string[],
  fallback?: string,
): string {
  const hint = `It is one of ${choices.join(', ')}.`;
  const value = parameters.get(name) ?? fallback ?? parameters.require(name, hint);
  const choice = value.trim().toUpperCase();
  if (choices.includes(choice)) return choice;
  throw badParameter(`There is no ${name} ${quote(value)}.`, hint);
}
