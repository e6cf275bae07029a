/** Reads the files that the build puts in dist/console. */
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { codeOf } from '../../base/errors.js';
import { packagePath } from '../../base/package.js';

export interface BundledFile {
  readonly text: string;
  /** The ETag is weak, since the file is sent both plain and gzipped. */
  readonly etag: string;
}

export class Bundle {
  readonly #files = new Map<string, BundledFile>();

  /** Returns undefined if the console has not been built. */
  async read(name: string): Promise<BundledFile | undefined> {
    if (!this.#files.has(name)) {
      try {
        const text = await readFile(packagePath(`dist/console/${name}`), 'utf8');
        const etag = `W/"${createHash('sha256').update(text).digest('base64url')}"`;
        this.#files.set(name, { text, etag });
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') throw error;
      }
    }
    return this.#files.get(name);
  }
}
