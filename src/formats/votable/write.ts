/** Writes a result as a VOTable in TABLEDATA, BINARY or BINARY2 (DALI 1.1, section 4.4). */
import { memoize } from '../../base/memoize.js';
import type { Field } from '../../model/field.js';
import { binaryColumn, binaryRowEncoder, fixedSize } from '../write/binary-rows.js';
import { visitCells } from '../write/binary-values.js';
import { type Body, type Ending, textBody, writeWithEnding } from '../write/document.js';
import type { RowEncoder } from '../write/encode-rows.js';
import { lookAhead } from '../write/look-ahead.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { checkPaddedSize } from '../write/shape.js';
import { ColumnSurvey, surveyTextRows } from '../write/survey.js';
import type { ValueStyle } from '../write/text-rows.js';
import type { OutputFormat, RowBatch } from '../write/writer.js';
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
  const declare = (surveys: readonly ColumnSurvey[], complete: boolean): Columns => {
    const fields = surveys.map((survey) => declareField(survey, serialization, complete));
    // The encoders need to know which of the declared strings arrive as arrays.
    const stored = surveys.map(({ field }, i) => (isStringArray(field) ? field : fields[i]!));
    return { fields, stored, encodeText: text ? tabledataEncoder(stored, style) : undefined };
  };
  // A repeated query has the same list of fields each time.
  const declareUnseen = memoize((fields: readonly Field[]) => declare(surveysOf(fields), false));

  async function startRows(fields: readonly Field[], source: AsyncIterator<RowBatch>) {
    if (!fields.some((field) => needsSurvey(field, serialization))) {
      return { columns: declareUnseen(fields), batches: { [Symbol.asyncIterator]: () => source } };
    }
    const [surveys, surveyRows] = [surveysOf(fields), text ? surveyTextRows : visitCells];
    const { complete, batches } = await lookAhead(source, (batch) => surveyRows(batch, surveys));
    return { columns: declare(surveys, complete), batches };
  }

  return {
    mediaType,
    extension: 'vot',
    copyFormat: text ? 'text' : 'binary',
    async *write(result) {
      const source = result.batches[Symbol.asyncIterator]();
      try {
        const { columns, batches } = await startRows(result.fields, source);
        const { fields, stored, encodeText } = columns;
        const frame = documentFrame(fields, result, version);
        const head = `${frame.head}<DATA><${serialization}>\n`;
        const body = encodeText
          ? textBody(head, encodeText)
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

interface Columns {
  /** The fields as the document declares them. */
  readonly fields: readonly Field[];
  readonly stored: readonly Field[];
  /** Only TABLEDATA has this. */
  readonly encodeText: RowEncoder | undefined;
}

function surveysOf(fields: readonly Field[]): ColumnSurvey[] {
  return fields.map((field) => new ColumnSurvey(field));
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
