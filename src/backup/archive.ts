/**
 * Writes and reads the file of a backup, which is a tar archive that ends with its own checksum.
 *
 * A tar header states the size of its entry, which is not known in advance for a table. So each
 * member, such as a table or a result, is stored as a folder of numbered gzip parts.
 */
import { createHash } from 'node:crypto';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { Header } from 'tar/header';
import { codeOf, TapwellError } from '../base/errors.js';
import { FORMAT } from './manifest.js';

const BLOCK = 512;
const PART_BYTES = 1 << 20;
/** This many parts are compressed on other threads while the next one is filled. */
const PARTS_IN_FLIGHT = 3;

const LABEL = 'tapwell-backup.json';
const CHECKSUM = 'sha256';
/** The checksum takes one block, and two empty blocks end a tar archive. */
const TAIL_BYTES = 3 * BLOCK;

export interface Label {
  readonly format: number;
  /** The id of the installation that was backed up. */
  readonly installation: string;
}

export class ArchiveWriter {
  readonly #file: FileHandle;
  readonly #hash = createHash('sha256');
  readonly #pending: { path: string; content: Promise<Buffer> }[] = [];
  #member = '';
  #parts = 0;
  #part = Buffer.allocUnsafe(PART_BYTES);
  #filled = 0;

  static async start(file: FileHandle, installation: string): Promise<ArchiveWriter> {
    const writer = new ArchiveWriter(file);
    const label: Label = { format: FORMAT, installation };
    await writer.#writeEntry(LABEL, Buffer.from(`${JSON.stringify(label)}\n`));
    return writer;
  }

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  /** Adds a member. `fill` passes its content to `write`, and calls `drain` after each batch. */
  async add(name: string, fill: () => Promise<void>): Promise<void> {
    [this.#member, this.#parts] = [name, 0];
    await fill();
    if (this.#filled > 0 || this.#parts === 0) this.#endPart();
    await this.drain();
  }

  addJson(name: string, value: object): Promise<void> {
    return this.add(name, () => Promise.resolve(this.write(Buffer.from(JSON.stringify(value)))));
  }

  /** Copies the bytes, so the caller may reuse its buffer. */
  write(bytes: Buffer, start = 0, end = bytes.length): void {
    while (start < end) {
      const copied = bytes.copy(this.#part, this.#filled, start, end);
      start += copied;
      if ((this.#filled += copied) === PART_BYTES) this.#endPart();
    }
  }

  /** Waits until at most `left` parts are still in memory. */
  async drain(left = PARTS_IN_FLIGHT): Promise<void> {
    while (this.#pending.length > left) {
      const { path, content } = this.#pending.shift()!;
      await this.#writeEntry(path, await content);
    }
  }

  async finish(): Promise<void> {
    await this.drain(0);
    const header = headerOf(CHECKSUM, 65);
    const tail = tailOf(this.#hash.update(header).digest('hex'));
    await this.#file.writeFile(Buffer.concat([header, tail]));
    await this.#file.sync();
  }

  #endPart(): void {
    const path = `${this.#member}/${String(this.#parts++).padStart(8, '0')}.gz`;
    // Higher levels take several times as long, and save only a tenth on tables of numbers.
    const content = promisify(gzip)(this.#part.subarray(0, this.#filled), { level: 1 });
    content.catch(() => {});
    this.#pending.push({ path, content });
    // gzip reads the old buffer later, so it cannot be reused.
    [this.#part, this.#filled] = [Buffer.allocUnsafe(PART_BYTES), 0];
  }

  async #writeEntry(path: string, content: Buffer): Promise<void> {
    const padding = Buffer.alloc(padded(content.length) - content.length);
    const entry = Buffer.concat([headerOf(path, content.length), content, padding]);
    this.#hash.update(entry);
    // Unlike write(), writeFile() continues after a partial write, and so reports a full disk.
    await this.#file.writeFile(entry);
  }
}

interface Entry {
  readonly path: string;
  readonly start: number;
  readonly size: number;
}

export class ArchiveReader {
  readonly #path: string;
  readonly #file: FileHandle;
  readonly #size: number;
  #position = 0;

  static async open(path: string): Promise<ArchiveReader> {
    const found = await stat(path).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
      throw new TapwellError('not-found', `There is no file ${path}.`);
    });
    if (!found.isFile()) throw notBackup(path);
    return new ArchiveReader(path, await open(path), found.size);
  }

  private constructor(path: string, file: FileHandle, size: number) {
    [this.#path, this.#file, this.#size] = [path, file, size];
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  /** Reads the first entry, and moves to the first member. Returns undefined if it is no label. */
  async label(): Promise<Label | undefined> {
    const entry = await this.#entryAt(0);
    if (entry?.path !== LABEL) return undefined;
    this.#position = entry.start + padded(entry.size);
    try {
      return JSON.parse((await this.#read(entry.start, entry.size)).toString()) as Label;
    } catch {
      return undefined;
    }
  }

  /** Reads the whole file, and throws unless it is an intact backup in a format that we know. */
  async verify(onProgress: (fraction: number) => void): Promise<void> {
    const label = await this.label();
    if (label === undefined) {
      const start = (await this.#read(0, LABEL.length)).toString();
      throw LABEL.startsWith(start) ? this.damaged() : notBackup(this.#path);
    }
    if (label.format > FORMAT) {
      throw new TapwellError(
        'bad-file',
        `The backup ${this.#path} has format ${label.format}, and this Tapwell reads up to ${FORMAT}.`,
        { hint: 'Upgrade Tapwell; nothing was changed.' },
      );
    }
    const hash = createHash('sha256');
    const end = Math.max(0, this.#size - TAIL_BYTES);
    const buffer = Buffer.allocUnsafe(PART_BYTES);
    for (let at = 0; at < end; at += PART_BYTES) {
      onProgress(at / end);
      hash.update(await this.#read(at, Math.min(PART_BYTES, end - at), buffer));
    }
    const tail = await this.#read(end, TAIL_BYTES);
    if (!tail.equals(tailOf(hash.digest('hex')))) throw this.damaged();
  }

  /** The share of the file that lies before the next part. */
  get fractionRead(): number {
    return this.#position / this.#size;
  }

  /** Returns the name of the next member, without reading it. */
  async nextMember(): Promise<string> {
    return posix.dirname((await this.#nextEntry()).path);
  }

  /** Yields the content of the next member, which must have this name. */
  async *read(name: string): AsyncGenerator<Buffer, void> {
    if ((await this.nextMember()) !== name) throw this.damaged();
    for (let entry; posix.dirname((entry = await this.#nextEntry()).path) === name;) {
      this.#position = entry.start + padded(entry.size);
      const part = await this.#read(entry.start, entry.size);
      yield await promisify(gunzip)(part, {
        chunkSize: PART_BYTES / 8,
        maxOutputLength: PART_BYTES,
      }).catch(() => Promise.reject(this.damaged()));
    }
  }

  async readJson<Value>(name: string): Promise<Value> {
    const parts = [];
    for await (const part of this.read(name)) parts.push(part);
    return JSON.parse(Buffer.concat(parts).toString()) as Value;
  }

  damaged(): TapwellError {
    return new TapwellError('bad-file', `The backup ${this.#path} is cut short or damaged.`, {
      hint: 'Nothing was changed.',
    });
  }

  async #nextEntry(): Promise<Entry> {
    const entry = await this.#entryAt(this.#position);
    if (entry === undefined) throw this.damaged();
    return entry;
  }

  async #entryAt(position: number): Promise<Entry | undefined> {
    const block = await this.#read(position, BLOCK);
    try {
      const { cksumValid, path, size } = new Header(block);
      const valid = cksumValid && path !== undefined && size !== undefined && size < 2 * PART_BYTES;
      return valid ? { path, size, start: position + BLOCK } : undefined;
    } catch {
      return undefined;
    }
  }

  /** Returns fewer bytes only at the end of the file. */
  async #read(position: number, length: number, buffer = Buffer.allocUnsafe(length)) {
    let filled = 0;
    while (filled < length) {
      const { bytesRead } = await this.#file.read(
        buffer,
        filled,
        length - filled,
        position + filled,
      );
      if (bytesRead === 0) break;
      filled += bytesRead;
    }
    return buffer.subarray(0, filled);
  }
}

function headerOf(path: string, size: number): Buffer {
  const block = Buffer.alloc(BLOCK);
  const header = new Header({ path, size, type: 'File', mode: 0o600, mtime: new Date() });
  const needsExtension = header.encode(block);
  if (needsExtension) throw new Error(`The name ${path} does not fit in a tar header.`);
  return block;
}

function tailOf(digest: string): Buffer {
  const tail = Buffer.alloc(TAIL_BYTES);
  tail.write(`${digest}\n`);
  return tail;
}

function padded(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK;
}

function notBackup(path: string): TapwellError {
  return new TapwellError('bad-file', `${path} is not a backup of Tapwell, or is damaged.`, {
    hint: 'Name a file that `tapwell backup` wrote; nothing was changed.',
  });
}
