/** Writes DataLink's table of links (DataLink 1.1, section 3). */
import { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import { COPY_NULL, copyText } from '../../formats/read/copy-text.js';
import { findOutputFormat } from '../../formats/result-formats.js';
import { VOTABLE_MEDIA_TYPE } from '../../formats/votable/write.js';
import type { OutputFormat, RowBatch } from '../../formats/write/writer.js';
import type { ServerContext } from '../../http/context.js';
import { withCharset } from '../../http/mount.js';
import { ResponseBody, sendPieces } from '../../http/response-body.js';
import { overflowHeader } from '../../http/routes/sync.js';
import type { Field } from '../../model/field.js';

export const DATALINK_ID = 'ivo://ivoa.net/std/DataLink#links-1.1';

/** A link has either `access_url` or `error_message`. */
export interface LinkRow {
  readonly ID: string;
  readonly access_url?: string;
  readonly service_def?: never;
  readonly error_message?: string;
  readonly description?: string;
  readonly semantics: string;
  readonly content_type?: string;
  readonly content_length?: number;
  readonly content_qualifier?: string;
  readonly link_auth?: 'true' | 'optional';
  readonly link_authorized?: boolean;
}

const TEXT = { datatype: 'char', arraysize: '*' } as const;

const FIELDS: readonly (Field & { name: keyof LinkRow })[] = [
  { name: 'ID', ...TEXT, ucd: 'meta.id;meta.main' },
  { name: 'access_url', ...TEXT, ucd: 'meta.ref.url' },
  { name: 'service_def', ...TEXT, ucd: 'meta.ref' },
  { name: 'error_message', ...TEXT, ucd: 'meta.code.error' },
  { name: 'description', ...TEXT, ucd: 'meta.note' },
  { name: 'semantics', ...TEXT, ucd: 'meta.code' },
  { name: 'content_type', ...TEXT, ucd: 'meta.code.mime' },
  { name: 'content_length', datatype: 'long', unit: 'byte', ucd: 'phys.size;meta.file' },
  { name: 'content_qualifier', ...TEXT },
  { name: 'link_auth', ...TEXT, ucd: 'meta.code' },
  { name: 'link_authorized', datatype: 'boolean', ucd: 'meta.code' },
];

/** The links are not rows of a query, so only a format that is written from text will do. */
export function readFormat(requested: string | undefined): OutputFormat {
  const format = findOutputFormat(requested);
  if (format.copyFormat !== 'text') {
    throw new TapwellError('unsupported-format', 'Links are not available in that format.', {
      hint: 'Ask for votable, csv, tsv or json.',
    });
  }
  if (format.mediaType !== VOTABLE_MEDIA_TYPE) return format;
  return { ...format, mediaType: `${VOTABLE_MEDIA_TYPE};content=datalink` };
}

export function sendLinks(
  { settings, queryContext }: ServerContext,
  reply: FastifyReply,
  format: OutputFormat,
  links: readonly LinkRow[],
  overflowed: boolean,
): Promise<void> {
  // The standard asks for `char`, but astropy cannot read other text than ASCII from it.
  const fields = FIELDS.map((field): Field => {
    const isAscii = links.every((link) => !/[^\0-\x7f]/.test(String(link[field.name])));
    return isAscii ? field : { ...field, datatype: 'unicodeChar' };
  });
  reply.type(withCharset(format.mediaType)).headers(overflowHeader(overflowed));
  const pieces = format.write({
    fields,
    infos: [{ name: 'standardID', value: DATALINK_ID }],
    batches: Readable.from(links.length > 0 ? [batchOf(links)] : []),
    overflowed: () => overflowed,
    spoolDirectory: queryContext.spool.directory,
    maxSpoolBytes: settings.limits.spoolBytes,
  });
  return sendPieces(new ResponseBody(reply, settings.limits), pieces);
}

function batchOf(links: readonly LinkRow[]): RowBatch {
  const lines = links.map((link) => `${FIELDS.map(({ name }) => cellOf(link[name])).join('\t')}\n`);
  let end = 0;
  const ends = Uint32Array.from(lines, (line) => (end += Buffer.byteLength(line)));
  const starts = ends.map((_, at) => ends[at - 1] ?? 0);
  return { bytes: Buffer.from(lines.join('')), count: lines.length, starts, ends };
}

function cellOf(value: LinkRow[keyof LinkRow]): string {
  if (typeof value === 'boolean') return value ? 't' : 'f';
  return value === undefined ? COPY_NULL : copyText(String(value));
}
