/** Downloads a plan's missing files a few at a time, with retries, and records each as it ends. */
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, isDiskFull, messageOf, TapwellError } from '../../../base/errors.js';
import { inParallel } from '../../../base/in-parallel.js';
import type { Queryable } from '../../../db/pool.js';
import { backOff, ServiceFailure } from '../../../publish/mirror/failure.js';
import { recordHeld } from '../files/held.js';
import { PartialFile, type SizedFile } from './partial-file.js';
import type { Plan } from './plan.js';
import type { Remote } from './source.js';
import { transfer } from './transfer.js';

/** The run stops once this many files in a row have found the archive down or busy. */
const MAX_UNAVAILABLE = 12;
const LONGEST_PAUSE_SECONDS = 3600;
const RUN_AGAIN = 'Run `tapwell soar sync` to go on.';

export interface DownloadProgress {
  /** Counts the files that have ended, well or badly. */
  files: number;
  /** Counts the bytes that this run has received, including any that it had to discard. */
  received: number;
  bytesLeft: number;
}

export class Downloads {
  readonly fetched: SizedFile[] = [];
  readonly failed = new Map<SizedFile, string>();
  readonly #progress: DownloadProgress;
  /** A Retry-After holds back every download until this time, not only the one that got it. */
  #pausedUntil = 0;
  #unavailable = 0;

  constructor(
    private readonly database: Queryable,
    private readonly remote: Remote,
    private readonly plan: Plan,
    private readonly onProgress: (progress: Readonly<DownloadProgress>) => void,
  ) {
    this.#progress = { files: 0, received: 0, bytesLeft: plan.bytes };
  }

  /** Throws only for what would fail every file, such as a full disk. */
  async run(parallel: number): Promise<void> {
    const stop = new AbortController();
    const signal = AbortSignal.any([stop.signal, this.remote.signal ?? []].flat());
    await inParallel(this.plan.missing, parallel, (file) =>
      this.#download(file, { ...this.remote, signal }).catch((error: unknown) => {
        stop.abort(isDiskFull(error) ? this.#diskFull(error) : error);
        throw stop.signal.reason;
      }),
    );
  }

  async #download(file: SizedFile, remote: Remote): Promise<void> {
    const partial = new PartialFile(this.plan.folder, file);
    try {
      await this.#transferWithRetries(file, partial, remote);
      // If the run is killed between these steps, the next one finds the partial file whole.
      await recordHeld(this.database, 'synced', [file]);
      const aside = await partial.finish();
      if (aside) remote.onNote(`${file.name} had the wrong size. The old file is now ${aside}.`);
      this.fetched.push(file);
      this.#unavailable = 0;
    } catch (error) {
      if (!['upstream-failed', 'EISDIR'].includes(codeOf(error) ?? '')) throw error;
      const failure = error instanceof ServiceFailure ? error : (error as Error).cause;
      this.failed.set(file, messageOf(failure instanceof ServiceFailure ? failure : error));
      this.#progress.bytesLeft -= file.size - (await partial.size());
      if (failure instanceof ServiceFailure) this.#checkArchiveIsUp(failure, error);
    }
    this.#progress.files++;
    this.onProgress(this.#progress);
  }

  async #transferWithRetries(file: SizedFile, partial: PartialFile, remote: Remote) {
    const onNote = (sentence: string) => remote.onNote(`${file.name}: ${sentence}`);
    let furthest = await partial.size();
    for (let failures = 1; ; failures++) {
      while (performance.now() < this.#pausedUntil) {
        await sleep(this.#pausedUntil - performance.now(), undefined, { signal: remote.signal });
      }
      try {
        return await transfer(remote, file, partial, (change) => this.#count(change));
      } catch (error) {
        if (!(error instanceof ServiceFailure) || error.kind === 'refused') throw error;
        const { retryAfter = 0 } = error.details;
        const pause = 1000 * Math.min(retryAfter, LONGEST_PAUSE_SECONDS);
        this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + pause);
        // A large file on a poor line may break off many times, and still get there.
        const size = await partial.size();
        if (size > furthest) [furthest, failures] = [size, 1];
        await backOff(error, failures, { ...remote, onNote });
      }
    }
  }

  #count(change: number): void {
    this.#progress.received += Math.max(0, change);
    this.#progress.bytesLeft -= change;
    this.onProgress(this.#progress);
  }

  #checkArchiveIsUp({ kind, details }: ServiceFailure, cause: unknown): void {
    const { status, retryAfter = 0 } = details;
    // A status of 500, or an error page, may well be about that one file.
    const isDown = kind === 'unavailable' && status !== 500 && status !== 200;
    this.#unavailable = isDown ? this.#unavailable + 1 : 0;
    if (this.#unavailable < MAX_UNAVAILABLE && retryAfter <= LONGEST_PAUSE_SECONDS) return;
    const reason = `The archive is not sending files. ${messageOf(cause)}`;
    throw new TapwellError('upstream-failed', reason, { hint: RUN_AGAIN, cause });
  }

  #diskFull(cause: unknown): TapwellError {
    const reason = `The disk of ${this.plan.folder} is full.`;
    return new TapwellError('storage-full', reason, { hint: `Make room. ${RUN_AGAIN}`, cause });
  }
}
