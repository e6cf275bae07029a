/** Saves a result's rows to a temporary file, for a format whose header depends on all of them. */
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { isDiskFull, TapwellError } from '../../base/errors.js';
import { temporaryPath } from '../../base/temporary.js';
import { copyOfBatch } from './look-ahead.js';
import type { Result, RowBatch } from './writer.js';

/** Rows go to the file in blocks of this size, so a smaller result never touches the disk. */
const BLOCK_BYTES = 1024 * 1024;

export interface SpooledRows {
  readonly count: number;
  /** Yields all the rows. It may be called more than once. */
  batches(): AsyncIterable<RowBatch>;
}

/** Saves all rows, passing each batch to `inspect`, and then yields the output of `write`. */
export async function* withSpool(
  result: Result,
  inspect: (batch: RowBatch) => void,
  write: (rows: SpooledRows) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const spool = new Spool(result);
  try {
    for await (const batch of result.batches) {
      inspect(batch);
      if (batch.count > 0) await spool.add(batch);
    }
    yield* write(spool);
  } finally {
    await spool.close();
  }
}

export function checkSpoolSize(bytes: number, { maxSpoolBytes }: Result): void {
  if (bytes <= maxSpoolBytes) return;
  throw new TapwellError('too-large', `In this format a result may take ${maxSpoolBytes} bytes.`, {
    hint: 'Ask for fewer rows, or for a format that streams, such as votable/b2 or parquet.',
  });
}

/**
 * A batch is stored as its `starts`, its `ends` and its bytes, padded to keep the arrays aligned.
 */
function storedSize({ count, length }: StoredBatch): number {
  return 8 * count + ((length + 3) & ~3);
}

interface StoredBatch {
  readonly count: number;
  readonly length: number;
}

function batchAt(block: Buffer, at: number, { count, length }: StoredBatch): RowBatch {
  return {
    count,
    starts: new Uint32Array(block.buffer, block.byteOffset + at, count),
    ends: new Uint32Array(block.buffer, block.byteOffset + at + 4 * count, count),
    bytes: block.subarray(at + 8 * count, at + 8 * count + length),
  };
}

class Spool implements SpooledRows {
  count = 0;
  private size = 0;
  private file: FileHandle | undefined;
  /** Lists the batches in each block of the file. */
  private readonly blocks: StoredBatch[][] = [];
  /** Holds the batches that have not been written to the file yet. */
  private held: RowBatch[] = [];
  private heldBytes = 0;

  constructor(private readonly result: Result) {}

  async add(batch: RowBatch): Promise<void> {
    const copy = copyOfBatch(batch);
    this.held.push(copy);
    this.count += copy.count;
    this.heldBytes += copy.bytes.length;
    checkSpoolSize((this.size += copy.bytes.length), this.result);
    if (this.heldBytes >= BLOCK_BYTES) await this.writeBlock().catch(explainFullDisk);
  }

  async *batches(): AsyncGenerator<RowBatch> {
    let position = 0;
    let block = Buffer.alloc(0);
    for (const stored of this.blocks) {
      const size = stored.reduce((sum, batch) => sum + storedSize(batch), 0);
      if (block.length < size) block = Buffer.allocUnsafeSlow(size);
      const { bytesRead } = await this.file!.read(block, 0, size, position);
      if (bytesRead !== size) throw new TapwellError('internal', 'A spool file was cut short.');
      position += size;
      let at = 0;
      for (const batch of stored) {
        yield batchAt(block, at, batch);
        at += storedSize(batch);
      }
    }
    yield* this.held;
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private async writeBlock(): Promise<void> {
    const parts = this.held.flatMap(({ starts, ends, bytes }) => [
      starts,
      ends,
      bytes,
      new Uint8Array(-bytes.length & 3),
    ]);
    const size = parts.reduce((sum, part) => sum + part.byteLength, 0);
    const { bytesWritten } = await (this.file ?? (await this.openFile())).writev(parts);
    if (bytesWritten !== size) throw fullDiskError();
    this.blocks.push(this.held.map(({ count, bytes }) => ({ count, length: bytes.length })));
    this.held = [];
    this.heldBytes = 0;
  }

  /** Opens the file and unlinks it at once, so that not even a crash leaves it behind. */
  private async openFile(): Promise<FileHandle> {
    const path = temporaryPath(this.result.spoolDirectory);
    this.file = await open(path, 'wx+', 0o600);
    await unlink(path);
    return this.file;
  }
}

function fullDiskError(cause?: unknown): TapwellError {
  return new TapwellError('storage-full', 'The server has no room to prepare this result.', {
    cause,
  });
}

function explainFullDisk(error: unknown): never {
  throw isDiskFull(error) ? fullDiskError(error) : error;
}
