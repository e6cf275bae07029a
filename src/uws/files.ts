/**
 * Stores jobs' results and inline uploads in the results folder, as `<job id>.<token>`. A file is
 * served only once its job's row names it, so a result appears whole or not at all.
 */
import { randomBytes } from 'node:crypto';
import { copyFile, mkdir, open, opendir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, TapwellError } from '../base/errors.js';
import type { Queryable } from '../db/pool.js';
import type { InlineFiles } from '../query/request.js';
import type { StoredUpload } from './job.js';

/** An upload is stored just before its job's row is written, so the sweep spares new ones. */
const UPLOAD_GRACE_MS = 60_000;
const UPLOAD_SUFFIX = '.upload';
const SWEEP_BATCH = 1000;

/** Returns 128 random bits, in a form that is safe in URLs and on any file system. */
export function newToken(): string {
  return randomBytes(16).toString('hex');
}

export class JobFiles {
  readonly #database: Queryable;
  readonly #directory: string;
  readonly #capacity: number;
  /** Counts the bytes of all jobs when last measured, plus this server's changes since. */
  #stored = 0;
  #writing = 0;

  /** Each database has a folder of its own, so that sweeping one spares the others' results. */
  static async open(database: Queryable, parent: string, capacity: number): Promise<JobFiles> {
    const { rows } = await database.query<{ id: string }>('SELECT id FROM tapwell.installation');
    const directory = join(parent, rows[0]!.id);
    await mkdir(directory, { recursive: true });
    const files = new JobFiles(database, directory, capacity);
    await files.measure();
    return files;
  }

  private constructor(database: Queryable, directory: string, capacity: number) {
    this.#database = database;
    this.#directory = directory;
    this.#capacity = capacity;
  }

  get usedBytes(): number {
    return this.#stored + this.#writing;
  }

  pathOf(file: string): string {
    return join(this.#directory, file);
  }

  async measure(): Promise<void> {
    const { rows } = await this.#database.query<{ bytes: number }>(
      'SELECT coalesce(sum(stored_bytes), 0)::float8 AS bytes FROM tapwell.jobs',
    );
    this.#stored = rows[0]!.bytes;
  }

  requireRoom(bytes: number): void {
    if (this.usedBytes + bytes <= this.#capacity) return;
    throw new TapwellError('storage-full', 'The space for jobs and their results is full.', {
      hint: 'Delete jobs that you no longer need, or try again later.',
    });
  }

  account(bytes: number): void {
    this.#stored += bytes;
  }

  /** Moves a request's files from the temporary folder into the results folder. */
  async keepUploads(jobId: string, files: InlineFiles): Promise<StoredUpload[]> {
    const kept: StoredUpload[] = [];
    try {
      for (const [part, { path }] of files) {
        const file = `${jobId}.${newToken()}${UPLOAD_SUFFIX}`;
        kept.push({ part, file, bytes: (await stat(path)).size });
        await move(path, this.pathOf(file));
      }
      return kept;
    } catch (error) {
      await this.remove(kept.map(({ file }) => file));
      throw error;
    }
  }

  /** Writes a result and flushes it to disk. If `produce` fails, the file is removed. */
  async writeResult<Value>(
    file: string,
    maxBytes: number,
    produce: (write: (chunk: Uint8Array) => Promise<void>) => Promise<Value>,
  ): Promise<[value: Value, bytes: number]> {
    const handle = await open(this.pathOf(file), 'wx');
    let bytes = 0;
    try {
      const value = await produce(async (chunk) => {
        if (bytes + chunk.length > maxBytes) {
          throw new TapwellError('too-large', `The result passes the limit of ${maxBytes} bytes.`, {
            hint: 'Ask for fewer rows or columns.',
          });
        }
        this.requireRoom(chunk.length);
        bytes += chunk.length;
        this.#writing += chunk.length;
        // Unlike write(), writeFile() continues after a partial write, and so reports a full disk.
        await handle.writeFile(chunk);
      });
      await handle.datasync();
      this.account(bytes);
      return [value, bytes];
    } catch (error) {
      await this.remove([file]);
      throw error;
    } finally {
      this.#writing -= bytes;
      await handle.close();
    }
  }

  async remove(files: readonly string[]): Promise<void> {
    for (const file of files) await rm(this.pathOf(file), { force: true });
  }

  /** Removes what killed servers left: files that no job names, and that no worker is writing. */
  async sweep(): Promise<void> {
    let batch: string[] = [];
    for await (const { name } of await opendir(this.#directory)) {
      if (batch.push(name) < SWEEP_BATCH) continue;
      await this.#removeUnnamed(batch);
      batch = [];
    }
    if (batch.length > 0) await this.#removeUnnamed(batch);
  }

  async #removeUnnamed(files: readonly string[]): Promise<void> {
    const { rows } = await this.#database.query<{ file: string }>(
      `SELECT file FROM unnest($1::text[]) AS file WHERE NOT EXISTS (
         SELECT FROM tapwell.jobs WHERE id = split_part(file, '.', 1) AND (
           result ->> 'file' = file OR id || '.' || lease = file
           OR uploads @> jsonb_build_array(jsonb_build_object('file', file))))`,
      [files],
    );
    for (const { file } of rows) {
      const changed = (await stat(this.pathOf(file)).catch(() => undefined))?.ctimeMs ?? 0;
      if (file.endsWith(UPLOAD_SUFFIX) && changed > Date.now() - UPLOAD_GRACE_MS) continue;
      await this.remove([file]);
    }
  }
}

async function move(from: string, to: string): Promise<void> {
  try {
    await rename(from, to);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    await copyFile(from, to);
  }
  const handle = await open(to, 'r+');
  await handle.datasync().finally(() => handle.close());
}
