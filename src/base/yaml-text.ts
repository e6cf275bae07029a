/** Decodes a YAML file in any common encoding, and repairs indentation that YAML would reject. */
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from './encoding.js';
import { TapwellError } from './errors.js';
import { WesternTextCheck } from './western-text.js';

/**
 * Falls back to Windows-1252 if the bytes are not Unicode, and refuses text that seems to be in
 * another code page. The error does not quote the file, which may hold a password.
 */
export function decodeYaml(bytes: Buffer, path: string): { text: string; encoding: string } {
  const detected = unicodeEncodingOf(bytes) ?? 'utf-8';
  const encoding = detected === 'utf-8' && !isUtf8(bytes) ? 'windows-1252' : detected;
  const hasUtf8Mark = unicodeEncodingOf(bytes) === 'utf-8';
  const misfit = encoding === 'windows-1252' && new WesternTextCheck(hasUtf8Mark).findMisfit(bytes);
  if (misfit) {
    const reason = 'The text is not UTF-8, and the file does not show which encoding it is in.';
    throw new TapwellError('ambiguous-file', `${path}, line ${misfit.line}: ${reason}`, {
      hint: 'Save it as UTF-8.',
    });
  }
  return { text: normaliseWhitespace(iconv.decode(bytes, encoding)), encoding };
}

/** Replaces the tabs and no-break spaces that editors and web pages indent with by spaces. */
function normaliseWhitespace(source: string): string {
  const text = source.replace(/\r\n?/g, '\n').replace(/^([^:\n]*:)\u00a0/gm, '$1 ');
  // In a file that is indented with spaces, a tab after them is part of a description.
  if (!/^[\t\u00a0]/m.test(text)) return text;
  // A tab counts as one level, which is the smallest indentation by spaces in the file.
  const step = (text.match(/^ +(?=\S)/gm) ?? []).sort()[0] ?? '  ';
  return text.replace(/^[ \t\u00a0]+/gm, (indent) =>
    indent.replaceAll('\u00a0', ' ').replaceAll('\t', step),
  );
}
