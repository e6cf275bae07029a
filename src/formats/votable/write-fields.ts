/**
 * Decides how a VOTable result declares each column. The catalogue's declaration is kept unless the
 * serialization cannot hold the values that way, or a client would misread them.
 */
import { type Field, storageOf } from '../../model/field.js';
import { partsOf } from '../read/elements.js';
import { isInteger, isText, shapeOf } from '../write/shape.js';
import type { ColumnSurvey } from '../write/survey.js';

export type Serialization = 'TABLEDATA' | 'BINARY' | 'BINARY2';

/** Returns whether the declaration of a field depends on its values. */
export function needsSurvey(field: Field, serialization: Serialization): boolean {
  const { type, array } = storageOf(field);
  if (isInteger(field)) return serialization === 'BINARY' || array;
  if (type !== 'text') return false;
  if (serialization !== 'TABLEDATA') return true;
  return field.datatype === 'unicodeChar' && !array && shapeOf(field).padded;
}

/** Returns the field to declare. `complete` is true if the statistics cover every row. */
export function declareField(
  survey: ColumnSurvey,
  serialization: Serialization,
  complete: boolean,
): Field {
  // VOTable 1.5, section 5.5, deprecates a null value where it can be avoided.
  const field = needsNullValue(survey, serialization, complete)
    ? survey.candidates!.choose(complete)
    : withoutNullValue(survey.field);
  if (isText(field)) return declareText(field, survey, serialization);
  return serialization === 'TABLEDATA' ? field : declareBinary(field, serialization);
}

/**
 * Removes the null value. Copying every field took a fifth of the time for a result of ten rows.
 */
export function withoutNullValue(field: Field): Field {
  return field.nullValue === undefined ? field : { ...field, nullValue: undefined };
}

function needsNullValue(survey: ColumnSurvey, serialization: Serialization, complete: boolean) {
  const { field } = survey;
  if (!isInteger(field) || !needsSurvey(field, serialization)) return false;
  if (survey.hasNullElement || (serialization === 'BINARY' && survey.hasNullCell)) return true;
  // Later rows may hold a NULL. That chance is not worth doubling the size of a blob, though.
  const blob = field.datatype === 'unsignedByte' && shapeOf(field).variable;
  return !complete && (!blob || field.nullValue !== undefined);
}

function declareBinary(field: Field, serialization: Serialization): Field {
  const { variable, maxElements } = shapeOf(field);
  if (!variable && field.datatype !== 'bit') return field;
  // BINARY has no NULL bit, and astropy reads a variable array of bits as a byte for each.
  const asBoolean = field.datatype === 'bit' && (variable || serialization === 'BINARY');
  // STILTS reads the count before a `2x*` array as the number of values, and astropy as the number
  // of pairs, so one of them would misread the stream. They agree on a flat array.
  const flat = maxElements === Infinity ? '*' : `${maxElements / partsOf(field.datatype)}*`;
  return {
    ...field,
    datatype: asBoolean ? 'boolean' : field.datatype,
    arraysize: variable ? flat : field.arraysize,
  };
}

const WHOLE_SECOND = '2000-01-01T00:00:00'.length;

function declareText(field: Field, survey: ColumnSurvey, serialization: Serialization): Field {
  const { type, array } = storageOf(field);
  const { width, padded } = shapeOf(field);
  const datatype = survey.beyondAscii ? 'unicodeChar' : field.datatype;
  // Dates are stored as timestamps, so their text gains a time of day.
  const datesOnly = type === 'timestamp' && width < WHOLE_SECOND;
  // See write-string-arrays.ts.
  if (array) return { ...field, datatype, arraysize: '*', xtype: undefined, timesys: undefined };
  if (datesOnly || survey.beyondUcs2 || width === Infinity)
    return { ...field, datatype, arraysize: '*' };
  // astropy warns of text without an arraysize, and votlint of an arraysize of 1.
  if (padded && width !== 1) return { ...field, datatype };
  // astropy reads `12*` only as `char` in TABLEDATA.
  const bounded = serialization === 'TABLEDATA' && datatype === 'char';
  return { ...field, datatype, arraysize: bounded ? `${width}*` : '*' };
}
