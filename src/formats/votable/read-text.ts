/** Streams an XML file as text, decoded according to its byte-order mark or its declaration. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../base/encoding.js';
import { badFile, quoted } from '../read/errors.js';
import { checkBytes } from '../read/limits.js';
import type { InputFile, ReadOptions } from '../read/reader.js';

export interface XmlOptions extends ReadOptions {
  /** Overrides the declared encoding, but not a byte-order mark. */
  readonly encoding?: string;
  /** Keeps values whole even in an old document. See `DeclaredField.trimsToFit`. */
  readonly verbatim?: boolean;
}

/** Decodes the next bytes. It is called without an argument at the end of the file. */
export type Decode = (bytes?: Buffer) => string;

const DECLARED_ENCODING = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']+)/;

export async function* xmlText(file: InputFile, options: XmlOptions): AsyncGenerator<string, void> {
  const { size } = await stat(file.path);
  checkBytes(size, file, options);
  let decode: Decode | undefined;
  let done = 0;
  for await (const bytes of createReadStream(file.path) as AsyncIterable<Buffer>) {
    options.signal?.throwIfAborted();
    decode ??= decoderFor(bytes, file, options);
    yield decode(bytes);
    options.onProgress?.((done += bytes.length) / size);
  }
  if (decode) yield decode();
}

/** Chooses the decoder for a document from its first bytes. */
export function decoderFor(head: Buffer, file: InputFile, options: XmlOptions): Decode {
  const declared = DECLARED_ENCODING.exec(head.toString('latin1', 0, 1024))?.[1];
  // .NET declares UTF-16 in files that are not. A declaration that reads as ASCII cannot be UTF-16.
  const plausible = /^(utf-?(16|32)|ucs|(us-)?ascii)/i.test(declared ?? '') ? undefined : declared;
  const encoding: string = unicodeEncodingOf(head) ?? options.encoding ?? plausible ?? 'utf-8';
  if (/^utf-?8$/i.test(encoding)) return strictUtf8(file);
  const unknown = `The encoding ${quoted(encoding)} is unknown.`;
  if (!iconv.encodingExists(encoding)) throw badFile(file, unknown);
  const decoder = iconv.getDecoder(encoding);
  return (bytes) => (bytes ? decoder.write(bytes) : (decoder.end() ?? ''));
}

function strictUtf8(file: InputFile): Decode {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch (cause) {
      if (!bytes) throw badFile(file, 'The document is cut short inside a character.', { cause });
      throw badFile(file, 'The text is not UTF-8, and declares no other encoding.', {
        hint: 'Save it as UTF-8, or begin it with such as <?xml version="1.0" encoding="windows-1252"?>.',
        cause,
      });
    }
  };
}
