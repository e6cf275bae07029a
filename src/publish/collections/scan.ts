/** Compares a collection's folder with what was stored, and reads the files that have changed. */
import { stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { inParallel } from '../../base/in-parallel.js';
import { type Entry, fileWithin, walk } from '../../base/walk.js';
import { imageLayoutOf } from '../../formats/fits/image-layout.js';
import { readHeaders } from '../../formats/fits/read-headers.js';
import { type Cell, MAX_TEXT_BYTES } from './cells.js';
import { type Dataset, describeDataset, NoReleaseDate } from './dataset.js';
import type { Description } from './description.js';
import { accessPathOf, encodePath } from './files.js';

const FILES_AT_ONCE = 16;
const FILES_PER_BATCH = 100;

export interface Collection {
  readonly name: string;
  readonly folder: string;
  readonly ivoid: string;
  readonly description: Description;
}

export interface ScanOptions {
  readonly signal?: AbortSignal;
  readonly onStep?: (activity: string, fraction?: number) => void;
  /** Is told of each file that is left out, or whose row lacks something, with its path. */
  readonly onProblem?: (path: string, problem: string) => void;
}

export interface ReadFile extends Omit<Dataset, 'row'> {
  /** Has the cells that are not NULL, in the order of the columns. */
  readonly row: ReadonlyMap<string, Cell>;
  readonly path: string;
  readonly size: number;
  readonly modified: number;
  /** The first HDU of which a preview can be made. */
  readonly hdu?: number;
}

/** Identifies a version of a file. */
export function stampOf(size: number, modified: number): string {
  return `${size} ${modified}`;
}

export class Scan {
  /** Counts the files that were read and have a row, those unchanged, and those left out. */
  readonly counts = { read: 0, unchanged: 0, failed: 0 };
  /** The paths of stored files that are in a subfolder which cannot be listed now. */
  readonly unseen: string[] = [];
  /** Counts the files whose names do not mark them as FITS, and names one. */
  skipped = { count: 0, example: '' };

  /** `stored` maps paths to stamps. After the scan it has only the files whose rows must go. */
  constructor(
    private readonly collection: Collection,
    readonly stored: Map<string, string>,
    private readonly options: ScanOptions,
  ) {}

  /** Yields the new and changed files in the order of their paths, a hundred at a time. */
  async *batches(): AsyncGenerator<ReadFile[]> {
    const { signal, onStep } = this.options;
    const entries = await this.list();
    for (let at = 0; at < entries.length; at += FILES_PER_BATCH) {
      onStep?.('Reading headers', at / entries.length);
      const batch = entries.slice(at, at + FILES_PER_BATCH);
      const results = new Map<Entry, ReadFile | string | undefined>();
      await inParallel(batch, FILES_AT_ONCE, async (entry) => {
        signal?.throwIfAborted();
        results.set(
          entry,
          await this.read(entry).catch((error: unknown) => reasonOf(error, entry)),
        );
      });
      yield batch.flatMap((entry) => this.count(entry.path, results.get(entry)));
    }
    if (this.counts.read + this.counts.unchanged > 0) return;
    const { folder } = this.collection;
    const what = entries.length > 0 ? 'no FITS file that can be listed' : 'no FITS files';
    const unmounted = 'If its disk is not mounted, mount it. To end the collection, remove it. ';
    const hint =
      entries.length > 0
        ? ''
        : 'Other endings than .fits, .fit, .fts and .fz need `include` in a description file. ';
    throw new TapwellError('not-found', `${folder} has ${what}.`, {
      hint: `${this.stored.size > 0 ? unmounted : hint}Nothing was changed.`,
    });
  }

  private async list(): Promise<Entry[]> {
    const { folder, description } = this.collection;
    const { signal, onStep, onProblem } = this.options;
    onStep?.(`Listing ${folder}`);
    const { entries, unreadable } = await walk(folder, signal);
    for (const [path, reason] of unreadable) {
      if (!isHidden(path)) onProblem?.(path, `left as it was: ${reason}`);
      this.unseen.push(
        ...[...this.stored.keys()].filter((file) => file.startsWith(`${slashed(path)}/`)),
      );
    }
    for (const path of this.unseen) this.stored.delete(path);
    const wanted = [];
    for (const entry of entries.filter(({ path }) => !isHidden(path))) {
      const path = slashed(entry.path);
      if (description.includes(path)) wanted.push(sep === '/' ? entry : { ...entry, path });
      else this.skipped = { count: this.skipped.count + 1, example: path };
    }
    return wanted.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** Returns undefined for an unchanged file, and a reason for one that is left out. */
  private async read({ path, isLink }: Entry): Promise<ReadFile | string | undefined> {
    const { name, folder, ivoid, description } = this.collection;
    if (isLink && !(await fileWithin(folder, path)))
      return 'It is a link to no file in this folder';
    if (encodePath(path).length > MAX_TEXT_BYTES) return 'Its path is too long';
    const { size, mtimeMs: modified } = await stat(join(folder, path));
    if (this.stored.get(path) === stampOf(size, modified)) return undefined;
    const hdus = await readHeaders(
      { path: join(folder, path), name: path, size },
      this.options.signal,
    );
    const dataset = describeDataset(hdus, description);
    const { row } = dataset;
    row.obs_collection ??= name;
    row.obs_id ??= path.replace(/(\.(fits?|fts|fz|gz))+$/i, '');
    row.obs_publisher_did = `${description.ivoid ?? ivoid}?${name}/${encodePath(path)}`;
    row.access_url = accessPathOf(name, path);
    row.access_format = 'application/fits';
    row.access_estsize = Math.ceil(size / 1000);
    const cells = new Map<string, Cell>();
    for (const { name } of description.columns) {
      if (Object.hasOwn(row, name) && row[name] !== undefined) cells.set(name, row[name]);
    }
    const hdu = hdus.findIndex(({ header }) => imageLayoutOf(header, /\.gz$/i.test(path)));
    return { ...dataset, row: cells, path, size, modified, hdu: hdu < 0 ? undefined : hdu };
  }

  private count(path: string, result: ReadFile | string | undefined): ReadFile[] {
    const { onProblem } = this.options;
    if (typeof result === 'string') {
      this.counts.failed++;
      onProblem?.(path, `left out. ${result}`);
      return [];
    }
    this.stored.delete(path);
    this.counts[result ? 'read' : 'unchanged']++;
    for (const gap of result?.gaps ?? []) onProblem?.(path, gap);
    return result ? [result] : [];
  }
}

const slashed = (path: string) => path.replaceAll(sep, '/');

/** Names that start with a dot belong to snapshots, unfinished copies and macOS's own notes. */
const isHidden = (path: string) => /(^|\/)\./.test(slashed(path));

/** Explains a fault of one file. Any other error ends the scan. */
function reasonOf(error: unknown, { path }: Entry): string {
  if (error instanceof NoReleaseDate) return `Its release date is unknown: ${error.message}`;
  if (codeOf(error) === 'bad-file')
    return messageOf(error)
      .slice(path.length + 2)
      .replace(/\.$/, '');
  if (error instanceof Error && 'syscall' in error) return `It cannot be read (${codeOf(error)})`;
  throw error;
}
