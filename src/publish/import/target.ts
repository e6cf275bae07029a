/** Resolves and locks the table that an import writes to. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, MAX_NAME_BYTES } from '../../base/sql.js';
import { findPublished } from '../../db/catalog/store.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import { readHistory } from '../metadata/history.js';

export type ImportMode = 'create' | 'replace' | 'append';

export type Relation = readonly [schema: string, name: string];

export interface Target {
  /** The table's name, in the catalogue's spelling if the catalogue already has it. */
  readonly name: TableName;
  /** The existing table of that name, if there is one. */
  readonly existing?: Table;
}

const RESERVED_SCHEMA = /^(tapwell|tap_schema|tap_upload|information_schema|pg_.*)$/i;

/**
 * Says, for each origin, why appending is refused. The command that made such a table would treat
 * appended rows as its own, and remove them.
 */
const NO_APPEND: Readonly<Record<string, string>> = {
  mirror: 'a mirror, and its next update would remove the rows that its service lacks',
  demo: "part of the demo, and your rows could not be told from the demo's",
};

export function checkTableName({ schema, name }: TableName): void {
  if (RESERVED_SCHEMA.test(schema)) {
    throw new TapwellError('forbidden', `The schema \`${schema}\` is reserved.`, {
      hint: `Choose another, as in \`data.${name}\`.`,
    });
  }
  for (const part of [schema, name]) {
    if (part.trim() !== '' && Buffer.byteLength(part) <= MAX_NAME_BYTES) continue;
    throw new TapwellError(
      'bad-parameter',
      `The name \`${part}\` must have 1 to ${MAX_NAME_BYTES} bytes.`,
    );
  }
}

/**
 * Locks the table's name for this transaction, waiting for any other import of it to finish.
 * Unquoted ADQL names are case-insensitive, so names that differ only in case count as one table.
 */
export async function claimTarget(
  client: ClientBase,
  wanted: TableName,
  mode: ImportMode,
): Promise<Target> {
  checkTableName(wanted);
  await client.query('SELECT pg_advisory_xact_lock(hashtextextended(lower($1), 0))', [
    `tapwell import ${identifier(wanted.schema, wanted.name)}`,
  ]);
  const published = await findPublished(client, wanted);
  const name = {
    schema: published?.schema ?? (await spellSchema(client, wanted.schema)),
    name: published?.name ?? wanted.name,
  };
  const relation: Relation = published ? relationOf(published) : [name.schema, name.name];
  const { rowCount: present } = await client.query('SELECT WHERE to_regclass($1) IS NOT NULL', [
    identifier(...relation),
  ]);
  const known = published ?? (present ? (await readHistory(client, relation)).withdrawn : null);

  const label = adqlNameOf(name);
  if (known ? known.origin === 'publish' || known.origin === 'system' : present) {
    throw new TapwellError('conflict', `${label} is a table that Tapwell did not make.`, {
      hint: 'An import never changes such a table; choose another name.',
    });
  }
  if (present && mode === 'create') {
    throw new TapwellError('conflict', `${label} exists already.`, {
      hint: 'Pass --replace to put the new rows in its place, or --append to add them.',
    });
  }
  const refusal = present && mode === 'append' ? NO_APPEND[known!.origin ?? 'import'] : undefined;
  if (refusal !== undefined) {
    throw new TapwellError('conflict', `${label} is ${refusal}.`, {
      hint: 'Import into another table, or pass --replace to put your rows in its place.',
    });
  }
  return { name, existing: present ? known! : undefined };
}

async function spellSchema(client: ClientBase, schema: string): Promise<string> {
  const { rows } = await client.query<{ name: string }>(
    `SELECT schema_name AS name FROM tapwell.published WHERE lower(schema_name) = lower($1)
     ORDER BY schema_name = $1 DESC LIMIT 1`,
    [schema],
  );
  return rows[0]?.name ?? schema;
}
