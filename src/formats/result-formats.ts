/** The result formats on offer, and which of them a RESPONSEFORMAT asks for (DALI 1.1, section 3.4.3). */
import { TapwellError } from '../base/errors.js';
import { csvFormat, SPREADSHEET_CSV, TSV } from './delimited/write.js';
import { ECSV } from './ecsv/write.js';
import { FITS } from './fits/write.js';
import { HTML } from './html/write.js';
import { jsonFormat } from './json/write.js';
import { ALIGNED_TEXT } from './text/write.js';
import { VOTABLE_MEDIA_TYPE, votableFormat } from './votable/write.js';
import type { Serialization } from './votable/write-fields.js';
import type { OutputFormat } from './write/writer.js';

/** A format as `/capabilities` lists it (TAPRegExt 1.0, section 2.4). */
export interface OutputFormatEntry {
  readonly mediaType: string;
  readonly aliases: readonly string[];
  readonly ivoId?: string;
}

interface Offer {
  readonly format: OutputFormat;
  readonly aliases: readonly string[];
  /** Names that other services use; accepted, but not advertised. */
  readonly synonyms?: readonly string[];
  readonly ivoId?: string;
}

const SERIALIZATION_IDS = { TABLEDATA: 'td', BINARY2: 'binary2', BINARY: 'binary' } as const;

function votable(
  serialization: Serialization,
  mediaType = `${VOTABLE_MEDIA_TYPE};serialization=${serialization}`,
): Pick<Offer, 'format' | 'ivoId'> {
  return {
    format: votableFormat({ serialization, mediaType }),
    ivoId: `ivo://ivoa.net/std/TAPRegExt#output-votable-${SERIALIZATION_IDS[serialization]}`,
  };
}

/** Its library is loaded on first use. */
const PARQUET: OutputFormat = {
  mediaType: 'application/vnd.apache.parquet',
  extension: 'parquet',
  copyFormat: 'binary',
  async *write(result) {
    const { writeParquet } = await import('./parquet/write.js');
    yield* writeParquet(result);
  },
};

const DEFAULT: Offer = {
  ...votable('TABLEDATA', VOTABLE_MEDIA_TYPE),
  aliases: ['votable'],
  synonyms: ['vot', 'xml'],
};

const OFFERS: readonly Offer[] = [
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
  { format: HTML, aliases: ['html'] },
  { format: ALIGNED_TEXT, aliases: ['text'], synonyms: ['txt', 'ascii'] },
];

export const OUTPUT_FORMATS: readonly OutputFormatEntry[] = OFFERS.map(
  ({ format, aliases, ivoId }) => ({ mediaType: format.mediaType, aliases, ivoId }),
);

const BY_NAME = new Map(
  OFFERS.flatMap(({ format, aliases, synonyms = [] }) =>
    [...aliases, ...synonyms].map((name) => [name, format] as const),
  ),
);

interface MediaType {
  readonly type: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/** In lower case. A `+` that was not escaped in a URL arrives as a space. */
function parseMediaType(text: string): MediaType {
  const [type = '', ...rest] = text.toLowerCase().split(';');
  const parameters = rest.map((parameter) => {
    const [name = '', value = ''] = parameter.replace(/["\s]/g, '').split('=');
    return [name, value] as const;
  });
  const spelled = type.replace(/votable +xml/, 'votable+xml').replace(/\s/g, '');
  return { type: spelled, parameters: new Map(parameters) };
}

const BY_MEDIA_TYPE = OFFERS.map(({ format }) => ({ format, ...parseMediaType(format.mediaType) }));

/** The parameters that choose among formats. DALI lets no answer contradict the request's. */
const CHOOSING = ['serialization', 'header', 'profile'];

const XML_TYPES = [VOTABLE_MEDIA_TYPE, 'text/xml', 'application/xml'];

export function findOutputFormat(requested: string | undefined): OutputFormat {
  if (requested === undefined || requested.trim() === '') return DEFAULT.format;
  const { type, parameters } = parseMediaType(requested);
  const named = BY_NAME.get(type);
  const format =
    named === undefined || parameters.size > 0
      ? findByMediaType(named?.mediaType.split(';')[0] ?? type, parameters, named)
      : named;
  if (format !== undefined) return format;
  const names = OFFERS.flatMap(({ aliases }) => aliases).join(', ');
  throw new TapwellError('unsupported-format', `There is no format "${requested.slice(0, 200)}".`, {
    hint: `The formats, all in UTF-8, are ${names}; their media types work too.`,
  });
}

/** `preferred` is taken if the parameters allow it. */
function findByMediaType(
  type: string,
  parameters: MediaType['parameters'],
  preferred: OutputFormat | undefined,
): OutputFormat | undefined {
  if (!/^utf-?8$/.test(parameters.get('charset') ?? 'utf-8')) return undefined;
  const xml = XML_TYPES.includes(type);
  const matches = BY_MEDIA_TYPE.filter(
    (offer) =>
      offer.type === (xml ? VOTABLE_MEDIA_TYPE : type) &&
      CHOOSING.every(
        (name) => !parameters.has(name) || parameters.get(name) === offer.parameters.get(name),
      ),
  );
  const format = (matches.find((offer) => offer.format === preferred) ?? matches[0])?.format;
  if (format === undefined || !xml) return format;

  // The answer names the type that was asked for, with its `content` if that is a plain token.
  const content = parameters.get('content') ?? '';
  const echo = /^[\w.+-]{1,64}$/.test(content) ? `;content=${content}` : '';
  return { ...format, mediaType: format.mediaType.replace(VOTABLE_MEDIA_TYPE, type) + echo };
}
