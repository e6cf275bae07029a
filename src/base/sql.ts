/**
 * The one way out to SQL. COPY takes no bound parameters, so names and values are quoted here, and
 * everything else composes the fragments with the `sql` tag, which accepts nothing but fragments.
 */
import { TapwellError } from './errors.js';

declare const brand: unique symbol;

/** Text that is safe to send to PostgreSQL. */
export type Sql = string & { readonly [brand]: true };

/** PostgreSQL silently cuts a longer name. */
export const MAX_NAME_BYTES = 63;

export function sql(strings: TemplateStringsArray, ...fragments: readonly Sql[]): Sql {
  let text = strings[0]!;
  for (let i = 0; i < fragments.length; i++) text += fragments[i]! + strings[i + 1]!;
  return text as Sql;
}

/** SQL from our own source or from the operator's configuration; never from a query or a file. */
export function trusted(text: string): Sql {
  return text as Sql;
}

export function join(fragments: readonly Sql[], separator: Sql = sql`, `): Sql {
  return fragments.join(separator) as Sql;
}

/** A quoted name; several parts make a qualified one. */
export function identifier(...parts: readonly string[]): Sql {
  return (parts.length === 1 ? delimit(parts[0]!) : parts.map(delimit).join('.')) as Sql;
}

function delimit(name: string): string {
  return /["\0]/.test(name) ? `"${withoutNul(name).replaceAll('"', '""')}"` : `"${name}"`;
}

/** A string constant that reads the same whatever `standard_conforming_strings` is. */
export function text(value: string): Sql {
  const quoted = withoutNul(value).replaceAll("'", "''");
  return (value.includes('\\') ? `E'${quoted.replaceAll('\\', '\\\\')}'` : `'${quoted}'`) as Sql;
}

/** An integer constant. A negative one is bracketed, since `1--1` would start a comment. */
export function integer(value: number | bigint): Sql {
  const whole = BigInt(value);
  return (whole < 0n ? `(${whole})` : `${whole}`) as Sql;
}

/** A double precision constant; NaN and the infinities are allowed. */
export function double(value: number): Sql {
  return `'${Object.is(value, -0) ? '-0' : value}'::float8` as Sql;
}

function withoutNul(value: string): string {
  if (value.includes('\0')) {
    throw new TapwellError('invalid-query', 'A name or string cannot hold the character U+0000.');
  }
  return value;
}
