/** The text of a YAML file as people save it. */
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from './input/encoding.js';

/** YAML refuses the tabs and no-break spaces with which editors and web pages indent. */
export function decodeYaml(bytes: Buffer): { text: string; encoding: string } {
  const encoding = unicodeEncodingOf(bytes) ?? (isUtf8(bytes) ? 'utf-8' : 'windows-1252');
  const text = iconv
    .decode(bytes, encoding)
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t\u00a0]+/gm, (indent) =>
      indent.replaceAll('\u00a0', ' ').replace(/ {0,7}\t| {8}/g, ' '.repeat(8)),
    );
  return { text, encoding };
}
