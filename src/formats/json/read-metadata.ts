/** Converts the `metadata` list of a TAP service's JSON result to fields. */
import { parseArraysize } from '../../model/arraysize.js';
import { type Datatype, DATATYPES, type Field, type FieldType } from '../../model/field.js';
import { badFile, quoted } from '../read/errors.js';
import type { InputFile } from '../read/reader.js';
import type { Json } from './cursor.js';

/** Holds VOTable's types, and those of TAP 1.0 (section 2.5), which older services use here. */
const TYPES = new Map<string, Datatype>([
  ...DATATYPES.map((datatype) => [datatype.toLowerCase(), datatype] as const),
  ['smallint', 'short'],
  ['integer', 'int'],
  ['bigint', 'long'],
  ['real', 'float'],
  ['varchar', 'char'],
  ['clob', 'char'],
  ['timestamp', 'char'],
]);

export function fieldsOf(metadata: Json, file: InputFile): Field[] {
  if (!Array.isArray(metadata)) throw badFile(file, 'The metadata are not a list of columns.');
  return metadata.map((entry, index) => {
    const members = entry instanceof Map ? [...entry] : [];
    const get = (key: string) => {
      const value = members.find(([name]) => name.toLowerCase() === key)?.[1];
      return typeof value === 'string' ? value.trim() || undefined : undefined;
    };
    const fail = (reason: string): never => {
      throw badFile(file, reason, { place: `column ${quoted(get('name') ?? `${index + 1}`)}` });
    };
    return {
      name: get('name') ?? '',
      ...typeOf(get, fail),
      unit: get('unit'),
      ucd: get('ucd'),
      utype: get('utype'),
      description: get('description'),
    };
  });
}

function typeOf(
  get: (key: string) => string | undefined,
  fail: (reason: string) => never,
): FieldType {
  const declared = get('datatype') ?? fail('The metadata give no datatype.');
  const name = declared.toLowerCase().replace(/^adql:/, '');
  const datatype = TYPES.get(name) ?? fail(`The datatype ${quoted(declared)} is not VOTable's.`);
  const size = get('arraysize');
  if (parseArraysize(size) === undefined) fail(`The arraysize ${quoted(size!)} is malformed.`);
  if (datatype !== 'char' && datatype !== 'unicodeChar') {
    // VOTable 1.3, erratum 3: many services say `1` for a single value.
    return { datatype, arraysize: size === '1' ? undefined : size, xtype: get('xtype') };
  }
  const time = name === 'timestamp' || /^(adql:)?timestamp$/i.test(get('xtype') ?? '');
  if (time && !size?.includes('x')) return { datatype: 'char', arraysize: '*', xtype: 'timestamp' };
  return { datatype, arraysize: size ?? '*', xtype: get('xtype') };
}
