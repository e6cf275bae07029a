/**
 * Reads the entries of a Parquet column chunk one at a time. Only one page is kept in memory,
 * because a row group may hold a gigabyte.
 */
import type { ColumnChunk, CompressionCodec, Encoding, PageHeader } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { TapwellError } from '../../base/errors.js';
import { badFile } from '../read/errors.js';
import { checkBytes } from '../read/limits.js';
import { readAtSync } from '../read/read-at.js';
import type { OpenFile } from '../read/with-file.js';
import { ByteReader, Damaged, skipThrift } from './read-bytes.js';
import { decompress } from './read-codecs.js';
import { hybrid, type Next, type Physical, valueDecoder } from './read-encodings.js';
import { countOf, type Leaf } from './read-footer.js';
import { LARGE_PAGE_BYTES, Spill, WINDOW_BYTES } from './read-spill.js';

/** Limits the total size of the pages that all columns hold at one time. */
const MAX_HELD_BYTES = 512 * 2 ** 20;
/** A decoded dictionary value takes roughly this much memory in addition to its own bytes. */
const DICTIONARY_ENTRY_BYTES = 32;
/** These sizes are tried in turn. A header is short unless its statistics quote long values. */
const HEADER_READS = [1024, 2 ** 20];

const MAX_EMPTY_PAGES = 16;

/**
 * Enforces the limits on one pass over a file, by counting the bytes that are really decompressed.
 */
export class Budget {
  private unpacked = 0;
  private held = 0;

  readonly spill: Spill;

  constructor(readonly source: OpenFile) {
    this.spill = new Spill(source.options.spoolDirectory);
  }

  unpack(bytes: number): void {
    checkBytes((this.unpacked += bytes), this.source.file, this.source.options);
  }

  hold(bytes: number): void {
    if ((this.held += bytes) <= MAX_HELD_BYTES) return;
    const reason = `${this.source.file.name} has pages that take more than the limit of 512 MiB at once.`;
    throw new TapwellError('too-large', reason, { hint: 'Write it with smaller row groups.' });
  }
}

export class ColumnCursor<T> {
  private readonly codec: CompressionCodec;
  private position: number;
  private leftInChunk: number;
  private leftInPage = 0;
  private dictionary: T[] = [];
  private readonly held = { page: 0, dictionary: 0 };
  private nextRepetition: Next<number> = () => 0;
  private nextDefinition: Next<number> = () => 0;
  private peeked: number | undefined;
  /** Reads the value of the entry just taken. Call it only at the maximum definition level. */
  value: Next<T> = () => {
    throw new Damaged('a value comes before any page');
  };

  constructor(
    private readonly leaf: Leaf,
    { meta_data: metadata, file_path: path }: ColumnChunk,
    private readonly convert: (value: Physical) => T,
    private readonly budget: Budget,
  ) {
    if (path) {
      throw badFile(
        budget.source.file,
        'The Parquet file names other files, and such are never opened.',
      );
    }
    if (!metadata) throw new Damaged('a column has no metadata');
    this.codec = metadata.codec;
    this.position = countOf(metadata.dictionary_page_offset || metadata.data_page_offset);
    this.leftInChunk = countOf(metadata.num_values);
  }

  get ended(): boolean {
    return this.leftInChunk === 0;
  }

  /**
   * Peeks at the next entry's repetition level, which is 0 at the start of a row and at the end.
   */
  repetition(): number {
    if (this.ended) return 0;
    for (let pages = 0; this.leftInPage === 0; pages++) {
      if (pages === MAX_EMPTY_PAGES) throw new Damaged('page after page has no values');
      this.readPage();
    }
    return (this.peeked ??= this.nextRepetition());
  }

  /** Takes the next entry, and returns its definition level. */
  take(): number {
    if (this.ended) throw new Damaged('a column has too few values');
    this.repetition();
    this.peeked = undefined;
    this.leftInChunk--;
    this.leftInPage--;
    return this.nextDefinition();
  }

  release(): void {
    this.hold('page', 0);
    this.hold('dictionary', 0);
  }

  private hold(what: 'page' | 'dictionary', bytes: number): void {
    this.budget.hold(bytes - this.held[what]);
    this.held[what] = bytes;
  }

