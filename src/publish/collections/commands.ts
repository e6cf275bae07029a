/** Implements `collection add`, `refresh`, `list` and `remove`. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type pg from 'pg';
import { checkGroupName } from '../../auth/users.js';
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { folderAt } from '../../base/walk.js';
import { disableTimeouts, lockTableNames, type WaitOptions } from '../../db/catalog/locks.js';
import { refuseNamesake } from '../../db/catalog/obscore.js';
import { isOwned, readRecord } from '../../db/catalog/record.js';
import { findEntry, findPublished, loadCatalog } from '../../db/catalog/store.js';
import { changeCatalog } from '../../db/catalog/writer.js';
import { inTransaction, type Queryable } from '../../db/pool.js';
import { requireRoles } from '../../db/roles.js';
import { matchName } from '../../model/match-name.js';
import { relationOf, type Table } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { readYamlText } from '../metadata/file.js';
import { saveRefreshed } from '../metadata/refresh.js';
import { dropTables, planDrop } from '../tables/drop.js';
import { parseDescription } from './description.js';
import { COLLECTIONS_SCHEMA } from './files.js';
import { type Collection, type ReadFile, Scan, type ScanOptions } from './scan.js';
import { readStamps, stageScan, storeScanned, tableOf } from './store.js';

const NAME = /^[a-z0-9][\w-]{0,62}$/i;
const UNREGISTERED = 'ivo://x-unregistered/tapwell';

export interface CollectionOptions extends ScanOptions, WaitOptions {
  readonly name: string;
  /** A refresh keeps the collection's earlier value of each of the next four that is not given. */
  readonly folder?: string;
  readonly descriptionFile?: string;
  /** The groups that may see the collection, or null for everybody. */
  readonly restrict?: readonly string[] | null;
  readonly earlyGroups?: readonly string[];
  /** The service's identifier, with which the identifiers of a new collection's files start. */
  readonly ivoid?: string;
  /** Marks a new collection as generated, so that `drop --demo` removes it. */
  readonly isDemo?: boolean;
  /** Makes this a dry run, which stores nothing and passes on each row instead. */
  readonly onRow?: (file: ReadFile) => void;
}

export interface Refreshed extends Pick<Scan, 'counts' | 'skipped'> {
  readonly table: Table;
  readonly folder: string;
  /** Counts the files that had a row, and are gone or can no longer be read. */
  readonly dropped: number;
  readonly warnings: readonly string[];
}

export interface StoredCollection {
  readonly name: string;
  readonly folder: string;
  readonly ivoid: string;
  readonly descriptionPath: string | null;
  readonly descriptionText: string;
  readonly earlyGroups: readonly string[];
  readonly refreshed?: Date;
}

export async function readCollections(database: Queryable): Promise<StoredCollection[]> {
  const { rows } = await database.query<StoredCollection>(
    `SELECT name, folder, ivoid, description_path AS "descriptionPath", refreshed,
       description_text AS "descriptionText", early_groups AS "earlyGroups"
     FROM tapwell.collections ORDER BY name COLLATE "C"`,
  );
  return rows;
}

export async function requireCollection(database: Queryable, wanted: string) {
  const all = await readCollections(database);
  const names = all.map(({ name }) => name);
  const found = all.find(({ name }) => name === matchName(wanted, names));
  if (found !== undefined) return found;
  throw new TapwellError('not-found', `There is no collection \`${wanted}\`.`, {
    hint: didYouMean(wanted, names) ?? '`tapwell collection list` names them.',
  });
}

export async function listCollections(database: Queryable) {
  const { rows } = await database.query<{ name: string; files: number; bytes: number }>(
    `SELECT collection AS name, count(*)::int AS files, sum(size)::float8 AS bytes
     FROM tapwell.collection_files GROUP BY collection`,
  );
  const listed = [];
  for (const { descriptionText, ...stored } of await readCollections(database)) {
    const table = await findPublished(database, { schema: COLLECTIONS_SCHEMA, name: stored.name });
    const { files = 0, bytes = 0 } = rows.find(({ name }) => name === stored.name) ?? {};
    listed.push({ ...stored, files, bytes, published: !!table, groups: table?.access?.groups });
  }
  return listed;
}

export async function addCollection(
  pool: pg.Pool,
  options: CollectionOptions & { readonly folder: string },
): Promise<Refreshed> {
  const { name, folder, ivoid = UNREGISTERED } = options;
  if (!NAME.test(name)) {
    throw new TapwellError('bad-parameter', `\`${name}\` cannot be a collection's name.`, {
      hint: 'Use up to 63 letters, digits, `_` and `-`, and start with a letter or digit.',
    });
  }
  return update(pool, options, async (client) => {
    const names = (await readCollections(client)).map((other) => other.name.toLowerCase());
    if (names.includes(name.toLowerCase())) {
      throw new TapwellError('conflict', `The collection \`${name}\` exists already.`, {
        hint: `\`tapwell collection refresh ${name}\` reads what has changed.`,
      });
    }
    return { name, folder, ivoid, descriptionPath: null, descriptionText: '', earlyGroups: [] };
  });
}

export function refreshCollection(pool: pg.Pool, options: CollectionOptions): Promise<Refreshed> {
  return update(pool, options, (client) => requireCollection(client, options.name));
}

