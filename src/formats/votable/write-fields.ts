/**
 * Decides how a VOTable declares a column. That is as the catalogue has it, except where the
 * serialization could not hold the values so, or a client would misread them.
 */
import { type Field, storageOf } from '../../model/field.js';
import { partsOf } from '../read/elements.js';
import { isInteger, isText, shapeOf } from '../write/shape.js';
import type { ColumnSurvey } from '../write/survey.js';

export type Serialization = 'TABLEDATA' | 'BINARY' | 'BINARY2';

/** Whether it pays to see rows before the FIELDs are written. */
export function needsSurvey(field: Field, serialization: Serialization): boolean {
  const { type, array } = storageOf(field);
  if (isInteger(field)) return serialization === 'BINARY' || array;
  if (type !== 'text') return false;
  return (
    serialization !== 'TABLEDATA' || (field.datatype === 'unicodeChar' && shapeOf(field).padded)
  );
}

/** `complete` says that the survey has seen every row. */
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

/** Most fields are not copied at all: that took a fifth of the time for a result of ten rows. */
export function withoutNullValue(field: Field): Field {
  return field.nullValue === undefined ? field : { ...field, nullValue: undefined };
}

function needsNullValue(survey: ColumnSurvey, serialization: Serialization, complete: boolean) {
  const { field } = survey;
  if (!isInteger(field) || !needsSurvey(field, serialization)) return false;
  if (survey.hasNullElement || (serialization === 'BINARY' && survey.hasNullCell)) return true;
  // Rows yet to come may hold a NULL, but a blob is not made twice as long for that chance.
  const blob = field.datatype === 'unsignedByte' && shapeOf(field).variable;
  return !complete && (!blob || field.nullValue !== undefined);
}

function declareBinary(field: Field, serialization: Serialization): Field {
  const { variable, most } = shapeOf(field);
  if (!variable && field.datatype !== 'bit') return field;
  // BINARY has no NULL bit, and astropy reads a variable array of bits as a byte for each.
  const asBoolean = field.datatype === 'bit' && (variable || serialization === 'BINARY');
  // STILTS takes the count before a `2x*` array for that of its numbers, and astropy for that of
  // its pairs; the one that is wrong loses its place in the stream. They agree on a flat array.
  const flat = most === Infinity ? '*' : `${most / partsOf(field.datatype)}*`;
  return {
    ...field,
    datatype: asBoolean ? 'boolean' : field.datatype,
    arraysize: variable ? flat : field.arraysize,
  };
}

const WHOLE_SECOND = '2000-01-01T00:00:00'.length;
const WITH_MICROSECONDS = '2000-01-01T00:00:00.000001'.length;

function declareText(field: Field, survey: ColumnSurvey, serialization: Serialization): Field {
  const { type, array } = storageOf(field);
  const { width, padded } = shapeOf(field);
  const datatype = survey.beyondAscii ? 'unicodeChar' : field.datatype;
  // A column of bare dates is held as timestamps, and so gains a time of day.
  const datesOnly = type === 'timestamp' && width < WHOLE_SECOND;
  if (array) {
    // A character beyond UCS-2 takes the room of two.
    const needed = datesOnly ? WITH_MICROSECONDS : width * (survey.beyondUcs2 ? 2 : 1);
    return { ...field, datatype, arraysize: field.arraysize!.replace(/^\d+/, String(needed)) };
  }
  if (datesOnly || survey.beyondUcs2 || width === Infinity)
    return { ...field, datatype, arraysize: '*' };
  // astropy warns of text without an arraysize, and votlint of an arraysize of 1.
  if (padded && width !== 1) return { ...field, datatype };
  // astropy reads `12*` only as `char` in TABLEDATA.
  const bounded = serialization === 'TABLEDATA' && datatype === 'char';
  return { ...field, datatype, arraysize: bounded ? `${width}*` : '*' };
}
