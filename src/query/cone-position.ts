/** Expresses a cone search in the frame of a table's position, and that position in ICRS. */
import { TapwellError } from '../base/errors.js';
import { describeFrame, otherFrameOf } from '../model/column-frame.js';
import type { Field } from '../model/field.js';
import { conversionToIcrs, fromIcrs, type IcrsConversion } from '../region/to-icrs.js';
import type { Position } from '../region/vector.js';

/** A column, with its name as ADQL must write it. */
interface Written {
  readonly field: Field;
  readonly adql: string;
}

export interface ConePosition {
  /** The centre of the cone in the table's frame, so that the table's sky index can be used. */
  readonly centre: Position;
  /** ADQL for the right ascension and declination in ICRS, if the columns are in another frame. */
  readonly converted?: readonly [ra: string, dec: string];
}

export function conePosition(lon: Written, lat: Written, centre: Position): ConePosition {
  const frame = otherFrameOf(lon.field, lat.field);
  if (frame === undefined) return { centre };
  const conversion = conversionToIcrs(frame);
  if (conversion === undefined) {
    const reason = `The table's positions are in the frame ${describeFrame(frame)}, which cannot be converted to ICRS.`;
    throw new TapwellError('invalid-geometry', reason);
  }
  return {
    centre: fromIcrs(conversion, centre),
    converted: icrsExpressions(lon.adql, lat.adql, conversion),
  };
}

/** Writes `toIcrs` as arithmetic, because ADQL's own conversion knows only the usual equinoxes. */
function icrsExpressions(lon: string, lat: string, { rotation, aberration }: IcrsConversion) {
  const vector = [
    `COS(RADIANS(${lat})) * COS(RADIANS(${lon}))`,
    `COS(RADIANS(${lat})) * SIN(RADIANS(${lon}))`,
    `SIN(RADIANS(${lat}))`,
  ].map((component, i) => `(${component} - (${aberration[i]!}))`);
  const [x, y, z] = rotation.map(
    (row) => `(${row.map((factor, i) => `(${factor}) * ${vector[i]!}`).join(' + ')})`,
  );
  return [
    `180 + DEGREES(ATAN2(-${y!}, -${x!}))`,
    `DEGREES(ATAN2(${z!}, SQRT(POWER(${x!}, 2) + POWER(${y!}, 2))))`,
  ] as const;
}
