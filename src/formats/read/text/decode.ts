/** Detects a text file's encoding, and reads it as blocks of UTF-8 without a byte-order mark. */
import { isAscii, isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../../base/encoding.js';
import { TapwellError } from '../../../base/errors.js';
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

/** Matches a run of letters and non-ASCII bytes in text that was decoded as Latin-1. */
const WORD = /[A-Za-z\x80-\xff]+/g;
const PUNCTUATION = /[\u00a0°±µ²³×·‘’“”«»–—…€©®´¿¡§½¼¾™•]/;

/**
 * Checks that the file is plausible as Windows-1252, and returns an example word for the note.
 * Bytes do not identify their code page, but text in another one decodes to nonsense: symbols
 * inside words, or words made only of accented letters.
 */
async function checkWestern(file: InputFile, options: ReadOptions, mustBeUtf8: boolean) {
  let line = 1;
  let example: string | undefined;
  let utf8 = mustBeUtf8;
  let invalid: { line: number; word: string } | undefined;
  for await (const block of rawBlocks(file, options)) {
    const text = block.toString('latin1');
    const lineAt = (index: number) => line + countLines(text.slice(0, index));
    for (const match of isAscii(block) ? [] : text.matchAll(WORD)) {
      if (!/[\x80-\xff]/.test(match[0])) continue;
      const bytes = Buffer.from(match[0], 'latin1');
      const word = iconv.decode(bytes, 'windows-1252');
      if (isUtf8(bytes)) utf8 = true;
      else invalid ??= { line: lineAt(match.index), word: bytes.toString() };
      if (invalid && utf8) throw unknownEncoding(file, invalid.line, invalid.word);
      if (utf8) continue;
      if (!looksWestern(word)) throw unknownEncoding(file, lineAt(match.index), bytes.toString());
      example ??= `${quoted(word)} on line ${lineAt(match.index)}`;
    }
    line = lineAt(text.length);
  }
  return example;
}

function looksWestern(word: string): boolean {
  if (/[^A-Za-z]{4}/.test(word) || /[a-z][À-ÝŒŠ]|[a-z][²³±¿¡§½¼¾][a-z]/.test(word)) return false;
  return word.split(PUNCTUATION).every((part) => {
    if (!/[A-Za-z]/.test(part)) return /^[àéèÀÉÈÅ]?$/.test(part);
    return !/[^A-Za-zÀ-ÖØ-öø-ýŒœŠš]/.test(part);
  });
}

function unknownEncoding(file: InputFile, line: number, word: string): TapwellError {
  return ambiguous(
    file,
    `line ${line}`,
    `${quoted(word)} is not UTF-8, and the file does not show which encoding it is in.`,
    'Name it with --encoding, such as windows-1252, windows-1251 or gbk, or save the file as UTF-8.',
  );
}

export function countLines(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