  private readPage(): void {
    const header = this.readHeader();
    const [packed, length] = [
      countOf(header.compressed_page_size),
      countOf(header.uncompressed_page_size),
    ];
    const { handle, size } = this.budget.source;
    if (this.position + packed > size) throw new Damaged('a page lies beyond the end of the file');
    this.budget.unpack(Math.max(length, packed, 1));
    this.hold(header.type === 'DICTIONARY_PAGE' ? 'dictionary' : 'page', Math.max(length, packed));
    const bytes = readAtSync(handle, this.position, packed);
    this.position += packed;

    const {
      dictionary_page_header: dictionary,
      data_page_header: v1,
      data_page_header_v2: v2,
    } = header;
    if (header.type === 'DICTIONARY_PAGE' && dictionary) {
      this.readDictionary(decompress(this.codec, bytes, length), countOf(dictionary.num_values));
    } else if (header.type === 'DATA_PAGE' && v1) {
      const page = new ByteReader(decompress(this.codec, bytes, length));
      const levels = (max: number, encoding: Encoding) => {
        if (max > 0 && encoding !== 'RLE') throw new Damaged(`levels in ${encoding} are not read`);
        return levelsOf(page.take(max === 0 ? 0 : page.uint32()), max);
      };
      this.nextRepetition = levels(this.leaf.lists.length, v1.repetition_level_encoding);
      this.nextDefinition = levels(this.leaf.maxDefinition, v1.definition_level_encoding);
      this.beginValues(page, v1.encoding, countOf(v1.num_values));
    } else if (header.type === 'DATA_PAGE_V2' && v2) {
      const page = new ByteReader(bytes);
      const levels = (max: number, size: number) => levelsOf(page.take(countOf(size)), max);
      this.nextRepetition = levels(this.leaf.lists.length, v2.repetition_levels_byte_length);
      this.nextDefinition = levels(this.leaf.maxDefinition, v2.definition_levels_byte_length);
      const codec = v2.is_compressed === false ? 'UNCOMPRESSED' : this.codec;
      const values = decompress(codec, bytes.subarray(page.offset), countOf(length - page.offset));
      this.beginValues(new ByteReader(values), v2.encoding, countOf(v2.num_values));
    } else if (header.type !== 'INDEX_PAGE') {
      throw new Damaged('a page is of no known type');
    }
  }

  private readHeader(): PageHeader {
    let failure: unknown;
    for (const length of HEADER_READS) {
      const reader = new ByteReader(readAtSync(this.budget.source.handle, this.position, length));
      try {
        skipThrift(new ByteReader(reader.bytes));
      } catch (error) {
        failure = error;
        continue;
      }
      const header = reader.decode(parquetHeader);
      this.position += reader.offset;
      return header;
    }
    throw failure;
  }

  private readDictionary(bytes: Buffer, count: number): void {
    this.hold('dictionary', bytes.length + count * DICTIONARY_ENTRY_BYTES);
    const next = valueDecoder('PLAIN', this.leaf.element, new ByteReader(bytes), count);
    this.dictionary = [];
    while (this.dictionary.length < count) this.dictionary.push(this.convert(next()));
  }

  private beginValues(whole: ByteReader, encoding: Encoding, count: number): void {
    if (count > this.leftInChunk) throw new Damaged('a page has too many values');
    this.leftInPage = count;
    const page = encoding === 'PLAIN' ? this.spillIfLarge(whole) : whole;
    if (encoding?.startsWith('DELTA')) this.hold('page', page.bytes.length + 8 * count);
    // A page of nulls may have no value bytes, so the decoder is created for the first value.
    this.value = () => {
      const isIndexed = encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY';
      this.value = isIndexed ? this.indexedValues(page) : this.directValues(page, encoding, count);
      return this.value();
    };
  }

  private spillIfLarge(page: ByteReader): ByteReader {
    if (page.remaining <= LARGE_PAGE_BYTES) return page;
    this.hold('page', page.offset + WINDOW_BYTES);
    return this.budget.spill.add(page.take(page.remaining));
  }

  private directValues(page: ByteReader, encoding: Encoding, count: number): Next<T> {
    const next = valueDecoder(encoding, this.leaf.element, page, count);
    return () => this.convert(next());
  }

  private indexedValues(page: ByteReader): Next<T> {
    const { dictionary } = this;
    const next = hybrid(page, page.byte());
    return () => {
      const index = next();
      if (index >= dictionary.length) throw new Damaged('an index lies beyond its dictionary');
      return dictionary[index]!;
    };
  }
}

/** Returns a level decoder. The bytes are copied so that the rest of the page can be freed. */
function levelsOf(bytes: Buffer, max: number): Next<number> {
  return hybrid(new ByteReader(Buffer.from(bytes)), 32 - Math.clz32(max));
}
