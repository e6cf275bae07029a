/** Validates the values that tests pass in, with errors that say which part is wrong. */
import * as z from 'zod';
import { messageOf, TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';

/** Returns an object schema that refuses unknown keys, and suggests the one that was meant. */
export function withKeys<Shape extends z.ZodRawShape>(shape: Shape) {
  const keys = Object.keys(shape);
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const hint = didYouMean(issue.keys[0]!, keys) ?? `The keys are ${keys.join(', ')}`;
      return `there is no key \`${issue.keys[0]}\`. ${hint}`;
    },
  });
}

export function parseJson(text: string, what: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new TapwellError('bad-parameter', `${what} is not JSON: ${messageOf(cause)}.`, { cause });
  }
}

export function validate<Value>(schema: z.ZodType<Value>, given: unknown, what: string): Value {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  const place = path.length === 0 ? '' : `, at \`${path.join('.')}\``;
  const problem = message.replace(/^Invalid (input|option): /, '').replace(/(?<![.?])$/, '.');
  throw new TapwellError('bad-parameter', `Bad ${what}${place}: ${problem}`);
}
