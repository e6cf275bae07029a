/**
 * Reads the options in the fragment of an upload's URI, as in `UPLOAD=u,param:file#table=2`. They
 * do for an upload what flags do for an import. A fragment stays with its upload when a job's other
 * uploads change, and is never sent to the server that a URL names.
 */
import { quote } from '../base/quote.js';
import type { OpenOptions } from '../formats/open-table.js';
import { badParameter } from './parameters.js';

export type UploadOptions = Pick<OpenOptions, 'fromTable'>;

/** Maps each key of the fragment to a function that parses its value. */
const OPTIONS = new Map<string, (value: string) => UploadOptions>([
  ['table', (fromTable) => ({ fromTable })],
]);

/** Any other `#` is part of the name of a multipart part, or is a URL's ordinary fragment. */
const FRAGMENT = new RegExp(`#(?=(?:${[...OPTIONS.keys()].join('|')})=)`, 'i');

/** Splits an upload's URI into the address of the file and the text of its options. */
export function splitUploadUri(uri: string): { address: string; fragment: string } {
  const at = uri.search(FRAGMENT);
  if (at < 0) return { address: uri, fragment: '' };
  return { address: uri.slice(0, at), fragment: uri.slice(at + 1) };
}

export function readUploadOptions(uri: string): UploadOptions {
  let options: UploadOptions = {};
  // A plus sign is common in the names of tables (J/A+A/...), so it does not stand for a space.
  const pairs = new URLSearchParams(splitUploadUri(uri).fragment.replaceAll('+', '%2B'));
  for (const [key, value] of pairs) {
    const parse = OPTIONS.get(key.toLowerCase());
    if (parse === undefined) {
      const known = [...OPTIONS.keys()].join(', ');
      throw badParameter(`An upload has no option ${quote(key)}.`, `The options are: ${known}.`);
    }
    options = { ...options, ...parse(value) };
  }
  return options;
}
