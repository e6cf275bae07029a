/** An XML file in, its text out in pieces, decoded as its first bytes or its declaration say. */
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../base/encoding.js';
import { badFile, quoted } from '../read/errors.js';
import { checkBytes } from '../read/limits.js';
import type { InputFile, ReadOptions } from '../read/reader.js';

export interface XmlOptions extends ReadOptions {
  /** Overrules the declaration, but not a byte-order mark. */
  readonly encoding?: string;
  /** Trim no value to fit its declaration, however old the document is. */
  readonly verbatim?: boolean;
}

/** Takes the next bytes, or nothing at the end. */
type Decode = (bytes?: Buffer) => string;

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

function decoderFor(head: Buffer, file: InputFile, options: XmlOptions): Decode {
  const declared = DECLARED_ENCODING.exec(head.toString('latin1', 0, 1024))?.[1];
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says: .NET writes such.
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
