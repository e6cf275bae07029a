/** Detects a file's format from its first bytes, or throws an error that says what the file is. */
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../base/encoding.js';
import { isIpac } from '../ipac/recognise.js';
import { isSextractor } from '../sextractor/header.js';
import { badFile } from './errors.js';
import type { InputFile } from './reader.js';

export const INPUT_FORMATS = [
  'votable',
  'fits',
  'parquet',
  'ecsv',
  'json',
  'xlsx',
  'cds',
  'ipac',
  'sextractor',
  'delimited',
] as const;

export type InputFormat = (typeof INPUT_FORMATS)[number];

/** `recognise` needs this many bytes from the start of a file. */
export const HEAD_BYTES = 64 * 1024;

const SUPPORTED =
  'Tables are read from VOTable, FITS, Parquet, xlsx, CSV, TSV, RDB, ECSV, TAP JSON, CDS, IPAC and SExtractor.';
const UNPACK = 'Unpack it first; only gzip is read directly.';

/** Lists the files that are not tables. The patterns match the first bytes in hexadecimal. */
const NOT_TABLES: readonly (readonly [RegExp, what: string, hint: string])[] = [
  [
    /^d0cf11e0/,
    'an old or encrypted Excel workbook, or another Office file',
    'Save it as xlsx or CSV, without a password.',
  ],
  [/^425a683.(314159|177245)/, 'compressed with bzip2', UNPACK],
  [/^fd377a585a00/, 'compressed with xz', UNPACK],
  [/^28b52ffd/, 'compressed with Zstandard', UNPACK],
  [/^1f9d/, 'compressed with compress', UNPACK],
  [/^(377abcaf|526172211a|.{514}7573746172(00|202000))/, 'an archive of files', UNPACK],
  [/^(89504e47|ffd8ff|474946383[79]61|49492a00|4d4d002a)/, 'an image', SUPPORTED],
  [/^255044462d/, 'a PDF document', SUPPORTED],
  [/^89484446/, 'an HDF5 file', SUPPORTED],
  [/^53514c69746520666f726d6174/, 'an SQLite database', SUPPORTED],
  [/^4152524f5731/, 'an Arrow (Feather) file', SUPPORTED],
];

/** These unsupported text tables would otherwise be misread as one column, or as ragged rows. */
const OTHER_TABLES: readonly (readonly [RegExp, what: string])[] = [
  [/^\\begin\{(?:tabular|table|deluxetable|longtable)/m, 'a LaTeX table'],
  [/^#N .*\r?\n#U .*\r?\n#F /m, "a table of IRAF's DAOPHOT"],
  [/^<VOTABLE\b/m, 'a VOTable with other text above it'],
];

const JSON_COMMENTS = /^(?:(?:\/\/.*|\/\*[^]*?\*\/)\s*)+/;
const JSON_START = /^(?:\{\s*(?:["}]|\/[/*])|\[\s*[[{\]])/;

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

export function recognise(head: Buffer, file: InputFile): InputFormat {
  if (head.toString('latin1', 0, 9) === 'SIMPLE  =') return 'fits';
  const start = head.toString('hex', 0, 300);
  // A CSV may start with a column PAR1, so the Thrift header of a page or footer must follow.
  if (/^50415231[01][^9ad]/.test(start)) return 'parquet';
  // Only the directory at its end shows whether a zip archive is a workbook, so the reader checks.
  if (/^504b(0304|0506)/.test(start)) return 'xlsx';
  for (const [pattern, what, hint] of NOT_TABLES) {
    if (pattern.test(start)) throw badFile(file, `This is not a table: it is ${what}.`, { hint });
  }
  return recogniseText(iconv.decode(head, unicodeEncodingOf(head) ?? 'latin1').trimStart(), file);
}

function recogniseText(text: string, file: InputFile): InputFormat {
  if (text === '') throw badFile(file, 'The file is empty.');
  if (text.includes('\0') && !isPadded(text)) {
    throw badFile(file, 'This is binary data of an unknown kind.', { hint: SUPPORTED });
  }
  // A CSV's first column may be called "<z>" or "[Fe/H]", so the first character is not enough.
  if (/^<([?!]|(\w+:)?VOTABLE\b|(html|head|body|table)\b|[\w:]+\s+[\w:]+=)/i.test(text)) {
    if (/<(\w+:)?VOTABLE\b/i.test(text) || !/<(html|head|body|table)\b/i.test(text))
      return 'votable';
    throw badFile(file, 'This is not a table: it is an HTML page.', {
      hint: 'If it was downloaded, the link may have led to a login or error page.',
    });
  }
  if (/^#\s*%ECSV/.test(text)) return 'ecsv';
  if (JSON_START.test(text.replace(JSON_COMMENTS, ''))) return 'json';
  if (/^ {0,8}Byte-(by|per)-byte +Description/im.test(text)) return 'cds';
  if (isIpac(text)) return 'ipac';
  if (isSextractor(text)) return 'sextractor';
  for (const [pattern, what] of OTHER_TABLES) {
    if (!pattern.test(text)) continue;
    throw badFile(file, `This is ${what}, which is not read.`, {
      hint: 'Have astropy or TOPCAT save it as VOTable, or pass --format delimited if it is CSV.',
    });
  }
  return 'delimited';
}

/**
 * Tells text that is padded with NULs, as some fixed-width exports are, from binary data, which has
 * other control bytes as well.
 */
function isPadded(text: string): boolean {
  // eslint-disable-next-line no-control-regex
  return /^[^\0].*[\r\n]/.test(text) && !/[\x01-\x08\x0e-\x19]/.test(text);
}
