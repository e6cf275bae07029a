/** Defines the result formats as ESA's archives write them, and finds one by its FORMAT name. */
import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import { csvFormat } from '../../formats/delimited/write.js';
import { jsonFormat } from '../../formats/json/write.js';
import { findOutputFormat } from '../../formats/result-formats.js';
import { votableFormat } from '../../formats/votable/write.js';
import type { OutputFormat } from '../../formats/write/writer.js';
import { asPlainText, withTextTimestamps } from './timestamps.js';

/** Formats a number like Java's `Double.toString`: `2016.0`, `1.0205575E-13`. */
export function javaFloat(text: string): string {
  const value = Number(text);
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return text;
  if (size === 0) return `${text}.0`;
  const isPlain = size >= 1e-3 && size < 1e7;
  const spelled = isPlain ? String(value) : value.toExponential().replace(/e\+?/, 'E');
  return spelled.replace(/^-?\d+(?=E|$)/, '$&.0');
}

const STYLE = { alwaysFraction: true, float: javaFloat };
const VOTABLE = withTextTimestamps(votableFormat({ serialization: 'BINARY2' }));
const CSV = csvFormat({ ...STYLE, mediaType: 'text/csv', lineEnd: '\n' });
const JSON_FORMAT = jsonFormat({ ...STYLE, describe: asPlainText });

const FORMATS = new Map([
  ['votable', VOTABLE],
  ['votable_plain', withTextTimestamps(votableFormat(STYLE))],
  ['votable_gzip', gzipped(VOTABLE)],
  ['csv', CSV],
  ['text/csv', CSV],
  ['json', JSON_FORMAT],
  ['application/json', JSON_FORMAT],
]);

/** Finds a format by name, falling back to the standard service's formats. */
export function findFormat(name = 'votable', client = ''): OutputFormat {
  const format =
    FORMATS.get(name.trim().toLowerCase()) ?? withTextTimestamps(findOutputFormat(name));
  // astroquery 0.4.6 can read FITS only if it is gzipped.
  return format.extension === 'fits' && client.startsWith('aqtappy') ? gzipped(format) : format;
}

export function withInfos(
  format: OutputFormat,
  infos: Readonly<Record<string, string>>,
): OutputFormat {
  const added = Object.entries(infos).map(([name, value]) => ({ name, value }));
  return {
    ...format,
    write: (result) => format.write({ ...result, infos: [...result.infos, ...added] }),
  };
}

/** Compresses a stream. If `chunks` fails, reading the returned stream throws that error. */
export function gzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return pipeline(Readable.from(chunks, { objectMode: false }), createGzip(), () => {});
}

function gzipped(format: OutputFormat): OutputFormat {
  return {
    ...format,
    mediaType: 'application/gzip',
    extension: `${format.extension}.gz`,
    write: (result) => gzip(format.write(result)),
  };
}
