/**
 * Decides how a VOTable declares a column. That is as the catalogue has it, except where the
 * serialization could not hold the values so, or a client would misread them.
 */
import { storageOf, type Field } from '../../catalog/field.js';
import { isInteger, isText, shapeOf } from '../copy/shape.js';
import type { ColumnSurvey } from '../copy/survey.js';

export type Serialization = 'TABLEDATA' | 'BINARY' | 'BINARY2';

/** Whether it pays to see rows before the FIELDs are written. */
export function needsSurvey(field: Field, serialization: Serialization): boolean {
  if (!isInteger(field)) return isText(field) && serialization !== 'TABLEDATA';
  return serialization === 'BINARY' || storageOf(field).array;
}

/** `complete` says that the survey has seen every row. */
export function declareField(
  survey: ColumnSurvey,
  serialization: Serialization,
  complete: boolean,
): Field {
  // VOTable 1.5, section 5.5, deprecates a null value where it can be avoided.
  const field = { ...survey.field, nullValue: undefined };
  if (isText(field)) return declareText(field, survey, serialization);
  if (field.datatype === 'bit' && !holdsBits(survey, serialization)) {
    return { ...field, datatype: 'boolean' };
  }
  return needsNullValue(survey, serialization, complete)
    ? survey.candidates!.choose(complete)
    : field;
}

function needsNullValue(survey: ColumnSurvey, serialization: Serialization, complete: boolean) {
  const { field } = survey;
  if (!isInteger(field) || !needsSurvey(field, serialization)) return false;
  if (survey.hasNullElement || (serialization === 'BINARY' && survey.hasNullCell)) return true;
  // Rows yet to come may hold a NULL, but a blob is not made twice as long for that chance.
  const blob = field.datatype === 'unsignedByte' && shapeOf(field).variable;
  return !complete && (!blob || field.nullValue !== undefined);
}

/** BINARY has no NULL bit, and astropy reads a variable array of bits as a byte for each. */
function holdsBits({ field }: ColumnSurvey, serialization: Serialization): boolean {
  if (serialization === 'TABLEDATA') return true;
  return serialization === 'BINARY2' && !shapeOf(field).variable;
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
    const needed = datesOnly ? WITH_MICROSECONDS : width * (survey.beyondUcs2 ? 2 : 1);
    return { ...field, datatype, arraysize: field.arraysize!.replace(/^\d+/, String(needed)) };
  }
  // astropy reads `12*` only as `char` in TABLEDATA, and warns if text has no arraysize.
  const bounded = !padded && (serialization !== 'TABLEDATA' || datatype === 'unicodeChar');
  const unbounded = bounded || datesOnly || survey.beyondUcs2 || field.arraysize === undefined;
  return { ...field, datatype, arraysize: unbounded ? '*' : field.arraysize };
}
