/**
 * Locates the contents of listed files, which are generated, stored locally or fetched upstream.
 */
import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { TapwellError } from '../../../base/errors.js';
import { quote } from '../../../base/quote.js';
import type { ServerContext } from '../../../http/context.js';
import type { Download } from '../../../http/send-file.js';
import { isGenerated } from '../archive/archive.js';
import { generatedFile, generatedSize } from '../demo/files.js';
import { findHeld, type HeldFile } from '../files/held.js';
import { Cache } from './cache.js';
import { findCopies, isPlainName, openCopy, readCopy, type StoredFile } from './folder.js';
import type { ListedFile, SizedFile } from './listing.js';
import { Upstream } from './upstream.js';

export interface Content extends Download {
  readonly name: string;
}

export class Contents {
  readonly cache: Cache;
  readonly #upstream: Upstream | undefined;

  constructor(private readonly context: ServerContext) {
    const { upstreamUrl } = context.settings.soar;
    this.cache = new Cache(context);
    this.#upstream = upstreamUrl ? new Upstream(upstreamUrl, this.cache, context) : undefined;
  }

  /**
   * Locates each file. Whether the archive is generated is checked after the rows were listed,
   * because an archive can change from generated to real in between, but not back.
   */
  async locate(files: readonly ListedFile[], signal: AbortSignal): Promise<Content[]> {
    const { pool } = this.context.database;
    const names = files.map(({ name }) => name);
    const unsafe = names.find((name) => !isPlainName(name));
    if (unsafe !== undefined) {
      throw new TapwellError('forbidden', `${quote(unsafe)} is not a plain file name.`);
    }
    const inDemo = await isGenerated(pool);
    const held = await findHeld(pool, this.cache.folder, names);
    const contents: Content[] = [];
    for (const file of files) {
      const { name, size } = file;
      // The size distinguishes a generated row from one that an operator has appended.
      if (inDemo && size === generatedSize(name)) {
        const read = (start: number, end: number) => [generatedFile(name).subarray(start, end)];
        contents.push({ name, size, etag: etagOf(name, size, 'generated'), read });
      } else {
        contents.push(await this.#locateReal(file, held.get(name), signal));
      }
    }
    return contents;
  }

  async close(): Promise<void> {
    await this.#upstream?.close();
  }

  async #locateReal(
    listed: ListedFile,
    held: readonly HeldFile[] | undefined,
    signal: AbortSignal,
  ): Promise<Content> {
    const { name } = listed;
    const copies = await findCopies(this.cache.folder, listed, held);
    const stored = copies.find(({ size }) => size === (listed.size ?? size));
    for (const { path, size } of stored ? [] : copies) {
      this.context.log.warn({ path, size, listed: listed.size }, 'a file has the wrong size');
    }
    const size = stored?.size ?? (this.#upstream && listed.size);
    if (size === undefined) throw this.#notHeld(listed, copies[0]);
    const file = { ...listed, size };
    // SOAR never reuses a name, so a file from upstream keeps its ETag in and out of the cache.
    const isFromUpstream =
      stored === undefined || stored.origin === 'cached' || this.#upstream?.isFetching(file);
    const version = isFromUpstream ? 'upstream' : (await stat(stored.path)).mtimeMs;
    return {
      name,
      size,
      etag: etagOf(name, size, version),
      isSequential: stored === undefined,
      read: (start, end) => this.#read(file, stored, start, end, signal),
    };
  }

  /** The file may have been cached or evicted since it was located, as happens within a tar. */
  async *#read(
    file: SizedFile,
    located: StoredFile | undefined,
    start: number,
    end: number,
    signal: AbortSignal,
  ): AsyncGenerator<Buffer> {
    const upstream = this.#upstream;
    const copies =
      located || upstream?.isFetching(file) ? [] : await findCopies(this.cache.folder, file);
    const stored = located ?? copies.find(({ size }) => size === file.size);
    if (stored?.origin === 'cached') await this.cache.markUsed(file.name);
    const handle = stored && (await openCopy(stored.path));
    if (handle) yield* readCopy(handle, file, start, end);
    else if (upstream) yield* upstream.read(file, start, end, signal);
    else throw this.#notHeld(file);
  }

  #notHeld({ name, size }: ListedFile, damaged?: StoredFile): TapwellError {
    const reason = damaged
      ? `The stored copy of ${name} has ${damaged.size} bytes, but the archive lists ${size}.`
      : `The archive lists ${name}, but does not hold it.`;
    return new TapwellError('not-found', reason, {
      hint: this.#upstream
        ? 'No table gives its size, so a download from upstream could not be checked.'
        : 'The operator can sync it, put it in soar.filesDir, or set soar.upstreamUrl.',
    });
  }
}

function etagOf(name: string, size: number, version: string | number): string {
  return `"${createHash('sha256').update(`${name}/${size}/${version}`).digest('hex').slice(0, 32)}"`;
}
