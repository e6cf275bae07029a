/** Writes results as `{"metadata": [...], "data": [...]}`, with one line per column and row. */
import { type Field, storageOf } from '../../model/field.js';
import { writeDocument } from '../write/document.js';
import { isFloat } from '../write/shape.js';
import { type CellFormat, styled, textRowEncoder, type ValueStyle } from '../write/text-rows.js';
import { bracketedArray, plainScalar } from '../write/text-values.js';
import type { OutputFormat } from '../write/writer.js';

/** The keys are in the order in which ESA's archives write them. */
const METADATA_KEYS = [
  'name',
  'datatype',
  'xtype',
  'arraysize',
  'description',
  'unit',
  'ucd',
  'utype',
] as const;

export interface JsonOptions extends ValueStyle {
  /** Returns the field to list in the metadata, if that differs from the result's own field. */
  readonly describe?: (field: Field) => Field;
}

const LAYOUT = { before: '\n[', beforeLater: ',\n[', between: ',', after: ']' };

export function jsonFormat({
  describe = (field) => field,
  ...style
}: JsonOptions = {}): OutputFormat {
  return {
    mediaType: 'application/json',
    extension: 'json',
    copyFormat: 'text',
    write(result) {
      const metadata = result.fields.map((field) => metadataLine(describe(field))).join(',\n');
      return writeDocument(result.batches, {
        head: `{"metadata":\n[\n${metadata}\n],\n"data":\n[`,
        encodeRow: textRowEncoder(result.fields, LAYOUT, (field) => cellFormatOf(field, style)),
        tail: () => (result.overflowed() ? '\n],\n"overflow": true\n}\n' : '\n]\n}\n'),
        // The object is left unclosed, so that no parser accepts it. The console reads the message.
        failureTail: (message) => `\n],\n"error": ${JSON.stringify(message)}\n`,
      });
    },
  };
}

function metadataLine(field: Field): string {
  const members = METADATA_KEYS.map((key) => `"${key}": ${JSON.stringify(field[key] ?? null)}`);
  return `{${members.join(', ')}}`;
}

function cellFormatOf(field: Field, style: ValueStyle): CellFormat {
  const { type, array } = storageOf(field);
  const { scalar, shortest } = styled(field, plainScalar(field), style);
  const quoted = type === 'text' || type === 'timestamp';
  const value = (text: string | null): string => {
    if (text === null) return 'null';
    // Python takes `-0` for an integer, and so loses the sign.
    if (text === '-0' && !quoted) return '-0.0';
    // JSON has no number for NaN and the infinities, so they travel as strings.
    const finite = !quoted && text !== 'NaN' && !text.endsWith('Infinity');
    return finite ? scalar(text) : JSON.stringify(scalar(text));
  };
  return {
    null: 'null',
    format: array ? (text) => bracketedArray(text, value) : value,
    quote: quoted ? '"' : undefined,
    special: '"',
    shortest: shortest ?? (isFloat(field) ? '-0'.length + 1 : undefined),
  };
}