/** Drops the collection's table, which takes the list of its files with it. */
export async function removeCollection(pool: pg.Pool, wanted: string, waiting: WaitOptions = {}) {
  const stored = await requireCollection(pool, wanted);
  const selection = [`${COLLECTIONS_SCHEMA}."${stored.name}"`];
  await dropTables(pool, selection, await planDrop(pool, selection), waiting);
  return stored;
}

/** `readBefore` runs under the lock of the collection's table, so two commands take turns. */
async function update(
  pool: pg.Pool,
  options: CollectionOptions,
  readBefore: (client: Queryable) => Promise<StoredCollection>,
): Promise<Refreshed> {
  const { restrict, earlyGroups = [], onRow } = options;
  [...(restrict ?? []), ...earlyGroups].forEach(checkGroupName);
  if (restrict && !onRow) await requireRoles(pool);
  return inTransaction(pool, async (client) => {
    await disableTimeouts(client);
    await lockTableNames(client, [{ schema: COLLECTIONS_SCHEMA, name: options.name }]);
    const before = await readBefore(client);
    const { stored, collection, warnings } = await withOptions(before, options);
    let table = tableOf(collection);
    const record = await claimTable(client, table);
    if (options.isDemo || record.table?.origin === 'demo') table = { ...table, origin: 'demo' };
    const outdated = record.oid === undefined || stored.descriptionText !== before.descriptionText;
    const scan = new Scan(collection, await readStamps(client, stored.name, outdated), options);
    if (onRow) {
      for await (const files of scan.batches()) files.forEach(onRow);
    } else {
      await stageScan(client, table, scan);
      options.onStep?.('Storing the rows');
      const hasChanged = scan.counts.read + scan.stored.size > 0;
      const filled = hasChanged && (await storeScanned(client, table, record, scan, options));
      await saveCollection(client, stored);
      const saved = await changeCatalog(client, async (catalog) => {
        if (restrict !== undefined) await catalog.restrictTable(table, restrict);
        const applied = filled ? await saveRefreshed(catalog, filled) : { warnings: [] };
        await catalog.introduceSchema({
          name: COLLECTIONS_SCHEMA,
          description: 'A table for each collection of files, with the columns of ivoa.ObsCore.',
        });
        return { ...applied, table: (await catalog.recordOf(relationOf(table))).table! };
      });
      table = saved.table;
      warnings.push(...saved.warnings);
      options.signal?.throwIfAborted();
    }
    const { counts, skipped } = scan;
    return { table, folder: stored.folder, counts, skipped, dropped: scan.stored.size, warnings };
  });
}

async function withOptions(before: StoredCollection, options: CollectionOptions) {
  const { descriptionFile, earlyGroups = before.earlyGroups } = options;
  if (options.folder === undefined && !existsSync(before.folder)) {
    throw new TapwellError(
      'not-found',
      `The folder of \`${before.name}\` is gone: ${before.folder}.`,
      {
        hint: 'Mount its disk, or name its new place with --folder. Nothing was changed.',
      },
    );
  }
  const folder = await folderAt(options.folder ?? before.folder);
  const path = descriptionFile === undefined ? before.descriptionPath : resolve(descriptionFile);
  let { text, notes } = { text: before.descriptionText, notes: [] as string[] };
  if (path !== null && (descriptionFile !== undefined || existsSync(path))) {
    ({ text, notes } = await readYamlText(path));
    // A file that was emptied by accident would otherwise end an embargo.
    if (text.trim() === '') {
      throw new TapwellError('bad-file', `${path} is empty.`, {
        hint: 'Write `{}` if that is meant.',
      });
    }
  } else if (path !== null) {
    notes.push(`${path} is gone, so its last text is used. --describe names another file.`);
  }
  const stored = { ...before, folder, earlyGroups, descriptionPath: path, descriptionText: text };
  const description = parseDescription(text, descriptionFile ?? path ?? '');
  const collection: Collection = { ...stored, description };
  return { stored, collection, warnings: notes };
}

/** Makes sure that neither the collection's table nor `ivoa.ObsCore` is one of the operator's. */
async function claimTable(client: Queryable, table: Table) {
  refuseNamesake((await loadCatalog(client)).tables);
  const entry = await findEntry(client, table);
  const record = await readRecord(client, relationOf(table), await findPublished(client, table));
  const isOurs = ['collection', 'demo'].includes(record.table?.origin ?? '') && isOwned(record);
  if (isOurs || (entry === undefined && record.oid === undefined)) return record;
  throw new TapwellError('conflict', `The table ${labelOf(entry ?? table)} exists already.`, {
    hint: 'Give the collection another name.',
  });
}

async function saveCollection(client: Queryable, stored: StoredCollection): Promise<void> {
  const { name, folder, ivoid, descriptionPath, descriptionText, earlyGroups } = stored;
  await client.query(
    `INSERT INTO tapwell.collections
       (name, folder, ivoid, description_path, description_text, early_groups)
     VALUES ($1, $2, $3, $4, $5, $6)
     ON CONFLICT (name) DO UPDATE SET folder = $2, description_path = $4, description_text = $5,
       early_groups = $6, refreshed = now()`,
    [name, folder, ivoid, descriptionPath, descriptionText, earlyGroups],
  );
}
