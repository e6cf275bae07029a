/**
 * Drops tables that Tapwell made, with all that it remembers of them. It works in one transaction,
 * so after a failure or a kill every table is still there and still published.
 */
import type pg from 'pg';
import { codeOf, TapwellError } from '../../base/errors.js';
import { identifier, join, sql } from '../../base/sql.js';
import { didYouMean } from '../../base/suggest.js';
import {
  disableTimeouts,
  lockExclusively,
  lockTableNames,
  type WaitOptions,
} from '../../db/catalog/locks.js';
import { isOwned, readRecord } from '../../db/catalog/record.js';
import { deleteUserEntry } from '../../db/catalog/user-tables.js';
import { changeCatalog } from '../../db/catalog/writer.js';
import { inTransaction, type Queryable } from '../../db/pool.js';
import { nameOfRelation } from '../../db/relations.js';
import { isObsCore } from '../../model/obscore.js';
import { relationOf, type Table } from '../../model/table.js';
import { findTable } from '../../model/table-lookup.js';
import { commandNameOf, labelOf, parseTableName } from '../../model/table-names.js';
import { forgetFiles } from '../collections/files.js';
import { dropCopiesOf } from '../mirror/copy.js';
import { knownTables } from './list.js';
import { requireNoParent } from './parents.js';

/** Names the tables to drop, or asks for all those that hold the demo's generated rows. */
export type Selection = readonly string[] | 'demo';

export interface Doomed {
  readonly table: Table;
  /** This is missing if only the entry is left. */
  readonly oid?: number;
}

const DEPENDENT_OBJECTS = '2BP01';

/** Finds what `dropTables` would drop, so that the operator can be asked. It takes no lock. */
export async function planDrop(client: Queryable, selection: Selection): Promise<Doomed[]> {
  const known = await knownTables(client);
  const all = known.map(({ table }) => table);
  const published = known.filter((entry) => entry.published).map(({ table }) => table);
  const tables =
    selection === 'demo'
      ? all.filter(({ origin }) => origin === 'demo')
      : selection.map((text) => requireKnown(all, text));

  const doomed: Doomed[] = [];
  for (const table of new Set(tables)) {
    // A user's table has no history, so its entry is always passed on.
    const isPublished = published.includes(table) || table.owner !== undefined;
    const record = await readRecord(client, relationOf(table), isPublished ? table : undefined);
    const oid = record.identity?.oid;
    const renamed = record.oid === undefined && oid ? await nameOfRelation(client, oid) : undefined;
    if (isOwned(record) && !renamed) {
      await requireNoParent(client, relationOf(table));
      doomed.push({ table, oid: record.oid });
    } else if (selection !== 'demo') {
      const reason = renamed
        ? `${labelOf(table)} has been renamed to ${identifier(...renamed)} in the database`
        : isObsCore(table)
          ? `${labelOf(table)} only lists the rows of collections and mapped tables, and goes with the last of them`
          : `${labelOf(table)} was published in place, and Tapwell never drops data that it did not load`;
      const unpublish = `\`tapwell unpublish ${commandNameOf(table)}\` stops serving it. `;
      throw new TapwellError('forbidden', `${reason}.`, {
        hint: `${isPublished ? unpublish : ''}Nothing was dropped.`,
      });
    }
  }
  return doomed;
}

function requireKnown(tables: readonly Table[], text: string): Table {
  const table = findTable(tables, parseTableName(text));
  if (table !== undefined) return table;
  throw new TapwellError('not-found', `Tapwell has no table \`${text}\`.`, {
    hint: didYouMean(text, tables.map(labelOf)) ?? '`tapwell tables` lists them.',
  });
}

/** Drops the tables of `plan`, which the operator has agreed to, unless they have changed since. */
export function dropTables(
  pool: pg.Pool,
  selection: Selection,
  plan: readonly Doomed[],
  waiting: WaitOptions = {},
): Promise<void> {
  const tables = plan.map(({ table }) => table);
  return inTransaction(pool, async (client) => {
    await disableTimeouts(client);
    await lockTableNames(client, tables);
    for (const table of tables) await dropCopiesOf(client, table);
    const relations = plan.filter(({ oid }) => oid).map(({ table }) => relationOf(table));
    await requireUnchanged(client, selection, plan);
    await lockExclusively(client, relations, waiting);
    // The name locks keep out Tapwell's commands, but only the table locks keep out plain SQL.
    await requireUnchanged(client, selection, plan);
    if (relations.length > 0) {
      const names = join(relations.map((relation) => identifier(...relation)));
      await client.query(sql`DROP TABLE ${names}`).catch(explainDependents);
    }
    const schemas = selection === 'demo' ? await dropEmptySchemas(client, tables) : [];
    for (const table of tables) if (table.owner) await deleteUserEntry(client, table);
    for (const table of tables) await forgetFiles(client, table);
    await changeCatalog(client, async (catalog) => {
      for (const table of tables) await catalog.forget(table);
      for (const schema of schemas) await catalog.forgetSchema(schema);
    });
    waiting.signal?.throwIfAborted();
  });
}

async function requireUnchanged(client: Queryable, selection: Selection, plan: readonly Doomed[]) {
  const now = await planDrop(client, selection);
  for (const { table, oid } of plan) {
    if (now.some((other) => labelOf(other.table) === labelOf(table) && other.oid === oid)) continue;
    throw new TapwellError('conflict', `${labelOf(table)} has been replaced or filled meanwhile.`, {
      hint: 'Nothing was dropped.',
    });
  }
}

function explainDependents(cause: unknown): never {
  if (codeOf(cause) !== DEPENDENT_OBJECTS) throw cause;
  const dependents = (cause as pg.DatabaseError).detail?.replaceAll('\n', '; ');
  throw new TapwellError(
    'conflict',
    `Other objects in the database are in the way: ${dependents}.`,
    {
      hint: 'Drop those first. Nothing was dropped.',
      cause,
    },
  );
}

/** Drops those of the tables' schemas that hold nothing else, and returns their names. */
async function dropEmptySchemas(client: pg.ClientBase, tables: readonly Table[]) {
  const dropped: string[] = [];
  for (const schema of new Set(tables.map((table) => relationOf(table)[0]))) {
    try {
      await client.query(sql`SAVEPOINT schema; DROP SCHEMA IF EXISTS ${identifier(schema)}`);
      dropped.push(schema);
    } catch (error) {
      if (codeOf(error) !== DEPENDENT_OBJECTS && codeOf(error) !== '42501') throw error;
      await client.query('ROLLBACK TO schema');
    }
  }
  return dropped;
}
