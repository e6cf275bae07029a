/** Opens the zip archive of a workbook, and streams its XML parts within the limits on size. */
import zlib from 'node:zlib';
import { type Entry, openPromise, type ZipFile } from 'yauzl';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { grouped } from '../../base/words.js';
import { badFile, quoted } from '../read/errors.js';
import { checkBytes } from '../read/limits.js';
import type { InputFile, ReadOptions } from '../read/reader.js';
import { type Decode, decoderFor } from '../votable/read-text.js';
import { type XmlHandler, XmlReader } from '../votable/read-xml.js';

export type PartHandler = Pick<XmlHandler, 'open'> & Partial<Pick<XmlHandler, 'close' | 'text'>>;

const MAX_ENTRIES = 20_000;

/**
 * A sheet shrinks to between a fifth and a fiftieth of its size, and a zip bomb to a thousandth.
 * This refuses a bomb even in an import, which has no limit on bytes. Small parts are exempt.
 */
const MAX_COMPRESSION_RATIO = 200;
const SMALL_PART_BYTES = 8 * 2 ** 20;

export class Archive {
  /** Holds the parts that have been counted towards the limit on bytes. */
  private readonly counted = new Set<Entry>();
  private countedBytes = 0;

  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
    readonly file: InputFile,
    private readonly options: ReadOptions,
  ) {}

  /** Reads the archive's directory. The caller must close the archive. */
  static async open(file: InputFile, options: ReadOptions): Promise<Archive> {
    let zip: ZipFile | undefined;
    try {
      // yauzl fails as soon as an entry exceeds its declared size, so that size can be trusted.
      zip = await openPromise(file.path, { autoClose: false, validateEntrySizes: true });
      if (zip.entryCount > MAX_ENTRIES) throw tooLarge(file, `${grouped(MAX_ENTRIES)} zip entries`);
      const entries = new Map<string, Entry>();
      for await (const entry of zip.eachEntry()) {
        options.signal?.throwIfAborted();
        entries.set(entry.fileName.toLowerCase(), entry);
      }
      return new Archive(zip, entries, file, options);
    } catch (error) {
      zip?.close();
      options.signal?.throwIfAborted();
      throw explain(error, file);
    }
  }

  /** Part names are not case-sensitive (ECMA-376 part 2, "Part Name Equivalence"). */
  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** Parses a whole part. Use it for a part whose content is kept in memory. */
  async parse(part: string, maxBytes: number, handler: PartHandler): Promise<void> {
    if (this.entryOf(part).uncompressedSize > maxBytes) {
      throw tooLarge(this.file, `${grouped(maxBytes)} bytes in ${quoted(part)}`);
    }
    for await (const fraction of this.stream(part, handler)) void fraction;
  }

  /** Parses a part piece by piece. After each piece, yields the fraction that has been read. */
  async *stream(part: string, handler: PartHandler): AsyncGenerator<number, void> {
    const entry = this.entryOf(part);
    const place = { ...this.file, name: `${this.file.name}, ${part}` };
    const xml = new XmlReader(place, { ...IGNORE, ...handler });
    let decode: Decode | undefined;
    let done = 0;
    for await (const bytes of this.bytesOf(entry)) {
      this.options.signal?.throwIfAborted();
      decode ??= decoderFor(bytes, place, {});
      xml.write(decode(bytes));
      yield (done += bytes.length) / entry.uncompressedSize;
    }
    xml.write(decode?.() ?? '');
    xml.end();
  }

  close(): void {
    this.zip.close();
  }

  /** Finds a part, and checks its declared size before any of it is decompressed. */
  private entryOf(part: string): Entry {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw badFile(this.file, `The workbook lacks its part ${quoted(part)}.`);
    const { uncompressedSize: size, compressedSize } = entry;
    if (!this.counted.has(entry)) this.countedBytes += size;
    this.counted.add(entry);
    checkBytes(this.countedBytes, this.file, this.options);
    if (size > SMALL_PART_BYTES && size > MAX_COMPRESSION_RATIO * compressedSize) {
      throw tooLarge(this.file, `${MAX_COMPRESSION_RATIO} bytes for each compressed byte`);
    }
    return entry;
  }

  private async *bytesOf(entry: Entry): AsyncGenerator<Buffer, void> {
    // Node has had this since 20.15. yauzl leaves the checksum to its caller.
    const crc32 = zlib.crc32 as typeof zlib.crc32 | undefined;
    let checksum = 0;
    try {
      if (entry.isEncrypted()) throw badFile(this.file, 'The zip archive is encrypted.');
      const stream = await this.zip.openReadStreamPromise(entry);
      for await (const bytes of stream as AsyncIterable<Buffer>) {
        checksum = crc32?.(bytes, checksum) ?? 0;
        yield bytes;
      }
      if (crc32 && checksum !== entry.crc32) throw new Error('a checksum does not match');
    } catch (error) {
      throw explain(error, this.file);
    }
  }
}

const IGNORE: Omit<XmlHandler, 'open'> = {
  close() {},
  text() {},
  comment() {},
  skim: (_xml, at) => at,
};

function tooLarge(file: InputFile, limit: string): TapwellError {
  return new TapwellError('too-large', `${file.name} has more than the limit of ${limit}.`);
}

/** yauzl and zlib throw plain errors for a damaged archive. A failure of the system is kept. */
function explain(cause: unknown, file: InputFile): unknown {
  if (cause instanceof TapwellError || /^E(IO|MFILE|NOMEM)$/.test(codeOf(cause) ?? ''))
    return cause;
  const detail = quoted(messageOf(cause));
  return badFile(file, `This zip archive or a workbook in it is damaged or cut short: ${detail}`, {
    cause,
  });
}
