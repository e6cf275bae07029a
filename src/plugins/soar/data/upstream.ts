/** Downloads a missing file from the upstream archive, passing it on to clients as it arrives. */
import { Admission } from '../../../base/admission.js';
import { DownloadFailure, withResponse } from '../../../base/download.js';
import { messageOf, TapwellError } from '../../../base/errors.js';
import type { ServerContext } from '../../../http/context.js';
import { quoteString } from '../../../model/identifiers.js';
import * as soar from '../archive/tables.js';
import type { Cache } from './cache.js';
import type { SizedFile } from './listing.js';
import { Transfer } from './transfer.js';

/**
 * Only a few downloads run at once, to limit the load on the upstream archive. sunpy asks for five
 * files at a time, and gives up on one that waits for 90 s.
 */
const SLOTS = { running: 5, runningPerCaller: 5, waiting: 1000, waitingPerCaller: 1000 };

export class Upstream {
  readonly #active = new Map<string, { transfer: Transfer; ended: Promise<void> }>();
  readonly #stop = new AbortController();
  readonly #slots: Admission;

  constructor(
    private readonly url: string,
    private readonly cache: Cache,
    private readonly context: ServerContext,
  ) {
    const waitSeconds = context.settings.limits.syncSeconds;
    this.#slots = new Admission('downloads', { ...SLOTS, waitSeconds });
  }

  isFetching(file: SizedFile): boolean {
    return this.#active.has(keyOf(file));
  }

  /** Reads a file. Concurrent requests share one download, which continues if they disconnect. */
  async *read(file: SizedFile, start: number, end: number, signal: AbortSignal) {
    signal.throwIfAborted();
    if (!this.isFetching(file)) {
      const transfer = new Transfer(file.size);
      this.#active.set(keyOf(file), { transfer, ended: this.#run(file, transfer) });
    }
    yield* this.#active.get(keyOf(file))!.transfer.read(start, end, signal);
  }

  async close(): Promise<void> {
    this.#stop.abort(new TapwellError('aborted', 'The server is stopping.'));
    await Promise.all(Array.from(this.#active.values(), ({ ended }) => ended));
  }

  async #run(file: SizedFile, transfer: Transfer): Promise<void> {
    const failure = await this.#slots
      .run('', this.#stop.signal, () => this.#fetch(file, transfer))
      .then(
        () => undefined,
        (error: unknown) => explain(error, file),
      );
    this.#active.delete(keyOf(file));
    // The clients may all have left, and one whose transfer breaks cannot be told why.
    if (failure) this.context.log.warn({ file: file.name }, failure.message);
    await transfer.end(failure).catch((err: unknown) => this.context.log.warn({ err }));
  }

  /** Downloads to a temporary name. The file gets its own name only when it is complete. */
  async #fetch(file: SizedFile, transfer: Transfer): Promise<void> {
    const folder = await this.cache.openPartialFolder();
    try {
      const partial = folder.newPath();
      await transfer.open(partial);
      await this.#download(file, transfer);
      await transfer.flush();
      // The clients can still have their file if it cannot be kept.
      await this.cache.keep(partial, file).catch((err: unknown) => {
        this.context.log.warn({ err, file: file.name }, 'cannot cache a file');
      });
    } finally {
      await folder.remove();
    }
  }

  #download({ name, size }: SizedFile, transfer: Transfer): Promise<void> {
    const bad = (why: string) => new DownloadFailure('bad-answer', why);
    const checkSize = (bytes: number, isAll: boolean) => {
      if (bytes > size) throw bad(`it has more than ${size} bytes`);
      if (isAll && bytes < size) throw bad(`it has ${bytes} bytes, not ${size}`);
    };
    // The address is the operator's own choice, so it may be a private one.
    const { stallSeconds } = this.context.settings.limits;
    const options = { stallSeconds, signal: this.#stop.signal };
    return withResponse(fileUrl(this.url, name), options, async ({ statusCode, headers }, body) => {
      if (statusCode !== 200) throw bad(`the answer has status ${statusCode}`);
      checkSize(Number(headers['content-length'] ?? size), true);
      let bytes = 0;
      for await (const chunk of body) {
        checkSize((bytes += chunk.length), false);
        await transfer.append(chunk);
      }
      checkSize(bytes, true);
    });
  }
}

/** A refresh of the catalogue may change a file's size while it is being fetched. */
function keyOf({ name, size }: SizedFile): string {
  return `${name}/${size}`;
}

function explain(cause: unknown, { name }: SizedFile): Error {
  if (!(cause instanceof DownloadFailure)) {
    return cause instanceof Error ? cause : new Error(messageOf(cause));
  }
  const reason = `Cannot fetch ${name} from upstream: ${cause.message}.`;
  return new TapwellError('upstream-failed', reason, { cause });
}

/** Builds a URL that asks by file name. An item id would return whichever version is the latest. */
export function fileUrl(root: string, name: string): URL {
  const table = `soar.${tableOf(name).name}`;
  const url = new URL(`${root.replace(/\/+$/, '')}/data`);
  url.search = new URLSearchParams({
    retrieval_type: 'PRODUCT',
    QUERY: `SELECT filepath,filename FROM ${table} WHERE filename=${quoteString(name)}`,
  }).toString();
  return url;
}

function tableOf(name: string): soar.SoarTable {
  if (name.startsWith('solo_LL')) return soar.LOW_LATENCY.files;
  if (/^solo_L\d_/.test(name)) return soar.SCIENCE.files;
  if (name.startsWith('solo_CAL_')) return soar.CALIBRATION_FILES;
  // SPICE kernels are named ANC too.
  return /^solo_ANC_.*\.(cdf|fits)$/.test(name) ? soar.ANCILLARY_FILES : soar.AUXILIARY_FILES;
}
