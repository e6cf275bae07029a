/**
 * Lists the result formats, and finds the one that a RESPONSEFORMAT parameter asks for (DALI 1.1,
 * section 3.4.3).
 */
import { TapwellError } from '../base/errors.js';
import { csvFormat, SPREADSHEET_CSV, TSV } from './delimited/write.js';
import { ECSV } from './ecsv/write.js';
import { FITS } from './fits/write.js';
import { HTML } from './html/write.js';
import { IPAC } from './ipac/write.js';
import { jsonFormat } from './json/write.js';
import { ALIGNED_TEXT } from './text/write.js';
import { VOTABLE_MEDIA_TYPE, votableFormat } from './votable/write.js';
import type { Serialization } from './votable/write-fields.js';
import type { OutputFormat } from './write/writer.js';

/** Describes a format for `/capabilities` (TAPRegExt 1.0, section 2.4). */
export interface OutputFormatEntry {
  readonly mediaType: string;
  readonly aliases: readonly string[];
  readonly ivoId?: string;
}

interface FormatEntry {
  readonly format: OutputFormat;
  readonly aliases: readonly string[];
  /** Other services use these names. They are accepted, but not advertised. */
  readonly synonyms?: readonly string[];
  readonly ivoId?: string;
}

const SERIALIZATION_IDS = { TABLEDATA: 'td', BINARY2: 'binary2', BINARY: 'binary' } as const;

function votable(
  serialization: Serialization,
  mediaType = `${VOTABLE_MEDIA_TYPE};serialization=${serialization}`,
): Pick<FormatEntry, 'format' | 'ivoId'> {
  return {
    format: votableFormat({ serialization, mediaType }),
    ivoId: `ivo://ivoa.net/std/TAPRegExt#output-votable-${SERIALIZATION_IDS[serialization]}`,
  };
}

/** The Parquet library is loaded on first use. */
const PARQUET: OutputFormat = {
  mediaType: 'application/vnd.apache.parquet',
  extension: 'parquet',
  copyFormat: 'binary',
  async *write(result) {
    const { writeParquet } = await import('./parquet/write.js');
    yield* writeParquet(result);
  },
};

const DEFAULT: FormatEntry = {
  ...votable('TABLEDATA', VOTABLE_MEDIA_TYPE),
  aliases: ['votable'],
  synonyms: ['vot', 'xml'],
};

const FORMATS: readonly FormatEntry[] = [
  DEFAULT,
  { ...votable('TABLEDATA', 'text/xml'), aliases: [] },
  {
    ...votable('TABLEDATA'),
    aliases: ['votable/td'],
    synonyms: ['votabletd', 'votable_plain', 'votable-tabledata', 'tabledata'],
  },
  {
    ...votable('BINARY2'),
    aliases: ['votable/b2'],
    synonyms: ['votableb2', 'votable-binary2', 'votable-binary2-inline', 'binary2'],
  },
  {
    ...votable('BINARY'),
    aliases: ['votable/b'],
    synonyms: ['votableb', 'votable-binary', 'votable-binary-inline', 'binary'],
  },
  { format: csvFormat(), aliases: ['csv'], synonyms: ['csv_header'] },
  { format: csvFormat({ header: false }), aliases: [], synonyms: ['csv_bare'] },
  { format: SPREADSHEET_CSV, aliases: ['csv-spreadsheet'] },
  { format: TSV, aliases: ['tsv'], synonyms: ['text/tsv'] },
  { format: jsonFormat(), aliases: ['json'], synonyms: ['text/json'] },
  { format: FITS, aliases: ['fits'], synonyms: ['application/x-fits'] },
  {
    format: PARQUET,
    aliases: ['parquet'],
    synonyms: ['application/parquet', 'application/x-parquet'],
  },
  { format: ECSV, aliases: ['ecsv'], synonyms: ['text/ecsv'] },
  { format: IPAC, aliases: ['ipac'], synonyms: ['ipac_table', 'ipac-table', 'ascii.ipac'] },
  { format: HTML, aliases: ['html'] },
  { format: ALIGNED_TEXT, aliases: ['text'], synonyms: ['txt', 'ascii'] },
];

