/** Downloads a missing file from the upstream archive and caches it. */
import { randomUUID } from 'node:crypto';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { download, DownloadFailure } from '../../../base/download.js';
import { TapwellError } from '../../../base/errors.js';
import type { Limits } from '../../../config/settings.js';
import { quoteString } from '../../../model/identifiers.js';
import { Admission } from '../../../query/admission.js';
import { AUXILIARY_FILES, LOW_LATENCY, SCIENCE, type SoarTable } from '../archive/tables.js';
import { findStored, type StoredFile } from './folder.js';
import type { ListedFile } from './listing.js';

/** Only a few downloads run at once, to limit the load on the upstream archive. */
const SLOTS = { running: 4, runningPerCaller: 4, waiting: 1000, waitingPerCaller: 1000 };

type SizedFile = ListedFile & { readonly size: number };

export class Upstream {
  readonly #fetching = new Map<string, Promise<StoredFile>>();
  readonly #stop = new AbortController();
  readonly #slots: Admission;

  constructor(
    private readonly url: string,
    private readonly folder: string,
    private readonly limits: Limits,
  ) {
    this.#slots = new Admission('downloads', { ...SLOTS, waitSeconds: limits.syncSeconds });
  }

  /** Fetches a file. Concurrent requests share one download, which continues if they disconnect. */
  fetch(file: SizedFile): Promise<StoredFile> {
    const { name } = file;
    if (!this.#fetching.has(name)) {
      const fetched = this.#slots.run('', this.#stop.signal, async () => {
        // An earlier download may have ended since the caller looked.
        return (await findStored(this.folder, file)) ?? this.#download(file);
      });
      this.#fetching.set(
        name,
        fetched.finally(() => this.#fetching.delete(name)),
      );
    }
    return this.#fetching.get(name)!;
  }

  async close(): Promise<void> {
    this.#stop.abort(new TapwellError('aborted', 'The server is stopping.'));
    await Promise.allSettled(this.#fetching.values());
  }

  /** Downloads to a temporary name, and renames the file only when it is complete. */
  async #download({ name, size }: SizedFile): Promise<StoredFile> {
    const { signal } = this.#stop;
    const { stallSeconds } = this.limits;
    const [partial, path] = [join(this.folder, `.${randomUUID()}.part`), join(this.folder, name)];
    const failure = (why: string, cause?: unknown) =>
      new TapwellError('upstream-failed', `Cannot fetch ${name} from upstream: ${why}.`, { cause });
    await mkdir(this.folder, { recursive: true });
    try {
      // The address is the operator's own choice, so it may be a private one.
      const options = { maxBytes: size, stallSeconds, signal };
      const { bytes } = await download(this.#urlOf(name), partial, options);
      if (bytes !== size) throw failure(`it has ${bytes} bytes, not ${size}`);
      await rename(partial, path);
      return { path, size };
    } catch (error) {
      throw error instanceof DownloadFailure ? failure(error.message, error) : error;
    } finally {
      await rm(partial, { force: true });
    }
  }

  /**
   * Builds a URL that asks by file name. An item id would return whichever version is the latest.
   */
  #urlOf(name: string): URL {
    const table = `soar.${tableOf(name).name}`;
    const url = new URL(`${this.url.replace(/\/+$/, '')}/data`);
    url.search = new URLSearchParams({
      retrieval_type: 'PRODUCT',
      QUERY: `SELECT filepath,filename FROM ${table} WHERE filename=${quoteString(name)}`,
    }).toString();
    return url;
  }
}

function tableOf(name: string): SoarTable {
  if (name.startsWith('solo_LL')) return LOW_LATENCY.files;
  return /^solo_(L\d|CAL)_/.test(name) ? SCIENCE.files : AUXILIARY_FILES;
}
