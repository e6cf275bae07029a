/** Copies a table from a remote TAP service and publishes it, or updates an earlier copy. */
import pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { changeCatalog, withCatalog } from '../../db/catalog/writer.js';
import { inTransaction } from '../../db/pool.js';
import { withRunLock } from '../../db/run-lock.js';
import { findColumn } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { matchName, splitListedName } from '../../model/match-name.js';
import { findPositionInAnyFrame } from '../../model/positions.js';
import type { Table, TableName } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { makeRoomFor } from '../collections/demo.js';
import { saveRefreshed } from '../metadata/refresh.js';
import { addIndexes } from '../tables/add-indexes.js';
import { claimMirror, commitCopy } from './commit.js';
import {
  type Copy,
  createCopy,
  dropCopy,
  dropStaged,
  findCopies,
  findUnfinished,
  hasStaging,
  lockKeyOf,
} from './copy.js';
import { type DeclaredTable, readDeclared } from './declared.js';
import { MIRROR_DEFAULTS } from './defaults.js';
import { makePlan, sortableColumn, weaklyCheckedColumns, whyOutdated } from './plan.js';
import { hintsFor, type MirrorProfile, type TableProfile } from './profile.js';
import {
  recordRun,
  type Remembered,
  requestOf,
  requireUnchanged,
  saveRequest,
} from './remembered.js';
import { schemaNamedBy } from './schema.js';
import { parseServiceUrl, type Service, withService } from './service.js';
import { openSource, type Source } from './source.js';
import { Sync, type Synced, type SyncOptions } from './sync.js';

export type { MirrorProfile, TableProfile } from './profile.js';

export interface MirrorOptions extends Partial<typeof MIRROR_DEFAULTS> {
  readonly url: string;
  /** The table's name at the service. */
  readonly table: string;
  /** The local name, or only its schema. */
  readonly as?: { readonly schema: string; readonly name?: string };
  /** An ADQL condition that selects the rows to copy. */
  readonly where?: string;
  readonly key?: readonly string[];
  readonly changedSince?: string;
  /** The groups that may read the copy. Later runs keep it restricted without being told. */
  readonly restrict?: readonly string[];
  /** Downloads every row again, even if it seems unchanged. */
  readonly full?: boolean;
  readonly profile?: MirrorProfile;
  /** The mirror that this run refreshes. The run stops if it has been dropped or redefined. */
  readonly refreshes?: Remembered;
  readonly signal?: AbortSignal;
  readonly onNote?: (sentence: string) => void;
  readonly onProgress?: SyncOptions['onProgress'];
}

export interface Mirrored extends Synced {
  readonly table: Table;
  /** True if an earlier copy was updated, and false if a new one was made. */
  readonly updated: boolean;
}

/** Runs `work` with a client of the service that the options name. */
export function withServiceOf<Value>(
  options: Omit<MirrorOptions, 'table'>,
  work: (service: Service) => Promise<Value>,
): Promise<Value> {
  const { signal, onNote = () => {}, retries, retryDelay, timeout } = options;
  const settings = patch(MIRROR_DEFAULTS, { retries, retryDelay, timeout });
  const format = options.profile?.format;
  return withService(parseServiceUrl(options.url), { ...settings, format, signal, onNote }, work);
}

export function mirrorTable(pool: pg.Pool, options: MirrorOptions): Promise<Mirrored> {
  const { refreshes, restrict, pageSize = MIRROR_DEFAULTS.pageSize } = options;
  return withServiceOf(options, async (service) => {
    const { onNote } = service.options;
    const request = refreshes?.request ?? requestOf(options);
    const declared = await readDeclared(service, options.table);
    const remote = nameOf(declared, options.table);
    const profile = hintsFor(options.profile, remote) ?? {};
    const wanted = {
      schema: options.as?.schema ?? remote.schema,
      name: options.as?.name ?? remote.name,
    };
    await makeRoomFor(pool, wanted);
    const { name: target } = await inTransaction(pool, (client) =>
      claimMirror(client, wanted, options.profile),
    );

    return withMirrorLock(pool, target, async () => {
      if (refreshes) await requireUnchanged(pool, refreshes);
      const source = await openSource(service, { ...options, declared, profile });
      const { key, changedSince } = chooseColumns(source, options, profile);
      // This is stored now, so that it holds if a later run has to finish the copy.
      if (restrict) await withCatalog(pool, (catalog) => catalog.restrictTable(target, restrict));
      const copy = await chooseCopy(pool, source, target, key, options.full);
      if (!copy.live) await saveRequest(pool, copy, request);
      const fail = (error: unknown) => rethrowWithHint(pool, copy, error, options);
      const { onProgress } = options;
      const sync = new Sync(pool, source, copy, { pageSize, changedSince, onProgress });
      const synced = await sync.run().catch(fail);

      const described = { ...describe(source, copy, declared, profile), rowCount: synced.rows };
      const saved = await inTransaction(pool, async (client) => {
        if (refreshes) await requireUnchanged(client, refreshes);
        const commit = () => commitCopy(client, copy, described, options);
        const fresh = await (options.profile?.aroundCommit?.(client, target, commit) ?? commit());
        await saveRequest(client, copy, request);
        await recordRun(client, copy);
        return changeCatalog(client, async (catalog) => {
          const schema = declared?.schema;
          if (schema?.name === target.schema) await catalog.introduceSchema(schema);
          return saveRefreshed(catalog, fresh);
        });
      }).catch(fail);
      saved.warnings.forEach((warning) => onNote(warning));
      // The operator may have chosen another position than the one that was indexed.
      const { table } = await addIndexes(pool, saved.table, []);
      const unsure = copy.live && !changedSince ? weaklyCheckedColumns(copy.plan, source) : [];
      if (unsure.length > 0) {
        onNote(`An edit to ${unsure.join(', ')} alone can go unnoticed; --full fetches every row.`);
      }
      return { ...synced, table, updated: copy.live };
    });
  });
}

