/** Writes a result as a VOTable in TABLEDATA, BINARY or BINARY2 (DALI 1.1, section 4.4). */
import type { Field } from '../../model/field.js';
import { binaryColumn, binaryRowEncoder, fixedSize } from '../write/binary-rows.js';
import { visitCells } from '../write/binary-values.js';
import { type Body, type Ending, textBody, writeWithEnding } from '../write/document.js';
import { lookAhead } from '../write/look-ahead.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { checkPaddedSize } from '../write/shape.js';
import { ColumnSurvey, surveyTextRows } from '../write/survey.js';
import type { ValueStyle } from '../write/text-rows.js';
import type { OutputFormat, Result, RowBatch } from '../write/writer.js';
import { declareField, needsSurvey, type Serialization } from './write-fields.js';
import { documentFrame, statusInfo, type Version } from './write-head.js';
import { isStringArray, jsonColumn } from './write-string-arrays.js';
import { tabledataEncoder } from './write-tabledata.js';

export const VOTABLE_MEDIA_TYPE = 'application/x-votable+xml';

/** The style applies to TABLEDATA only. */
export interface VotableOptions extends ValueStyle {
  readonly serialization?: Serialization;
  readonly mediaType?: string;
  readonly version?: Version;
}

export function votableFormat(options: VotableOptions = {}): OutputFormat {
  const {
    serialization = 'TABLEDATA',
    mediaType = VOTABLE_MEDIA_TYPE,
    version,
    ...style
  } = options;
  const text = serialization === 'TABLEDATA';
  return {
    mediaType,
    extension: 'vot',
    copyFormat: text ? 'text' : 'binary',
    async *write(result) {
      const source = result.batches[Symbol.asyncIterator]();
      try {
        const { fields, batches } = await declareFields(result.fields, source, serialization);
        const frame = documentFrame(fields, result, version);
        const head = `${frame.head}<DATA><${serialization}>\n`;
        // The encoders need to know which of the declared strings arrive as arrays.
        const stored = result.fields.map((field, i) => (isStringArray(field) ? field : fields[i]!));
        const body = text
          ? textBody(head, tabledataEncoder(stored, style))
          : streamBody(stored, fields, head, serialization);
        yield* writeWithEnding(
          { ...result, batches },
          body,
          (ending) => `</${serialization}></DATA>\n</TABLE>\n${statusAfterTable(ending)}`,
          frame.end,
        );
      } finally {
        await source.return?.();
      }
    },
  };
}

async function declareFields(
  fields: readonly Field[],
  source: AsyncIterator<RowBatch>,
  serialization: Serialization,
): Promise<Pick<Result, 'fields' | 'batches'>> {
  const surveys = fields.map((field) => new ColumnSurvey(field));
  const surveyRows = serialization === 'TABLEDATA' ? surveyTextRows : visitCells;
  const { complete, batches } = fields.some((field) => needsSurvey(field, serialization))
    ? await lookAhead(source, (batch) => surveyRows(batch, surveys))
    : { complete: false, batches: { [Symbol.asyncIterator]: () => source } };
  return {
    fields: surveys.map((survey) => declareField(survey, serialization, complete)),
    batches,
  };
}

function statusAfterTable(ending: Ending): string {
  if (ending.kind === 'failed') return statusInfo('ERROR', ending.message);
  return ending.kind === 'overflow' ? statusInfo('OVERFLOW') : '';
}

/**
 * Encodes binary rows as base64, one line for each chunk. Node encodes long runs at over 1 GB/s.
 */
function streamBody(
  stored: readonly Field[],
  fields: readonly Field[],
  head: string,
  serialization: Serialization,
): Body {
  checkPaddedSize(fields.reduce((sum, field) => sum + fixedSize(field), 0));
  const columns = fields.map((field, i) =>
    isStringArray(stored[i]!) ? jsonColumn(stored[i]!, field) : binaryColumn(field),
  );
  const rows = new OutputBuffer();
  let before = `${head}<STREAM encoding="base64">`;

  function encode(length: number, after: string): Buffer {
    const base64 = rows.bytes.toString('base64', 0, length);
    const chunk = Buffer.allocUnsafe(Buffer.byteLength(before + after) + base64.length);
    const at = chunk.write(before);
    chunk.write(after, at + chunk.write(base64, at, 'latin1'));
    before = '';
    rows.bytes.copyWithin(0, length, rows.length);
    rows.length -= length;
    return chunk;
  }

  return {
    encodeRow: binaryRowEncoder(columns, serialization === 'BINARY2'),
    rows,
    // Base64 encodes three bytes at a time, so up to two bytes wait for the next chunk.
    take: () => encode(rows.length - (rows.length % 3), '\n'),
    finish: (tail) => encode(rows.length, `</STREAM>\n${tail}`),
  };
}
