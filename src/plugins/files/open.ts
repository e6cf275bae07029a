/** Opens a file that a collection lists. No link leads outside the collection's folder. */
import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { codeOf, TapwellError } from '../../base/errors.js';
import { fileWithin } from '../../base/walk.js';
import type { Download } from '../../http/send-file.js';
import type { ListedFile } from '../../publish/collections/files.js';

export interface OpenedFile extends Download {
  readonly listed: ListedFile;
  readonly handle: FileHandle;
  readonly etag: string;
  readonly modified: Date;
}

const READ_BYTES = 256 * 1024;

/** A named pipe in the file's place must not block the thread that opens it. */
const FLAGS = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export async function withListedFile(
  listed: ListedFile,
  work: (file: OpenedFile) => Promise<void>,
): Promise<void> {
  const locate = async () => (await fileWithin(listed.folder, listed.path))?.path ?? gone();
  const handle = await open(await locate(), FLAGS).catch((error: unknown) => {
    if (['ENOENT', 'EACCES', 'ELOOP'].includes(codeOf(error) ?? '')) gone();
    throw error;
  });
  try {
    const { dev, ino, size, mtime, mtimeMs } = await handle.stat();
    // A folder on the path may have been a link for the moment in which the file was opened.
    const found = await stat(await locate()).catch(gone);
    if (found.dev !== dev || found.ino !== ino) gone();
    // Copying a folder may change only the times. That is harmless, unless a release date is at stake.
    if (size !== listed.size || (listed.releaseDate && mtimeMs !== listed.modified))
      throw changed();

    async function* read(start: number, end: number): AsyncGenerator<Buffer> {
      const options = { start, end: end - 1, autoClose: false, highWaterMark: READ_BYTES };
      let left = end - start;
      for await (const chunk of handle.createReadStream(options) as AsyncIterable<Buffer>) {
        // The last bytes are held back if it has changed, so that the transfer is seen to fail.
        if ((left -= chunk.length) === 0 && (await handle.stat()).mtimeMs !== mtimeMs)
          throw changed();
        yield chunk;
      }
      if (left > 0) throw changed();
    }
    const version = JSON.stringify([listed.folder, listed.path, size, mtimeMs]);
    const etag = `"${createHash('sha256').update(version).digest('hex').slice(0, 32)}"`;
    await work({ listed, handle, size, etag, modified: mtime, read });
  } finally {
    await handle.close();
  }
}

function gone(): never {
  throw new TapwellError('not-found', 'The file is listed, but is no longer on the server.');
}

function changed(): TapwellError {
  return new TapwellError('conflict', 'The file has changed since it was listed.', {
    hint: 'The operator can run `tapwell collection refresh`.',
  });
}
