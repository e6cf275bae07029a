/**
 * The relations of a database in, advice on those that landed in Tapwell's schema by mistake out.
 * PostgreSQL's default search path starts with the schema that is named after the user.
 */
import { identifier } from '../../base/sql.js';
import type { Relation } from './inspect.js';

/** What the migrations and a mirror make there. */
const OURS = new RegExp(
  '^(migrations|installation|published|described_schemas|table_history|jobs|visible_keys|' +
    String.raw`tap_(schemas|tables|columns|keys|key_columns)|mirror_(copies|pages|rows_\d+))$`,
);

/** Nothing, unless some stray may be what was meant by this name. */
export function strayAdvice(
  relations: readonly Relation[],
  wanted: { readonly schema: string; readonly name?: string },
): string | undefined {
  const isMeant = (name: string) =>
    /^(public|tapwell)$/i.test(wanted.schema)
      ? (wanted.name ?? name).toLowerCase() === name.toLowerCase()
      : wanted.name === undefined && wanted.schema.toLowerCase() === name.toLowerCase();
  const strays = relations.filter(
    ({ schema, name, subordinate }) =>
      schema === 'tapwell' && !subordinate && !OURS.test(name) && isMeant(name),
  );
  if (strays.length === 0) return undefined;
  const moves = strays.map(
    ({ schema, name }) => `ALTER TABLE ${identifier(schema, name)} SET SCHEMA public;`,
  );
  return (
    'A table that the user `tapwell` makes without naming a schema lands in `tapwell`, which is ' +
    `Tapwell's own and is never published. Move it, and publish it from there: ${moves.join(' ')} ` +
    'For later ones, run: ALTER ROLE tapwell SET search_path = public;'
  );
}
