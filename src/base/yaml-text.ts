/** The text of a YAML file as people save it. */
import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from './encoding.js';

/** Whatever is not valid Unicode is read as Windows-1252, which the caller may want to check. */
export function decodeYaml(bytes: Buffer): { text: string; encoding: string } {
  const marked = unicodeEncodingOf(bytes) ?? 'utf-8';
  const encoding = marked === 'utf-8' && !isUtf8(bytes) ? 'windows-1252' : marked;
  return { text: withPlainLayout(iconv.decode(bytes, encoding)), encoding };
}

/** YAML refuses the tabs and no-break spaces with which editors and web pages indent. */
function withPlainLayout(source: string): string {
  const text = source.replace(/\r\n?/g, '\n').replace(/^([^:\n]*:)\u00a0/gm, '$1 ');
  // In a file that is indented with spaces, a tab after them is part of a description.
  if (!/^[\t\u00a0]/m.test(text)) return text;
  // A tab is one step of indentation: as many spaces as the file's smallest.
  const step = (text.match(/^ +(?=\S)/gm) ?? []).sort()[0] ?? '  ';
  return text.replace(/^[ \t\u00a0]+/gm, (indent) =>
    indent.replaceAll('\u00a0', ' ').replaceAll('\t', step),
  );
}
