/** Keeps an unfinished download in a hidden folder, where a later run can resume it. */
import {
  type FileHandle,
  mkdir,
  open,
  readdir,
  readFile,
  rename,
  rm,
  stat,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../../base/errors.js';

const FOLDER = '.sync';
const REPLACED = '.replaced';

export interface SizedFile {
  readonly name: string;
  readonly size: number;
}

export class PartialFile {
  /** The path includes the size, so that a file that was reissued with another size starts anew. */
  readonly path: string;
  readonly etagPath: string;

  constructor(
    private readonly folder: string,
    private readonly file: SizedFile,
  ) {
    this.path = join(folder, FOLDER, `${file.name}.${file.size}.part`);
    this.etagPath = `${this.path}.etag`;
  }

  async size(): Promise<number> {
    return (await stat(this.path).catch(ifAbsent))?.size ?? 0;
  }

  /** Returns the ETag of the response that the kept bytes came from, if it had one. */
  async etag(): Promise<string | undefined> {
    const etag = await readFile(this.etagPath, 'latin1').catch(ifAbsent);
    // If-Range takes only a strong ETag (RFC 9110, section 13.1.5).
    return /^"[!#-~]*"$/.test(etag ?? '') ? etag : undefined;
  }

  /** Empties the file, for the bytes of a new response. */
  async restart(etag = ''): Promise<void> {
    await mkdir(join(this.folder, FOLDER), { recursive: true });
    await writeFile(this.path, '');
    await writeFile(this.etagPath, etag, 'latin1');
  }

  /** Opens the file for appending. */
  open(): Promise<FileHandle> {
    return open(this.path, 'a');
  }

  /**
   * Gives the file its real name, once its bytes are safely on the disk. A file of another size that
   * has this name may be the user's own, so it is moved aside. Returns where it went.
   */
  async finish(): Promise<string | undefined> {
    const handle = await this.open();
    await handle.datasync().finally(() => handle.close());
    const target = join(this.folder, this.file.name);
    const old = await stat(target).catch(ifAbsent);
    const aside = old?.isFile()
      ? join(this.folder, REPLACED, `${this.file.name}.${old.size}`)
      : undefined;
    if (aside !== undefined) {
      await mkdir(dirname(aside), { recursive: true });
      await rename(target, aside);
    }
    await rename(this.path, target);
    await this.discard();
    return aside;
  }

  async discard(): Promise<void> {
    for (const path of [this.path, this.etagPath]) await rm(path, { force: true });
  }
}

/** Removes the unfinished downloads of all files but these. */
export async function discardPartialsExcept(folder: string, files: readonly SizedFile[]) {
  const partials = files.map((file) => new PartialFile(folder, file));
  const kept = new Set(
    partials.flatMap(({ path, etagPath }) => [basename(path), basename(etagPath)]),
  );
  if (kept.size === 0) return rm(join(folder, FOLDER), { recursive: true, force: true });
  for (const name of (await readdir(join(folder, FOLDER)).catch(ifAbsent)) ?? []) {
    if (!kept.has(name)) await rm(join(folder, FOLDER, name), { force: true });
  }
}

export function ifAbsent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
  return undefined;
}
