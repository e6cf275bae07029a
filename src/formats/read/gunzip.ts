/** Decompresses a gzipped file to a temporary copy, because readers seek or read a file twice. */
import { createReadStream, createWriteStream } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { codeOf, isDiskFull, messageOf, TapwellError } from '../../base/errors.js';
import { temporaryPath } from '../../base/temporary.js';
import { badFile } from './errors.js';
import { checkBytes } from './limits.js';
import type { InputFile, ReadOptions } from './reader.js';

/** Returns the copy, which the caller must remove. If this throws, no file is left behind. */
export async function gunzip(file: InputFile, options: ReadOptions): Promise<InputFile> {
  const path = temporaryPath(options.spoolDirectory);
  // The file is created first. Otherwise the pipeline could create it after a failure removed it.
  await (await open(path, 'wx', 0o600)).close();
  try {
    await pipeline(
      createReadStream(file.path),
      createGunzip({ chunkSize: 256 * 1024 }),
      async function* (chunks: AsyncIterable<Buffer>) {
        let bytes = 0;
        for await (const chunk of chunks) {
          checkBytes((bytes += chunk.length), file, options);
          yield chunk;
        }
      },
      createWriteStream(path, { flags: 'r+' }),
      { signal: options.signal },
    );
    return { ...file, path };
  } catch (error) {
    await rm(path, { force: true });
    options.signal?.throwIfAborted();
    throw explain(error, file);
  }
}

function explain(cause: unknown, file: InputFile): unknown {
  const code = codeOf(cause);
  if (code === 'Z_BUF_ERROR') return badFile(file, 'The gzip data are cut short.', { cause });
  if (code?.startsWith('Z_')) {
    return badFile(file, `The gzip data are damaged (${messageOf(cause)}).`, { cause });
  }
  if (isDiskFull(cause)) {
    return new TapwellError('storage-full', `No room is left to unpack ${file.name}.`, { cause });
  }
  return cause;
}
