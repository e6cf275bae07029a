/**
 * Carries a table's row security over to the table that takes its place. Without this, a
 * replacement or a rebuild would serve the rows that the operator's policies hide.
 */
import pg from 'pg';
import { messageOf, TapwellError } from '../../base/errors.js';
import { identifier } from '../../base/sql.js';
import type { RelationName } from '../../db/relations.js';

const STATEMENTS = `
  SELECT format('ALTER TABLE %s %s ROW LEVEL SECURITY', $1::text, action) AS statement
  FROM pg_class, LATERAL (
    VALUES ('ENABLE', relrowsecurity), ('FORCE', relforcerowsecurity)) AS flag (action, is_set)
  WHERE oid = $1::text::regclass AND is_set
  UNION ALL
  SELECT concat_ws(' ', format('CREATE POLICY %I ON %s AS %s FOR %s TO', policyname, $1::text, permissive, cmd),
    (SELECT string_agg(quote_ident(role), ', ') FROM unnest(roles) AS role),
    'USING (' || qual || ')', 'WITH CHECK (' || with_check || ')')
  FROM pg_policies WHERE schemaname = $2 AND tablename = $3`;

/** Returns the statements that give a new table of the same name this table's row security. */
export async function readRowSecurity(
  client: pg.ClientBase,
  relation: RelationName,
): Promise<string[]> {
  const values = [identifier(...relation), ...relation];
  const { rows } = await client.query<{ statement: string }>(STATEMENTS, values);
  return rows.map(({ statement }) => statement);
}

/** Runs those statements. Throws if a policy does not fit the new table's columns. */
export async function applyRowSecurity(client: pg.ClientBase, statements: readonly string[]) {
  for (const statement of statements) {
    await client.query(statement).catch((cause: unknown) => {
      if (!(cause instanceof pg.DatabaseError && /^(42|22)/.test(cause.code ?? ''))) throw cause;
      const reason = `The table's row security does not fit the new rows: ${messageOf(cause)}, in \`${statement}\`.`;
      const hint = 'Change or drop that policy first. Nothing was changed.';
      throw new TapwellError('conflict', reason, { hint, cause });
    });
  }
}
