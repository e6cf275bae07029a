/** Writes results as ECSV 1.0 (astropy's APE 6): a YAML header, then space-separated values. */
import { type Field, storageOf, type StorageType } from '../../model/field.js';
import { writeDocument } from '../write/document.js';
import { checkElementCount, isFloat, shapeOf } from '../write/shape.js';
import { type CellFormat, textRowEncoder } from '../write/text-rows.js';
import { flatElements, plainScalar } from '../write/text-values.js';
import type { OutputFormat, Result } from '../write/writer.js';

const ECSV_TYPES: Readonly<Record<StorageType, string>> = {
  bool: 'bool',
  int2: 'int16',
  int4: 'int32',
  int8: 'int64',
  float4: 'float32',
  float8: 'float64',
  text: 'string',
  timestamp: 'string',
};

export const ECSV: OutputFormat = {
  mediaType: 'text/x-ecsv',
  extension: 'ecsv',
  copyFormat: 'text',
  write: (result) =>
    writeDocument(result.batches, {
      head: headerOf(result),
      encodeRow: textRowEncoder(result.fields, { between: ' ', after: '\n' }, cellFormatOf),
    }),
};

function headerOf({ fields, infos }: Result): string {
  const meta = Object.fromEntries(infos.map(({ name, value }) => [name, value]));
  const yaml = [
    '%ECSV 1.0',
    '---',
    'datatype:',
    ...fields.map((field) => `- ${flowYaml(columnOf(field))}`),
    ...(infos.length > 0 ? [`meta: ${flowYaml(meta)}`] : []),
  ];
  const names = fields.map(({ name }) => (/^\w+$/.test(name) ? name : quote(name)));
  return `${yaml.map((line) => `# ${line}\n`).join('')}${names.join(' ')}\n`;
}

/**
 * Writes a value as one line of YAML. JSON is valid YAML once the characters that YAML forbids or
 * treats as line breaks are escaped.
 */
function flowYaml(value: object): string {
  return JSON.stringify(value, null, 1)
    .replace(/([{,]?)\n */g, (_, before: string) => (before === ',' ? ', ' : before))
    .replace(/[^ -~]/gu, (character) => {
      const code = character.codePointAt(0)!.toString(16);
      return code.length > 4 ? `\\U${code.padStart(8, '0')}` : `\\u${code.padStart(4, '0')}`;
    });
}

/**
 * Describes a column for the header. Only an array's innermost dimension may vary in ECSV, so a
 * variable-length array is flattened.
 */
function columnOf(field: Field): object {
  const { name, unit, description, ucd, utype, xtype } = field;
  const { type, array } = storageOf(field);
  const { variable, dimensions } = shapeOf(field);
  const datatype = field.datatype === 'unsignedByte' ? 'uint8' : ECSV_TYPES[type];
  const subtype = `${datatype}[${variable ? 'null' : dimensions.toReversed().join(',')}]`;
  const meta = (ucd ?? utype ?? xtype) === undefined ? undefined : { ucd, utype, xtype };
  return {
    name,
    unit,
    ...(array ? { datatype: 'string', subtype } : { datatype }),
    description,
    meta,
  };
}

function quote(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

const WORDS: Readonly<Record<string, string>> = {
  t: 'True',
  f: 'False',
  NaN: 'nan',
  Infinity: 'inf',
  '-Infinity': '-inf',
};

function cellFormatOf(field: Field): CellFormat {
  const { type, array } = storageOf(field);
  if (array) return { null: '""', format: arrayFormatter(field) };
  if (ECSV_TYPES[type] !== 'string') return { null: '""', format: (text) => WORDS[text] ?? text };
  const scalar = plainScalar(field);
  return { null: '""', format: (text) => quote(scalar(text)), quote: '"', special: '"' };
}

/** Returns a function that writes an array as Python's JSON, with bare NaN and Infinity. */
function arrayFormatter(field: Field): (text: string) => string {
  const shape = shapeOf(field);
  const scalar = plainScalar(field);
  const strings = ECSV_TYPES[storageOf(field).type] === 'string';
  const element = (text: string | null): string => {
    if (text === null) return isFloat(field) ? 'NaN' : 'null';
    if (strings) return JSON.stringify(scalar(text));
    // Python takes `-0` for an integer, and so loses the sign.
    return text === '-0' ? '-0.0' : scalar(text);
  };
  return (text) => {
    const elements = flatElements(text);
    checkElementCount(field, shape, elements.length);
    return quote(nest(elements.map(element), shape.variable ? [] : shape.dimensions.slice(0, -1)));
  };
}

/** Nests the items in brackets, with one level for each length and one around the whole. */
function nest(items: readonly string[], [length, ...outer]: readonly number[]): string {
  if (length === undefined) return `[${items.join(',')}]`;
  const groups = Array.from({ length: items.length / length }, (_, i) =>
    nest(items.slice(i * length, (i + 1) * length), []),
  );
  return nest(groups, outer);
}
