/** Opens the transaction in which a backup sees the whole database as it was at one moment. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { codeOf } from '../base/errors.js';
import { VERSION } from '../base/package.js';
import { identifier, join, sql } from '../base/sql.js';
import { findSchemaVersion, refuseNewerSchema } from '../db/migrate.js';
import { readIdentities } from './identities.js';
import { describeSequences, describeTable, listOwnedTables, type OwnedTable } from './inventory.js';
import type { Manifest } from './manifest.js';
import type { Watch } from './session.js';

/** A table is locked or gone, or its schema is gone, or we were the victim of a deadlock. */
const CHANGING = ['55P03', '42P01', '3F000', '40P01'];

/** These columns name this database's results, its roles and its SQL functions. */
const LOCAL_COLUMNS =
  '{id, query_role, query_password, role_secret, functions_digest, functions_release}';

/** A restore writes these tables itself. */
const NOT_COPIED = ['tapwell.migrations', 'tapwell.installation'];

export interface Snapshot {
  readonly installationId: string;
  readonly manifest: Manifest;
  readonly tables: readonly OwnedTable[];
}

/** Begins the transaction. No table of the snapshot can be replaced or dropped until it ends. */
export async function openSnapshot(client: pg.ClientBase, watch: Watch): Promise<Snapshot> {
  await client.query(`SET search_path = ''`);
  const { owned, schemaVersion, identities } = await lockTables(client, watch);
  const { rows } = await client.query<
    Pick<Manifest, 'installation' | 'postgresMajor'> & { id: string; time: Date }
  >(
    `SELECT id, now() AS time, to_jsonb(i) - $1::text[] AS installation,
       current_setting('server_version_num')::int / 10000 AS "postgresMajor"
     FROM tapwell.installation AS i`,
    [LOCAL_COLUMNS],
  );
  const { id, time, ...facts } = rows[0]!;
  const tables = owned.filter(({ name }) => !NOT_COPIED.includes(name.join('.')));
  const described = [];
  for (const table of tables) described.push(await describeTable(client, table));
  const manifest: Manifest = {
    ...{ time: time.toISOString(), release: VERSION, schemaVersion, ...facts },
    tables: described,
    sequences: await describeSequences(client, tables),
    identities: identities.map(({ history, relation, columns }) => ({
      history,
      relation,
      columns,
    })),
  };
  return { installationId: id, manifest, tables };
}

/**
 * Locks the tables before the snapshot is taken. Otherwise a table that was replaced in between
 * would show its new rows beside its old metadata, and one that was rewritten would seem empty. Which
 * tables to lock is known only from an earlier look, so that look is checked against the snapshot.
 */
async function lockTables(client: pg.ClientBase, { signal, onProgress }: Watch) {
  for (;;) {
    signal?.throwIfAborted();
    const expected = (await survey(client)).owned;
    try {
      // LOCK takes no snapshot. It gives up before PostgreSQL would end a deadlock by failing a side.
      await client.query(sql`
        BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
        SET LOCAL lock_timeout = 800;
        LOCK TABLE ${join(expected.map(({ name }) => identifier(...name)))} IN ACCESS SHARE MODE;
        SET LOCAL lock_timeout = 0`);
      const found = await survey(client);
      if (isDeepStrictEqual(found.owned, expected)) return found;
    } catch (error) {
      if (!CHANGING.includes(codeOf(error) ?? '')) throw error;
      onProgress?.('Waiting for a table that is being changed');
    }
    await client.query('ROLLBACK');
  }
}

async function survey(client: pg.ClientBase) {
  const schemaVersion = (await findSchemaVersion(client))!;
  await refuseNewerSchema(schemaVersion);
  const identities = await readIdentities(client, schemaVersion);
  return { schemaVersion, identities, owned: await listOwnedTables(client, identities) };
}