export const OUTPUT_FORMATS: readonly OutputFormatEntry[] = FORMATS.map(
  ({ format, aliases, ivoId }) => ({ mediaType: format.mediaType, aliases, ivoId }),
);

const BY_NAME = new Map(
  FORMATS.flatMap(({ format, aliases, synonyms = [] }) =>
    [...aliases, ...synonyms].map((name) => [name, format] as const),
  ),
);

interface MediaType {
  readonly type: string;
  /** Names and values are in lower case, without quotes. */
  readonly parameters: ReadonlyMap<string, string>;
  /** Holds the value of `content` as it was written, if it is safe in a header. */
  readonly content?: string;
}

/** A quoted value may hold semicolons, and a URI may hold equals signs. */
const PARAMETER = /;([^=;]*)(?:=\s*("[^"]*"|[^;]*))?/g;
/** Matches printable ASCII, in quotes or bare, with no further quote or backslash. */
const SAFE_VALUE = /^("?)[ !#-[\]-~]{1,500}\1$/;

/**
 * Splits a media type into its type and parameters. A `+` that was not escaped in a
 * URL arrives as a space, so it is restored.
 */
function parseMediaType(text: string): MediaType {
  const [type = ''] = text.toLowerCase().split(';', 1);
  const parameters = new Map<string, string>();
  let content: string | undefined;
  for (const [, spacedName, spacedValue = ''] of text.matchAll(PARAMETER)) {
    const [name, value] = [spacedName!.trim().toLowerCase(), spacedValue.trim()];
    parameters.set(name, value.replace(/["\s]/g, '').toLowerCase());
    if (name === 'content' && SAFE_VALUE.test(value)) {
      content = value.startsWith('"') ? value : value.replaceAll(' ', '+');
    }
  }
  const spelled = type.replace(/votable +xml/, 'votable+xml').replace(/\s/g, '');
  return { type: spelled, parameters, content };
}

const BY_MEDIA_TYPE = FORMATS.map(({ format }) => ({
  format,
  ...parseMediaType(format.mediaType),
}));

/** These parameters select a format. DALI forbids a response that contradicts them. */
const SELECTING_PARAMETERS = ['serialization', 'header', 'profile'];

const XML_TYPES = [VOTABLE_MEDIA_TYPE, 'text/xml', 'application/xml'];

export function findOutputFormat(requested: string | undefined): OutputFormat {
  if (requested === undefined || requested.trim() === '') return DEFAULT.format;
  const { type, parameters, content } = parseMediaType(requested);
  const named = BY_NAME.get(type);
  const format =
    named === undefined || parameters.size > 0
      ? findByMediaType(named?.mediaType.split(';')[0] ?? type, parameters, named)
      : named;
  if (format !== undefined) return labelledAsRequested(format, type, content);
  const names = FORMATS.flatMap(({ aliases }) => aliases).join(', ');
  throw new TapwellError('unsupported-format', `There is no format "${requested.slice(0, 200)}".`, {
    hint: `The formats, all in UTF-8, are ${names}; their media types work too.`,
  });
}

/** Finds the format for a media type. If several match, `preferred` wins. */
function findByMediaType(
  type: string,
  parameters: MediaType['parameters'],
  preferred: OutputFormat | undefined,
): OutputFormat | undefined {
  if (!/^utf-?8$/.test(parameters.get('charset') ?? 'utf-8')) return undefined;
  const xml = XML_TYPES.includes(type);
  const matches = BY_MEDIA_TYPE.filter(
    (entry) =>
      entry.type === (xml ? VOTABLE_MEDIA_TYPE : type) &&
      SELECTING_PARAMETERS.every(
        (name) => !parameters.has(name) || parameters.get(name) === entry.parameters.get(name),
      ),
  );
  return (matches.find((entry) => entry.format === preferred) ?? matches[0])?.format;
}

/** DALI requires the response to have the media type that was requested, not a synonym of it. */
function labelledAsRequested(format: OutputFormat, type: string, content?: string): OutputFormat {
  const isMediaType = /^(application|text)\//.test(type);
  let mediaType = isMediaType ? format.mediaType.replace(/^[^;]*/, type) : format.mediaType;
  if (content !== undefined) mediaType += `;content=${content}`;
  return mediaType === format.mediaType ? format : { ...format, mediaType };
}
