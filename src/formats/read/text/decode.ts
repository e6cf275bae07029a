/** Detects a text file's encoding, and reads it as blocks of UTF-8 without a byte-order mark. */
import { isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../../base/encoding.js';
import { TapwellError } from '../../../base/errors.js';
import { countLines, WesternTextCheck } from '../../../base/western-text.js';
import { badFile, quoted } from '../errors.js';
import type { InputFile, ReadOptions } from '../reader.js';
import { ambiguous } from './ambiguous.js';
import type { TextOptions } from './options.js';

export type TextReadOptions = ReadOptions & TextOptions;

export interface TextFile extends InputFile {
  readonly encoding: string;
}

const BLOCK_BYTES = 256 * 1024;
const BOM = Buffer.from('\ufeff');

/** Detects the encoding from the whole file, and adds a note if it is not UTF-8. */
export async function openText(
  file: InputFile,
  options: TextReadOptions,
  notes: string[],
): Promise<TextFile> {
  if (options.encoding !== undefined && !iconv.encodingExists(options.encoding)) {
    throw new TapwellError('bad-parameter', `There is no encoding ${quoted(options.encoding)}.`, {
      hint: 'Examples are utf-8, utf-16le, windows-1252, windows-1251, macintosh and gbk.',
    });
  }
  const quiet = { signal: options.signal };
  const named = (await markedEncoding(file)) ?? options.encoding?.toLowerCase();
  if (named !== undefined && !/^utf-?8$/.test(named)) {
    notes.push(`The text is read as ${named}.`);
    return { ...file, encoding: named };
  }
  if (await holdsUtf8(file, quiet)) return { ...file, encoding: 'utf-8' };

  const example = await checkWestern(file, quiet, named !== undefined);
  notes.push(`The text is read as windows-1252, as in ${example}; --encoding names another.`);
  return { ...file, encoding: 'windows-1252' };
}

/**
 * Yields the file as UTF-8. Each block ends on a whole character, and its memory is reused for the
 * next block.
 */
export async function* utf8Blocks(file: TextFile, options: ReadOptions): AsyncGenerator<Buffer> {
  const blocks = rawBlocks(file, options);
  let first = true;
  for await (const block of file.encoding === 'utf-8' ? blocks : transcode(file, blocks)) {
    yield first && BOM.equals(block.subarray(0, BOM.length)) ? block.subarray(BOM.length) : block;
    first = false;
  }
}

async function* transcode(file: TextFile, blocks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = iconv.getDecoder(file.encoding);
  let line = 1;
  const encode = (text: string) => {
    // Code pages have no replacement character, so one in the output marks an undefined byte.
    const at = file.encoding.startsWith('utf') ? -1 : text.indexOf('\ufffd');
    line += countLines(at < 0 ? text : text.slice(0, at));
    if (at < 0) return Buffer.from(text);
    throw badFile(file, `The text is not ${file.encoding}.`, { place: `line ${line}` });
  };
  let held = '';
  for await (const block of blocks) {
    const text = held + decoder.write(block);
    held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    yield encode(text.slice(0, text.length - held.length));
  }
  yield encode(held + (decoder.end() ?? ''));
}

/** Yields the file's bytes in blocks, without splitting a UTF-8 character between two blocks. */
async function* rawBlocks(file: InputFile, options: ReadOptions): AsyncGenerator<Buffer> {
  const handle = await open(file.path);
  try {
    const { size } = await handle.stat();
    const buffer = Buffer.allocUnsafe(Math.min(size, BLOCK_BYTES));
    for (let position = 0; position < size;) {
      options.signal?.throwIfAborted();
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
      if (bytesRead === 0) throw badFile(file, 'The file shrank while it was being read.');
      const length = position + bytesRead < size ? wholeCharacters(buffer, bytesRead) : bytesRead;
      position += length;
      yield buffer.subarray(0, length);
      options.onProgress?.(position / size);
    }
  } finally {
    await handle.close();
  }
}

function wholeCharacters(bytes: Buffer, length: number): number {
  for (let at = length - 1; at > 0 && at >= length - 3 && bytes[at]! >= 0x80; at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return length;
}

async function markedEncoding(file: InputFile): Promise<string | undefined> {
  for await (const block of rawBlocks(file, {})) return unicodeEncodingOf(block);
  return undefined;
}

async function holdsUtf8(file: InputFile, options: ReadOptions): Promise<boolean> {
  for await (const block of rawBlocks(file, options)) if (!isUtf8(block)) return false;
  return true;
}

/** Throws unless the file is plausible as Windows-1252. Returns an example word for the note. */
async function checkWestern(file: InputFile, options: ReadOptions, mustBeUtf8: boolean) {
  const check = new WesternTextCheck(mustBeUtf8);
  for await (const block of rawBlocks(file, options)) {
    const misfit = check.findMisfit(block);
    if (misfit === undefined) continue;
    throw ambiguous(
      file,
      `line ${misfit.line}`,
      `${quoted(misfit.word)} is not UTF-8, and the file does not show which encoding it is in.`,
      'Save the file as UTF-8, or name its encoding with --encoding windows-1252, windows-1251, gbk or another.',
    );
  }
  return check.example && `${quoted(check.example.word)} on line ${check.example.line}`;
}