/**
 * Discards the rows that interrupted runs fetched for a table or a schema, without contacting the
 * service. Returns the names of the affected tables.
 */
export async function discardUnfinished(
  pool: pg.Pool,
  { table, as }: Pick<MirrorOptions, 'table' | 'as'>,
): Promise<TableName[]> {
  const remote = splitListedName(table);
  const named = await findUnfinished(pool, as?.schema ?? remote.schema, as?.name ?? remote.name);
  // Only the service can tell whether a bare name is a schema's, so with --as it needs `.*`.
  const mayBeSchema = named.length === 0 && (as === undefined || remote.schema !== undefined);
  const schema = mayBeSchema ? schemaNamedBy(table) : undefined;
  const targets = schema ? await findUnfinished(pool, as?.schema ?? schema) : named;
  for (const target of targets) {
    await withMirrorLock(pool, target, async () => {
      for (const copy of await findCopies(pool, target)) {
        await (copy.live ? dropStaged(pool, copy) : dropCopy(pool, copy));
      }
    });
  }
  return targets;
}

/** Returns the default local name of a remote table. */
function nameOf(declared: DeclaredTable | undefined, given: string): TableName {
  const { schema = declared?.schema?.name ?? 'mirror', name } = splitListedName(
    declared?.name ?? given,
  );
  return { schema, name };
}

/**
 * Chooses the key and the change-tracking column. A column that the operator names must exist, but
 * one that a profile names is ignored if it is missing.
 */
function chooseColumns(source: Source, options: MirrorOptions, profile: TableProfile) {
  const exists = (name: string) => findColumn(source.columns, name) !== undefined;
  const key = options.key ?? (profile.key?.every(exists) ? profile.key : undefined);
  const changedSince = options.changedSince ?? [profile.changedSince ?? []].flat().find(exists);
  return {
    key: key && [...new Set(key.map((name) => sortableColumn(source, name)))],
    changedSince: changedSince === undefined ? undefined : sortableColumn(source, changedSince),
  };
}

/**
 * Resumes an interrupted copy if there is one. Otherwise updates the published copy or starts anew.
 */
async function chooseCopy(
  pool: pg.Pool,
  source: Source,
  target: TableName,
  key: readonly string[] | undefined,
  full = false,
): Promise<Copy> {
  const note = source.service.options.onNote;
  const copies = await findCopies(pool, target);
  const [live, unfinished] = [true, false].map((wanted) => copies.find((c) => c.live === wanted));
  if (unfinished !== undefined) {
    if (whyOutdated(unfinished.plan, source, key) === undefined) {
      note('Going on from where an earlier run stopped.');
      return unfinished;
    }
    await dropCopy(pool, unfinished);
  }
  if (live !== undefined && !full) {
    const reason = whyOutdated(live.plan, source, key);
    if (reason === undefined) return live;
    note(`${reason}, so ${labelOf(target)} is fetched anew.`);
  }
  const plan = await makePlan(source, key);
  const [first] = plan.paging;
  if (plan.key.length > 0) note(`Paging by ${plan.key.join(', ')}.`);
  else if (first !== undefined) note(`No unique key was found. Paging by ${first}.`);
  return inTransaction(pool, (client) => createCopy(client, target, plan));
}

function describe(
  source: Source,
  { target, plan }: Copy,
  declared: DeclaredTable | undefined,
  { indexes = [] }: TableProfile,
): Table {
  const columns = source.columns.map(({ adql, arrivesAs, isStringArray, ...column }) => {
    const wanted = column.indexed || matchName(column.name, [...plan.key.slice(0, 1), ...indexes]);
    return patch(column, { indexed: wanted && !storageSql(column).endsWith('[]') ? true : null });
  });
  const foreignKeys = declared?.foreignKeys.filter((key) =>
    key.columns.every(({ from }) => columns.some(({ name }) => name === from)),
  );
  return patch<Table>(
    { ...target, columns, origin: 'mirror' },
    {
      description: declared?.description,
      utype: declared?.utype,
      position: findPositionInAnyFrame(columns),
      foreignKeys: foreignKeys?.length ? foreignKeys : undefined,
    },
  );
}

/** Rethrows an error with a hint about resuming. A new copy with no fetched rows is deleted. */
async function rethrowWithHint(
  pool: pg.Pool,
  copy: Copy,
  cause: unknown,
  { refreshes }: MirrorOptions,
): Promise<never> {
  const resumable = await hasStaging(pool, copy).catch(() => true);
  if (!resumable && !copy.live) await dropCopy(pool, copy);
  const goOn = refreshes
    ? 'The next refresh goes on from there.'
    : 'Run the same command to go on, or add --discard to give up.';
  const hint = resumable ? `Readers see no change. ${goOn}` : 'Nothing was changed.';
  if (cause instanceof TapwellError)
    throw new TapwellError(cause.code, cause.message, { hint, cause });
  if (!(cause instanceof pg.DatabaseError)) throw cause;
  const code = cause.code === '53100' ? 'storage-full' : 'query-failed';
  throw new TapwellError(code, `The local database failed: ${cause.message}.`, { hint, cause });
}

function withMirrorLock<Value>(pool: pg.Pool, target: TableName, work: () => Promise<Value>) {
  return withRunLock(pool, lockKeyOf(target), `Another run is mirroring ${labelOf(target)}.`, work);
}
