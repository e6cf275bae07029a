/**
 * Adds units, UCDs and descriptions to the fields of a FITS or Parquet file from its embedded
 * metadata: a VOTable without data (STILTS's fits-plus, VOParquet), or astropy's YAML header.
 */
import { parse } from 'yaml';
import * as z from 'zod';
import { messageOf } from '../../base/errors.js';
import { parseArraysize } from '../../model/arraysize.js';
import { type Field, storageOf } from '../../model/field.js';
import { type Described, describeVotable } from '../votable/read.js';
import { isNumeric } from './elements.js';
import type { InputFile } from './reader.js';

/** This is enough to describe 1,600 columns. The YAML parser is too slow for much more. */
const MAX_YAML_LENGTH = 512 * 1024;

/**
 * Merges an embedded VOTable's metadata into the fields. The file's own format decides how values
 * are stored, so a faulty VOTable is ignored with a note.
 */
export function withVotable(
  fields: readonly Field[],
  xml: string,
  file: InputFile,
  notes: string[],
  tableNumber?: number,
): Described {
  try {
    const described = describeVotable(xml, { ...file, name: 'it' }, tableNumber);
    if (described.fields.length !== fields.length) throw new Error('it describes other columns.');
    return { ...described, fields: fields.map((field, i) => merge(field, described.fields[i]!)) };
  } catch (error) {
    notes.push(`The VOTable metadata in the file were left out: ${messageOf(error)}`);
    return { fields };
  }
}

function merge(stored: Field, described: Field): Field {
  const { datatype, arraysize, nullValue, xtype, ...meaning } = described;
  const field = { ...stored, ...meaning };
  if (isNumeric(datatype) !== isNumeric(stored.datatype)) return field;
  if (!isNumeric(datatype)) return { ...field, xtype: xtype ?? stored.xtype };

  const [storedType, describedType] = [storageOf(stored), storageOf(described)];
  if (storedType.array !== describedType.array) return field;
  const shape = parseArraysize(stored.arraysize)!;
  // The VOTable supplies the shape of a flat list, and the types that the file's format lacks.
  const isFlatList = shape.variable && shape.fixed.length === 0;
  const sameShape = isFlatList || arraysize === stored.arraysize;
  const fits =
    storedType.type === describedType.type &&
    (datatype !== 'unsignedByte' || stored.datatype === datatype);
  const type =
    fits && sameShape ? { datatype, arraysize, nullValue: stored.nullValue ?? nullValue } : {};
  return { ...field, xtype, ...type };
}

const text = z
  .string()
  .regex(/^[^\0]*$/)
  .optional()
  .catch(undefined);
const ASTROPY_HEADER = z.object({
  datatype: z.array(
    z.object({ name: z.string(), unit: text, description: text, meta: z.unknown().optional() }),
  ),
});

/** Fills in missing metadata from astropy's header. An unreadable header is ignored. */
export function withAstropyHeader(fields: readonly Field[], yaml: string): readonly Field[] {
  const columns = new Map(astropyColumns(yaml).map((column) => [column.name, column]));
  return fields.map((field) => {
    const { unit, description, meta } = columns.get(field.name) ?? {};
    const ucd: unknown = meta instanceof Map ? meta.get('ucd') : (meta as { ucd?: unknown })?.ucd;
    return {
      ...field,
      unit: field.unit ?? unit,
      ucd: field.ucd ?? text.parse(ucd),
      description: field.description ?? description,
    };
  });
}

function astropyColumns(yaml: string) {
  if (yaml.length > MAX_YAML_LENGTH) return [];
  try {
    return ASTROPY_HEADER.parse(parse(yaml, { logLevel: 'error', uniqueKeys: false })).datatype;
  } catch {
    return [];
  }
}
