/**
 * Builds SQL text safely. COPY accepts no bound parameters, so every name and value is quoted here.
 * Other modules combine the quoted fragments with the `sql` tag, which rejects plain strings.
 */
import { TapwellError } from './errors.js';

declare const brand: unique symbol;

/** Text that is safe to send to PostgreSQL. */
export type Sql = string & { readonly [brand]: true };

/** PostgreSQL silently truncates a longer name. */
export const MAX_NAME_BYTES = 63;

export function sql(strings: TemplateStringsArray, ...fragments: readonly Sql[]): Sql {
  let text = strings[0]!;
  for (let i = 0; i < fragments.length; i++) text += fragments[i]! + strings[i + 1]!;
  return text as Sql;
}

/**
 * Marks text as safe SQL. Use it only for text from our source code or the operator's settings,
 * never for text from a query or a file.
 */
export function trusted(text: string): Sql {
  return text as Sql;
}

export function join(fragments: readonly Sql[], separator: Sql = sql`, `): Sql {
  return fragments.join(separator) as Sql;
}

/** Quotes a name. Several parts are joined into a qualified name. */
export function identifier(...parts: readonly string[]): Sql {
  return (parts.length === 1 ? delimit(parts[0]!) : parts.map(delimit).join('.')) as Sql;
}

function delimit(name: string): string {
  return /["\0]/.test(name) ? `"${withoutNul(name).replaceAll('"', '""')}"` : `"${name}"`;
}

/** Quotes a string so that it means the same with any `standard_conforming_strings` setting. */
export function text(value: string): Sql {
  const quoted = withoutNul(value).replaceAll("'", "''");
  return (value.includes('\\') ? `E'${quoted.replaceAll('\\', '\\\\')}'` : `'${quoted}'`) as Sql;
}

/** Writes an integer. A negative one gets parentheses, because `1--1` would start a comment. */
export function integer(value: number | bigint): Sql {
  const whole = BigInt(value);
  return (whole < 0n ? `(${whole})` : `${whole}`) as Sql;
}

/** Writes a double precision constant, which may be NaN or infinite. */
export function double(value: number): Sql {
  return `'${Object.is(value, -0) ? '-0' : value}'::float8` as Sql;
}

function withoutNul(value: string): string {
  if (value.includes('\0')) {
    throw new TapwellError('invalid-query', 'A name or string cannot hold the character U+0000.');
  }
  return value;
}
