/**
 * Explains how to move tables that an operator created in the schema `tapwell` by mistake. This
 * happens because PostgreSQL's default search path starts with the schema named after the user.
 */
import { identifier } from '../../base/sql.js';
import type { Relation } from './inspect.js';

/** Matches the relations that the migrations and `mirror` create in that schema. */
const OURS = new RegExp(
  '^(migrations|installation|published|listed|described_schemas|table_history|jobs|visible_keys|' +
    String.raw`tap_(schemas|tables|columns|keys|key_columns)|mirror_(copies|pages|schemas|rows_\d+))$`,
);

/** Returns the advice if the name may refer to a misplaced table, and otherwise undefined. */
export function misplacedTableAdvice(
  relations: readonly Relation[],
  wanted: { readonly schema: string; readonly name?: string },
): string | undefined {
  const isMeant = (name: string) =>
    /^(public|tapwell)$/i.test(wanted.schema)
      ? (wanted.name ?? name).toLowerCase() === name.toLowerCase()
      : wanted.name === undefined && wanted.schema.toLowerCase() === name.toLowerCase();
  const misplaced = relations.filter(
    ({ schema, name, subordinate }) =>
      schema === 'tapwell' && !subordinate && !OURS.test(name) && isMeant(name),
  );
  if (misplaced.length === 0) return undefined;
  const moves = misplaced.map(
    ({ schema, name }) => `ALTER TABLE ${identifier(schema, name)} SET SCHEMA public;`,
  );
  return (
    'A table that the user `tapwell` makes without naming a schema lands in `tapwell`, which is ' +
    `Tapwell's own and is never published. Move it, and publish it from there: ${moves.join(' ')} ` +
    'For later ones, run: ALTER ROLE tapwell SET search_path = public;'
  );
}
