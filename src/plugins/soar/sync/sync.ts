/** Runs `tapwell soar sync`: copies the catalogue, and then the files of every selection. */
import type pg from 'pg';
import { TapwellError } from '../../../base/errors.js';
import { sizeOf } from '../../../base/words.js';
import { withRunLock } from '../../../db/run-lock.js';
import { MIRROR_DEFAULTS } from '../../../publish/mirror/defaults.js';
import { recordHeld } from '../files/held.js';
import { publishHeldFiles } from '../files/held-table.js';
import { type CatalogueCopy, copyCatalogue, type OnRows } from './catalogue.js';
import { type DownloadProgress, Downloads } from './downloads.js';
import { discardPartialsExcept, type SizedFile } from './partial-file.js';
import { makePlan, type Plan } from './plan.js';
import {
  describeSelection,
  type FileLister,
  filesOf,
  type ListedFile,
  listSelections,
  rememberSelection,
  type Selection,
} from './selection.js';
import { chooseRoot, localLister, type Remote, remoteLister } from './source.js';
import { deleteFiles, findSuperseded, forgetDeleted } from './tidy.js';

/** A file gets fewer attempts than a query, since giving it up does not stop the run. */
const FILE_RETRIES = 4;

export interface SyncOptions {
  readonly folder: string;
  readonly from?: string;
  /** A selection to add to the remembered ones. Without `files`, it is only measured. */
  readonly selection?: Selection;
  readonly files?: boolean;
  readonly dryRun?: boolean;
  readonly prune?: boolean;
  readonly parallel: number;
  readonly retries?: number;
  readonly retryDelay?: number;
  readonly signal?: AbortSignal;
}

/** Receives what a sync has to tell, in this order. */
export interface SyncListener {
  onSource?(root: string): void;
  onNote?(sentence: string): void;
  onRows?(...progress: Parameters<OnRows>): void;
  onCatalogue?(copy: CatalogueCopy): void;
  onPlan?(plan: Plan): void;
  onProgress?(progress: Readonly<DownloadProgress>, plan: Plan): void;
}

export interface Synced {
  /** This is missing if no files are selected. */
  readonly plan?: Plan;
  /** This is missing if the files were only counted. */
  readonly fetched?: readonly SizedFile[];
  /** These were deleted if `prune` was set and the files were not only counted. */
  readonly superseded: readonly SizedFile[];
  /** Has a sentence for each table or file that is not up to date. */
  readonly failures: readonly string[];
}

export async function syncArchive(
  pool: pg.Pool,
  options: SyncOptions,
  listener: SyncListener = {},
): Promise<Synced> {
  const remote: Remote = {
    root: await chooseRoot(pool, options.from),
    timeout: MIRROR_DEFAULTS.timeout,
    retries: options.retries ?? MIRROR_DEFAULTS.retries,
    retryDelay: options.retryDelay ?? MIRROR_DEFAULTS.retryDelay,
    signal: options.signal,
    onNote: (sentence) => listener.onNote?.(sentence),
  };
  listener.onSource?.(remote.root);

  async function count(list: FileLister): Promise<{ plan?: Plan; added?: Selection }> {
    const remembered = (await listSelections(pool)).map(({ selection }) => selection);
    const added = options.selection ?? (options.files && remembered.length === 0 ? {} : undefined);
    if (added === undefined && remembered.length === 0) return {};
    const files = await selectFiles(list, added, remembered);
    const plan = await makePlan(pool, options.folder, files, options.signal);
    listener.onPlan?.(plan);
    return { plan, added };
  }

  if (options.dryRun) {
    const { plan } = await count(remoteLister(remote));
    const latest = plan ? [...plan.present, ...plan.scanned, ...plan.missing] : [];
    return { plan, superseded: await findSuperseded(pool, latest), failures: [] };
  }

  return withRunLock(
    pool,
    'tapwell soar sync',
    'Another `tapwell soar sync` is running.',
    async () => {
      const copy = await copyCatalogue(pool, remote, (...progress) =>
        listener.onRows?.(...progress),
      );
      await publishHeldFiles(pool);
      await forgetDeleted(pool, options.folder);
      listener.onCatalogue?.(copy);

      const { plan, added } = await count(localLister(pool));
      if (plan === undefined || (added && !options.files)) {
        return { plan, superseded: [], failures: copy.failures };
      }
      await discardPartialsExcept(plan.folder, plan.missing);
      requireRoom(plan);
      if (added) await rememberSelection(pool, added);
      const synced = await fetchFiles(pool, remote, plan, options, listener);
      return { ...synced, failures: [...copy.failures, ...synced.failures] };
    },
  );
}

/** Lists each selected file once. A new selection that matches nothing is taken for a mistake. */
async function selectFiles(
  list: FileLister,
  added: Selection | undefined,
  remembered: readonly Selection[],
): Promise<ListedFile[]> {
  const files = new Map<string, ListedFile>();
  for (const selection of added ? [added, ...remembered] : remembered) {
    for (const file of await filesOf(selection, list)) files.set(file.name, file);
    if (selection !== added || files.size > 0) continue;
    throw new TapwellError(
      'not-found',
      `The archive has no file for ${describeSelection(added)}.`,
      {
        hint: 'Check the spelling and the dates. The selection was not remembered.',
      },
    );
  }
  return [...files.values()];
}

function requireRoom({ folder, bytes, freeBytes }: Plan): void {
  if (bytes <= freeBytes) return;
  throw new TapwellError(
    'storage-full',
    `The files need ${sizeOf(bytes)}, but ${folder} has only ${sizeOf(freeBytes)} free.`,
    { hint: 'Select fewer, or set soar.filesDir to a folder on a larger disk.' },
  );
}

async function fetchFiles(
  pool: pg.Pool,
  remote: Remote,
  plan: Plan,
  { parallel, prune, retries = FILE_RETRIES }: SyncOptions,
  listener: SyncListener,
): Promise<Synced> {
  // This keeps a cached file from being evicted, now that it is selected.
  await recordHeld(pool, 'found', plan.present);
  const onProgress = (progress: Readonly<DownloadProgress>) =>
    listener.onProgress?.(progress, plan);
  const downloads = new Downloads(pool, { ...remote, retries }, plan, onProgress);
  await downloads.run(parallel);
  const { fetched, failed } = downloads;
  await discardPartialsExcept(plan.folder, [...failed.keys()]);

  const superseded = await findSuperseded(pool, [...plan.present, ...plan.scanned, ...fetched]);
  if (prune) await deleteFiles(pool, plan.folder, superseded);
  const failures = Array.from(failed, ([{ name }, why]) => `${name}: ${why}`).sort();
  return { plan, fetched, superseded, failures: [...plan.refused, ...failures] };
}
