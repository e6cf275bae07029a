/**
 * Declares the `ivo_` functions of the IVOA's catalogue of user-defined functions, version 1.2,
 * except `ivo_simbadpoint`, which needs the network. Their SQL is in `migrations/`.
 */
import { type Sql, sql } from '../../base/sql.js';
import { agree, frameOfField } from '../../region/frames.js';
import { constantNumber, isStringLiteral } from '../check/constants.js';
import { type Call, isTableColumn, type Value } from '../checked.js';
import { geometryNode } from '../geometry-nodes.js';
import { plainCoordinatesOf } from '../sql/geometry/converted.js';
import {
  CIRCLE,
  DOUBLE,
  INT,
  LONG,
  POINT,
  POLYGON,
  textFrom,
  type ValueType,
  withUnit,
} from '../value-type.js';
import {
  callsSql,
  type Declaration,
  type FunctionDeclaration,
  type MacroDeclaration,
  type Operation,
  type Site,
  type SqlWriter,
} from './declaration.js';
import { overloadOf } from './from-signature.js';
import { frameOfPair, withFrame } from './geometry-frames.js';

/** These are terms of the IVOA's refframe vocabulary, which is case-sensitive. */
const FRAMES = ['ICRS', 'FK5', 'FK4', 'GALACTIC', 'ECLIPTIC', 'SUPER_GALACTIC'];

const DEGREES = withUnit(DOUBLE, 'deg');
const DAYS: ValueType = { ...DOUBLE, unit: 'd', ucd: 'time.epoch' };
const CELL: ValueType = { ...LONG, ucd: 'pos.healpix' };
const COUNTS: ValueType = { kind: 'array', datatype: 'int', arraysize: '*' };

export const IVOA_FUNCTIONS: readonly Declaration[] = [
  declare(
    'ivo_healpix_index(hpxOrder INTEGER, long REAL, lat REAL) -> BIGINT',
    'The NESTED index of the HEALPix cell that holds a position in degrees, at order 0 to 29.',
    { returns: CELL, sql: healpixSql },
  ),
  declare(
    'ivo_healpix_index(hpxOrder INTEGER, point POINT) -> BIGINT',
    'The NESTED index of the HEALPix cell that holds a point, at order 0 to 29.',
    { returns: CELL, sql: healpixSql },
  ),
  declare(
    'ivo_healpix_center(hpxOrder INTEGER, hpxIndex BIGINT) -> POINT',
    'The centre of the HEALPix cell with a NESTED index.',
    { returns: POINT },
  ),
  declare(
    'ivo_epoch_prop_pos(ra REAL, dec REAL, parallax REAL, pmra REAL, pmdec REAL, ' +
      'radial_velocity REAL, ref_epoch REAL, out_epoch REAL) -> POINT',
    'The position at out_epoch of an object in uniform motion through space. Units are deg, mas, ' +
      'mas/yr (pmra includes cos(dec)), km/s and Julian years. A NULL parallax or motion counts ' +
      'as 0; a NULL position or epoch is an error.',
    { returns: ([ra, dec], site) => withFrame(POINT, frameOfPair(ra!, dec!, site)) },
  ),
  ...[POINT, CIRCLE, POLYGON].map(declareTransform),
  declare(
    'ivo_to_jd(d TIMESTAMP) -> REAL',
    'The Julian Date of a timestamp, with no change of time scale.',
    { returns: DAYS },
  ),
  declare(
    'ivo_to_mjd(d TIMESTAMP) -> REAL',
    'The Modified Julian Date of a timestamp, with no change of time scale.',
    { returns: DAYS },
  ),
  declare(
    'ivo_string_agg(expression TEXT, delimiter TEXT) -> TEXT',
    'An aggregate: the values that are not NULL, joined by the delimiter, in no particular order.',
    {
      aggregate: true,
      returns: (args) => textFrom(args.map(({ type }) => type)),
      // RegTAP, where this function comes from, requires an empty string if there are no values.
      sql: (call, writer) => sql`coalesce(${callsSql('string_agg')(call, writer)}, '')`,
    },
  ),
  declare(
    'ivo_nocasematch(value TEXT, pattern TEXT) -> INTEGER',
    '1 if the value matches a LIKE pattern without regard to case, otherwise 0.',
    { returns: INT },
  ),
  declare(
    'ivo_hasword(haystack TEXT, needle TEXT) -> INTEGER',
    '1 if every word of the needle is in the haystack, otherwise 0. Case and English word ' +
      'endings are ignored.',
    { returns: INT },
  ),
  declare(
    'ivo_hashlist_has(hashlist TEXT, item TEXT) -> INTEGER',
    '1 if the item is among the words that # separates, without regard to case, otherwise 0.',
    { returns: INT },
  ),
  declare(
    'ivo_histogram(val REAL, lower REAL, upper REAL, nbins INTEGER) -> INTEGER[]',
    'An aggregate: the count of values below lower or NULL, the counts in 1 to 10000 equal bins, ' +
      'and the count of values above upper.',
    { aggregate: true, returns: COUNTS },
  ),
  declare(
    'ivo_normal_random(mu REAL, sigma REAL) -> REAL',
    'A random number from the normal distribution with mean mu and standard deviation sigma.',
    { volatile: true, returns: ([mu]) => withUnit(DOUBLE, mu!.type.unit) },
  ),
  declare(
    'ivo_interval_overlaps(a1 NUMERIC, b1 NUMERIC, a2 NUMERIC, b2 NUMERIC) -> INTEGER',
    '1 if the intervals from a1 to b1 and from a2 to b2 overlap or touch, otherwise 0.',
    { returns: INT },
  ),
  declare(
    'ivo_hms_to_degrees(hms TEXT) -> REAL',
    'Degrees from hours, minutes and seconds, written 3:34:45.4, 3h34m45.4s, 3 34 45.4 or ' +
      '033445.4. NULL for any other text.',
    { returns: DEGREES },
  ),
  declare(
    'ivo_dms_to_degrees(dms TEXT) -> REAL',
    'Degrees from degrees, minutes and seconds, written -42:9:6.7, -42d9m6.7s, -42 9 6.7 or ' +
      '-420906.7. NULL for any other text.',
    { returns: DEGREES },
  ),
];

