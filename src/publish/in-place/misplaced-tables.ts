/**
 * Explains how to move tables that an operator created in the schema `tapwell` by mistake. This
 * happens because PostgreSQL's default search path starts with the schema named after the user.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../base/package.js';
import { identifier } from '../../base/sql.js';
import type { Relation } from './inspect.js';

/** Matches the relations that the migration tool and `mirror` create in that schema. */
const MADE_AT_RUN_TIME = /^(migrations|mirror_rows_\d+)$/;

const NAMING = /\b(?:(?:TABLE|VIEW|IF NOT EXISTS)\s+tapwell\.|RENAME TO\s+)(\w+)/gi;
let migrationNames: readonly string[] | undefined;

/** Checks whether a migration creates this relation, or renames another to it. */
function isMadeByMigration(name: string): boolean {
  migrationNames ??= readdirSync(packagePath('migrations'))
    .filter((file) => /^\d.*\.sql$/.test(file))
    .flatMap((file) => [
      ...readFileSync(packagePath(`migrations/${file}`), 'utf8').matchAll(NAMING),
    ])
    .map((match) => match[1]!.toLowerCase());
  return migrationNames.includes(name);
}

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
      schema === 'tapwell' &&
      !subordinate &&
      isMeant(name) &&
      !MADE_AT_RUN_TIME.test(name) &&
      !isMadeByMigration(name),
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
