/**
 * Writes timestamps as TAP+ does: declared as plain text, and always with a fraction. A writer
 * recognises a timestamp only by the xtype that it also prints, so the cells are converted to text
 * before they reach it.
 */
import { COPY_NULL } from '../../formats/read/copy-text.js';
import { formatTimestamp, ROW_HEADER, TIMESTAMP_TEXT } from '../../formats/write/binary-values.js';
import { OutputBuffer, viewOf } from '../../formats/write/output-buffer.js';
import { isoTimestamp } from '../../formats/write/text-values.js';
import type { OutputFormat, RowBatch } from '../../formats/write/writer.js';
import { type Field, storageOf } from '../../model/field.js';

/** Rewrites one row. `times` says for each column whether it holds timestamps. */
type Respell = (row: Buffer, times: readonly boolean[], out: OutputBuffer) => void;

export function asPlainText<Some extends Field>(field: Some): Some {
  return isTimestamp(field) ? { ...field, arraysize: '*', xtype: undefined } : field;
}

export function withTextTimestamps(format: OutputFormat): OutputFormat {
  const respell = format.copyFormat === 'text' ? respellText : respellBinary;
  return {
    ...format,
    write(result) {
      const times = result.fields.map(isTimestamp);
      if (!times.includes(true)) return format.write(result);
      const batches = respellBatches(result.batches, times, respell);
      return format.write({ ...result, fields: result.fields.map(asPlainText), batches });
    },
  };
}

function isTimestamp(field: Field): boolean {
  const { type, array } = storageOf(field);
  return type === 'timestamp' && !array;
}

function withFraction(time: string): string {
  return time.replace(/:\d\d$/, '$&.0');
}

async function* respellBatches(
  batches: AsyncIterable<RowBatch>,
  times: readonly boolean[],
  respell: Respell,
): AsyncGenerator<RowBatch> {
  const out = new OutputBuffer();
  for await (const { bytes, count, starts, ends } of batches) {
    const edges = new Uint32Array(count + 1);
    out.length = 0;
    for (let row = 0; row < count; row++) {
      respell(bytes.subarray(starts[row], ends[row]), times, out);
      edges[row + 1] = out.length;
    }
    yield { bytes: out.contents(), count, starts: edges, ends: edges.subarray(1) };
  }
}

const respellText: Respell = (row, times, out) => {
  const cells = row.toString('utf8', 0, row.length - 1).split('\t');
  const spell = (cell: string, column: number) =>
    times[column] && cell !== COPY_NULL ? withFraction(isoTimestamp(cell)) : cell;
  out.text(`${cells.map(spell).join('\t')}\n`);
};

const respellBinary: Respell = (row, times, out) => {
  const view = viewOf(row);
  let at = ROW_HEADER;
  out.copy(row, 0, at);
  for (const isTime of times) {
    const length = Math.max(view.getInt32(at), 0);
    if (isTime && length > 0) {
      const end = formatTimestamp(view, at + 4);
      const text = withFraction(TIMESTAMP_TEXT.bytes.toString('latin1', 0, end));
      out.int32(text.length);
      out.text(text);
    } else {
      out.copy(row, at, 4 + length);
    }
    at += 4 + length;
  }
};