/** By default, the call is translated to the SQL function of the same name in our schema. */
function declare(
  form: string,
  description: string,
  rest: Pick<FunctionDeclaration, 'returns'> & Partial<FunctionDeclaration>,
): FunctionDeclaration {
  const overload = overloadOf(form, description);
  return { ...overload, sql: callsSql(`tapwell.${overload.name}`), ...rest };
}

/** Calls the function that an operator's expression index would be on. */
const INDEXED_HEALPIX: Operation = {
  name: 'ivo_healpix_index',
  sql: callsSql('tapwell.ivo_healpix_index'),
};

/** Writes the form that PostgreSQL inlines, wherever the arguments allow that. */
function healpixSql(call: Call, writer: SqlWriter): Sql {
  const [order, ...position] = call.args as [Value, ...Value[]];
  const numbers = plainCoordinatesOf(position[0]!) ?? position;
  if (constantNumber(order) === undefined || numbers.length < 2 || !numbers.every(isTableColumn)) {
    return INDEXED_HEALPIX.sql(call, writer);
  }
  return callsSql('tapwell.healpix_cell')({ ...call, args: [order, ...numbers] }, writer);
}

/** Returns an operand of a test that an index could answer, in the form that the index has. */
export function withIndexedHealpix(value: Value): Value {
  const isCell = value.kind === 'call' && value.operation.sql === healpixSql;
  return isCell ? { ...value, operation: INDEXED_HEALPIX } : value;
}

function declareTransform(shape: ValueType): MacroDeclaration {
  const type = shape.kind.toUpperCase();
  const overload = overloadOf(
    `ivo_geom_transform(from_sys TEXT, to_sys TEXT, geo ${type}) -> ${type}`,
    `A ${shape.kind} rotated from one frame to another. The frames are ${FRAMES.join(', ')}.`,
  );
  return {
    ...overload,
    expand: ([fromSys, toSys, geo], site) => {
      const [from, to] = [frameOf(fromSys!, site), frameOf(toSys!, site)];
      const frame = frameOfField(geo!.type);
      if (!agree(frame, from)) {
        const reason = `This ${shape.kind} is in the frame ${frame}, not in ${from}`;
        site.fail('invalid-geometry', reason, { span: geo!.span });
      }
      const stated = geometryNode('castToShape', [geo!], withFrame(shape, from), geo!.span);
      return geometryNode('convertFrame', [stated], withFrame(shape, to), site.span);
    },
  };
}

function frameOf(argument: Value, site: Site): string {
  if (isStringLiteral(argument) && FRAMES.includes(argument.value)) return argument.value;
  return site.fail('invalid-geometry', 'ivo_geom_transform does not know this frame', {
    span: argument.span,
    hint: `Write one of ${FRAMES.map((frame) => `'${frame}'`).join(', ')}.`,
  });
}
