/** Resolves and locks the table that an import writes to. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { MAX_NAME_BYTES } from '../../base/sql.js';
import { lockTableNames } from '../../db/catalog/locks.js';
import { isOwned, readRecord, type TableRecord } from '../../db/catalog/record.js';
import { findEntry, findPublished } from '../../db/catalog/store.js';
import { requireOperatorsSchema } from '../../db/catalog/user-tables.js';
import { isObsCore } from '../../model/obscore.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';
import { adqlNameOf, labelOf } from '../../model/table-names.js';
import { isCollection } from '../collections/files.js';

export type ImportMode = 'create' | 'replace' | 'append';

export type Relation = readonly [schema: string, name: string];

export interface Target {
  /** The table's name, in the catalogue's spelling if the catalogue already has it. */
  readonly name: TableName;
  /** The existing table of that name, if there is one. */
  readonly existing?: Table;
  /** What is known of the name, even if its table has been dropped. */
  readonly record: TableRecord;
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

/** Locks the table's name for this transaction, waiting for any other import of it to finish. */
export async function claimTarget(
  client: ClientBase,
  wanted: TableName,
  mode: ImportMode,
): Promise<Target> {
  checkTableName(wanted);
  await requireOperatorsSchema(client, wanted.schema);
  await lockTableNames(client, [wanted]);
  const entry = await findReplaceable(client, wanted);
  const published = entry && (await findPublished(client, entry));
  const isPublished =
    entry !== undefined && published !== undefined && labelOf(published) === labelOf(entry);
  const relation: Relation = entry
    ? relationOf(entry)
    : [await spellSchema(client, wanted.schema), wanted.name];
  const name = isPublished
    ? { schema: entry.schema, name: entry.name }
    : { schema: relation[0], name: relation[1] };
  const record = await readRecord(client, relation, isPublished ? published : undefined);
  const [known, present] = [record.table, record.oid !== undefined];

  const label = adqlNameOf(name);
  if ((present || isPublished) && !isOwned(record)) {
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
  return { name, existing: present ? known! : undefined, record };
}

/** Returns the entry that has a name. Throws if its rows come from files or from other tables. */
async function findReplaceable(client: ClientBase, wanted: TableName): Promise<Table | undefined> {
  const entry = await findEntry(client, wanted);
  if (entry && isCollection(entry)) {
    throw new TapwellError('conflict', `${labelOf(entry)} holds a collection's rows.`, {
      hint: 'Only `tapwell collection` changes it; choose another name.',
    });
  }
  if (entry === undefined || !isObsCore(entry)) return entry;
  if ((await findPublished(client, entry)) === undefined) return undefined;
  throw new TapwellError('conflict', `${labelOf(entry)} lists collections and mapped tables.`, {
    hint: 'Import under another name, with `obscore: true` in a metadata file, to join that list.',
  });
}

async function spellSchema(client: ClientBase, schema: string): Promise<string> {
  const { rows } = await client.query<{ name: string }>(
    `SELECT schema_name AS name FROM tapwell.entries WHERE lower(schema_name) = lower($1)
     ORDER BY schema_name = $1 DESC LIMIT 1`,
    [schema],
  );
  return rows[0]?.name ?? schema;
}
