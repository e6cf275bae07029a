/** Keeps the files that came from upstream, within `soar.cacheBytes`, and never touches others. */
import { lstat, mkdir, rename } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { openTemporaryFolder, type TemporaryFolder } from '../../../base/temporary.js';
import type { ServerContext } from '../../../http/context.js';
import { evictCached, filesDirOf, findHeld, markUsed, recordHeld } from '../files/held.js';
import type { SizedFile } from './listing.js';

export class Cache {
  readonly folder: string;
  readonly #maxBytes: number | undefined;

  constructor(private readonly context: ServerContext) {
    this.folder = filesDirOf(context.settings);
    this.#maxBytes = context.settings.soar.cacheBytes;
  }

  /** Opens a folder for a partial file, and removes those that killed servers on this host left. */
  async openPartialFolder(): Promise<TemporaryFolder> {
    await mkdir(this.folder, { recursive: true });
    return openTemporaryFolder(this.folder, `.download-${hostname()}@`);
  }

  /** Moves a complete download into the cache, unless it cannot fit or its name is taken. */
  async keep(partial: string, file: SizedFile): Promise<void> {
    if (file.size > (this.#maxBytes ?? Infinity) || !(await this.#mayWrite(file.name))) return;
    const { mtimeMs: modified } = await lstat(partial);
    await rename(partial, join(this.folder, file.name));
    await recordHeld(this.context.database.pool, 'cached', [{ ...file, modified }]);
    await this.trim();
  }

  /** Evicts the least recently used files. A client that is reading one still gets all of it. */
  async trim(): Promise<void> {
    if (this.#maxBytes === undefined) return;
    await evictCached(this.context.database.pool, this.folder, this.#maxBytes).catch(this.#warn);
  }

  async markUsed(name: string): Promise<void> {
    await markUsed(this.context.database.pool, [name]).catch(this.#warn);
  }

  /** Only a file that Tapwell itself downloaded may be replaced, even if another is damaged. */
  async #mayWrite(name: string): Promise<boolean> {
    const existing = await lstat(join(this.folder, name)).catch(() => undefined);
    if (existing === undefined) return true;
    const copies = (await findHeld(this.context.database.pool, this.folder, [name])).get(name);
    const ours = copies?.find(({ origin }) => origin === 'cached' || origin === 'synced');
    return ours !== undefined && !copies?.some((copy) => copy !== ours && copy.path === ours.path);
  }

  readonly #warn = (err: unknown) => this.context.log.warn({ err }, 'cannot maintain the cache');
}
