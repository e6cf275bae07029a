/** Resolves the name that a user gives for one of their own tables. */
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { MAX_NAME_BYTES } from '../../base/sql.js';
import { findUserEntry, schemaOfUser, type UserEntry } from '../../db/catalog/user-tables.js';
import type { Queryable } from '../../db/pool.js';
import type { TableName } from '../../model/table.js';
import { adqlNameOf, parseName } from '../../model/table-names.js';

export interface OwnName extends TableName {
  readonly owner: string;
}

/** Reads `NAME` or `user_OWNER.NAME`. Any other schema is refused, whether it exists or not. */
export function ownName(owner: string, text: string): OwnName {
  const schema = schemaOfUser(owner);
  const parts = parseName(text);
  if (parts.name !== undefined && parts.schema.toLowerCase() !== schema) {
    throw new TapwellError('forbidden', `You can only make and change tables in ${schema}.`);
  }
  const name = parts.name ?? parts.schema;
  if (/^[a-z]\w*$/i.test(name) && name.length <= MAX_NAME_BYTES) return { schema, name, owner };
  throw new TapwellError('bad-parameter', `${quote(name)} cannot be a table's name.`, {
    hint: `Use up to ${MAX_NAME_BYTES} letters, digits and underscores, starting with a letter.`,
  });
}

export async function requireEntry(client: Queryable, name: OwnName): Promise<UserEntry> {
  const entry = await findUserEntry(client, name);
  if (entry?.owner === name.owner) return entry;
  throw new TapwellError('not-found', `You have no table ${adqlNameOf(name)}.`);
}

/** Throws unless the user's schema holds their tables, or does not exist in any form. */
export async function requireOwnSchema(client: Queryable, { schema, owner }: OwnName) {
  const { rows } = await client.query<{ free: boolean }>(
    `SELECT coalesce(
       (SELECT bool_and(owner IS NOT DISTINCT FROM $2) FROM tapwell.user_tables WHERE schema_name = $1),
       NOT EXISTS (SELECT FROM pg_namespace WHERE lower(nspname) = $1)
         AND NOT EXISTS (SELECT FROM tapwell.entries WHERE lower(schema_name) = $1)) AS free`,
    [schema, owner],
  );
  if (rows[0]!.free) return;
  throw new TapwellError('conflict', `The schema ${schema} is in use, and is not yours.`, {
    hint: 'Ask the operator of this service to free it, or to give you another user name.',
  });
}
