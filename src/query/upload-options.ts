/**
 * Reads the options in the fragment of an upload's URI, as in `UPLOAD=u,param:file#table=2`. They
 * do for an upload what flags do for an import. A fragment stays with its upload when a job's other
 * uploads change, and is never sent to the server that a URL names.
 */
import { quote } from '../base/quote.js';
import { INPUT_FORMATS, type OpenOptions } from '../formats/open-table.js';
import {
  DATE_ORDERS,
  decimalMarkOf,
  delimiterOf,
  type TextOptions,
} from '../formats/read/text/options.js';
import { badParameter, type Parameter } from './parameters.js';

export type UploadOptions = Pick<
  OpenOptions,
  'fromTable' | 'format' | keyof Omit<TextOptions, 'types'>
>;

interface UploadOption {
  /** Returns undefined for a bad value. `earlier` holds the options that came before. */
  readonly parse: (value: string, earlier: UploadOptions) => UploadOptions | undefined;
  /** Recognises the option's value in advice. An option without this is true or false. */
  readonly values?: RegExp;
}

const COUNT = /^(\d{1,9}|N)$/;

function choice<Key extends keyof UploadOptions>(
  key: Key,
  choices: readonly NonNullable<UploadOptions[Key] & string>[],
): UploadOption {
  const values = new RegExp(`^(${choices.join('|')})$`);
  return { values, parse: (value) => (values.test(value) ? { [key]: value } : undefined) };
}

function count(key: 'skip' | 'footer'): UploadOption {
  const parse = (value: string) => (/^\d{1,9}$/.test(value) ? { [key]: Number(value) } : undefined);
  return { values: COUNT, parse };
}

function toggle(key: 'header' | 'verbatim'): UploadOption {
  const parse = (value: string) =>
    /^(true|false)$/i.test(value) ? { [key]: /true/i.test(value) } : undefined;
  return { parse };
}

/** Each key has the name and meaning of a flag of `tapwell import`, but `table` is `--from-table`. */
export const UPLOAD_OPTIONS = new Map<string, UploadOption>([
  ['table', { values: /^(\d+|NAME|NUMBER)$/, parse: (fromTable) => ({ fromTable }) }],
  ['format', choice('format', INPUT_FORMATS)],
  ['encoding', { values: /-\d/, parse: (encoding) => ({ encoding }) }],
  ['delimiter', { values: /^(tab|space)$/, parse: (name) => ({ delimiter: delimiterOf(name) }) }],
  ['comment', { values: /^none$/, parse: (comment) => ({ comment }) }],
  [
    'decimal',
    {
      values: /^(point|comma)$/,
      parse: (name) => decimalMarkOf(name) && { decimal: decimalMarkOf(name) },
    },
  ],
  ['date-order', choice('dateOrder', DATE_ORDERS)],
  ['null', { values: /^NA$/, parse: (value, { nulls = [] }) => ({ nulls: [...nulls, value] }) }],
  ['skip', count('skip')],
  ['footer', count('footer')],
  ['header', toggle('header')],
  ['verbatim', toggle('verbatim')],
]);

/** Any other `#` is part of the name of a multipart part, or is a URL's ordinary fragment. */
const FRAGMENT = new RegExp(`#(?=(?:${[...UPLOAD_OPTIONS.keys()].join('|')})=)`, 'i');

/** Splits an upload's URI into the address of the file and the text of its options. */
export function splitUploadUri(uri: string): { address: string; fragment: string } {
  const at = uri.search(FRAGMENT);
  if (at < 0) return { address: uri, fragment: '' };
  return { address: uri.slice(0, at), fragment: uri.slice(at + 1) };
}

export function readUploadOptions(uri: string): UploadOptions {
  // A plus sign is common in the names of tables (J/A+A/...), so it does not stand for a space.
  const fragment = splitUploadUri(uri).fragment.replaceAll('+', '%2B');
  // Advice shows each option with its `#`, so that may also stand between two options.
  return parseUploadOptions(new URLSearchParams(fragment.split(FRAGMENT).join('&')));
}

export function parseUploadOptions(pairs: Iterable<Parameter>): UploadOptions {
  let options: UploadOptions = {};
  for (const [key, value] of pairs) {
    const option = UPLOAD_OPTIONS.get(key.toLowerCase());
    if (option === undefined) {
      const known = [...UPLOAD_OPTIONS.keys()].join(', ');
      throw badParameter(`An upload has no option ${quote(key)}.`, `The options are: ${known}.`);
    }
    const parsed = option.parse(value, options);
    if (parsed === undefined) {
      throw badParameter(`The upload option ${quote(key)} cannot be ${quote(value)}.`);
    }
    options = { ...options, ...parsed };
  }
  return options;
}
