/** Lets any number of clients read a file while it is still being downloaded. */
import { EventEmitter, once } from 'node:events';
import { type FileHandle, open } from 'node:fs/promises';
import { SMALL_BODY_BYTES } from '../../../http/hold-back.js';

const READ_BYTES = 64 * 1024;
/** A short start may be an error page, so it is withheld this long in case the download fails. */
const HOLD_MS = 1000;

export class Transfer {
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #file: FileHandle | undefined;
  /** Counts the readers and the writer. The last of them closes the file. */
  #users = 1;
  #written = 0;
  #holding = true;
  #timer: NodeJS.Timeout | undefined;
  #outcome: { readonly failure?: Error } | undefined;

  constructor(private readonly size: number) {}

  /** Readers share this one handle, so renaming or removing the file does not disturb them. */
  async open(path: string): Promise<void> {
    this.#file = await open(path, 'wx+');
  }

  async append(chunk: Uint8Array): Promise<void> {
    await this.#file!.appendFile(chunk);
    this.#written += chunk.length;
    if (this.#written >= SMALL_BODY_BYTES) this.#stopHolding();
    else this.#timer ??= setTimeout(() => this.#stopHolding(), HOLD_MS);
  }

  flush(): Promise<void> {
    return this.#file!.datasync();
  }

  /** Lets the readers finish, or makes them throw `failure`. */
  end(failure?: Error): Promise<void> {
    clearTimeout(this.#timer);
    this.#outcome = { failure };
    this.#changes.emit('change');
    return this.#leave();
  }

  /** Yields the bytes from `start` up to `end` as they arrive. Begin before the transfer ends. */
  async *read(start: number, end: number, signal: AbortSignal): AsyncGenerator<Buffer> {
    this.#users++;
    try {
      for (let at = start; at < end;) {
        if (this.#outcome?.failure) throw this.#outcome.failure;
        const length = Math.min(Math.min(end, this.#readable) - at, READ_BYTES);
        if (length <= 0) {
          await once(this.#changes, 'change', { signal }).catch(() => signal.throwIfAborted());
          continue;
        }
        const buffer = Buffer.allocUnsafe(length);
        const { bytesRead } = await this.#file!.read(buffer, 0, length, at);
        if (bytesRead === 0) throw new Error('The partial download was truncated on disk.');
        at += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await this.#leave();
    }
  }

  /** The last byte waits for the download to succeed, so that a bad file never looks whole. */
  get #readable(): number {
    if (this.#outcome) return this.size;
    return this.#holding ? 0 : Math.min(this.#written, this.size - 1);
  }

  #stopHolding(): void {
    this.#holding = false;
    this.#changes.emit('change');
  }

  async #leave(): Promise<void> {
    if (--this.#users === 0) await this.#file?.close();
  }
}
