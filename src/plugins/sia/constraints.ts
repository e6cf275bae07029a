/** Declares SIA's parameters, and turns them into ADQL conditions on ObsCore (SIA 2.0, section 2.1). */
import { isGeometry, typeOfColumn } from '../../adql/value-type.js';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { parseTimestamp } from '../../base/timestamp.js';
import type { Field } from '../../model/field.js';
import { delimit, quoteString } from '../../model/identifiers.js';
import { obsCoreColumn } from '../../model/links.js';
import type { Column, Table } from '../../model/table.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { intervalOf, readNumbers } from './numbers.js';
import { readPosition } from './position.js';

export interface Constraint {
  /** Describes the parameter to clients. */
  readonly field: Field;
  /** Names the columns of ObsCore that it tests. */
  readonly columns: readonly string[];
  /** Whether the service describes it with a list of the values that occur. */
  readonly isListed?: boolean;
  /** Checks one value, and returns the function that writes its condition. */
  readonly read: (value: string) => (...columns: Column[]) => string;
}

const TEXT = { datatype: 'char', arraysize: '*' } as const;
const NEVER = '1 = 0';

/** These are the states of ObsCore 1.1, section B.6.6. */
const POLARISATIONS = 'I Q U V RR LL RL LR XX YY XY YX POLI POLA'.split(' ');

const nameOf = (column: Column) => delimit(column.name);

function equal(name: string, column: string, isListed = true): Constraint {
  return {
    field: { name, ...TEXT, description: `Matches ${column} exactly.` },
    columns: [column],
    isListed,
    read: (value) => (column) => `${nameOf(column)} = ${quoteString(value)}`,
  };
}

/** Declares an interval, which must hold one column's value or overlap that between two columns. */
function interval(name: string, unit: string | undefined, ...columns: string[]): Constraint {
  const description = `${columns.length === 1 ? 'Includes' : 'Overlaps'} ${columns.join(' to ')}.`;
  return {
    field: { name, datatype: 'double', arraysize: '2', xtype: 'interval', unit, description },
    columns,
    read(value) {
      const [low, high] = intervalOf(readNumbers(value));
      if (high < 0 && name !== 'TIME') throw badParameter('It cannot be negative.');
      if (low === Infinity || high === -Infinity) return () => NEVER;
      const limit = (column: Column, operator: string, bound: number) =>
        `${nameOf(column)} ${Number.isFinite(bound) ? `${operator} ${inTypeOf(column, bound)}` : 'IS NOT NULL'}`;
      return (min, max = min) => `${limit(max, '>=', low)} AND ${limit(min, '<=', high)}`;
    },
  };
}

/** Rounds a limit as the column's values were rounded, so that 0.2 still equals 0.2. */
function inTypeOf({ datatype }: Column, bound: number): string {
  const rounded = datatype === 'float' ? Math.fround(bound) : bound;
  return (Number.isFinite(rounded) ? rounded : bound).toExponential();
}

export const CONSTRAINTS: readonly Constraint[] = [
  {
    field: {
      name: 'POS',
      ...TEXT,
      description: 'A CIRCLE, RANGE or POLYGON in ICRS degrees, which intersects s_region.',
    },
    columns: ['s_region'],
    read(value) {
      const shape = readPosition(value);
      return (column) => {
        const isText = !isGeometry(typeOfColumn(column));
        return `1 = INTERSECTS(${isText ? `REGION(${nameOf(column)})` : nameOf(column)}, ${shape})`;
      };
    },
  },
  interval('BAND', 'm', 'em_min', 'em_max'),
  interval('TIME', 'd', 't_min', 't_max'),
  {
    field: { name: 'POL', ...TEXT, description: 'A state that is among pol_states.' },
    columns: ['pol_states'],
    read(value) {
      if (!POLARISATIONS.includes(value)) {
        throw badParameter(`The states are ${POLARISATIONS.join(', ')}.`);
      }
      return (column) => `'/' || ${nameOf(column)} || '/' LIKE '%/${value}/%'`;
    },
  },
  interval('FOV', 'deg', 's_fov'),
  interval('SPATRES', 'arcsec', 's_resolution'),
  interval('SPECRP', undefined, 'em_res_power'),
  interval('EXPTIME', 's', 't_exptime'),
  interval('TIMERES', 's', 't_resolution'),
  {
    field: { name: 'ID', ...TEXT, description: 'Matches obs_publisher_did, in any case.' },
    columns: ['obs_publisher_did'],
    read: (value) => (column) => `LOWER(${nameOf(column)}) = LOWER(${quoteString(value)})`,
  },
  equal('COLLECTION', 'obs_collection'),
  equal('FACILITY', 'facility_name'),
  equal('INSTRUMENT', 'instrument_name'),
  equal('DPTYPE', 'dataproduct_type'),
  {
    field: { name: 'CALIB', datatype: 'int', description: 'Matches calib_level.' },
    columns: ['calib_level'],
    isListed: true,
    read(value) {
      if (!/^\s*\+?\d{1,4}\s*$/.test(value)) throw badParameter('The levels are 0 to 4.');
      return (column) => `${nameOf(column)} = ${Number(value)}`;
    },
  },
  equal('TARGET', 'target_name', false),
  equal('FORMAT', 'access_format'),
  // This parameter is from the draft of SIA 2.1.
  {
    field: {
      name: 'RELEASEDATE',
      ...TEXT,
      description: 'Two times that include obs_release_date.',
    },
    columns: ['obs_release_date'],
    read(value) {
      const times = value.trim().split(/\s+/).map(parseTimestamp);
      if (times.includes(undefined)) throw badParameter('Write times as 2024-01-31T12:00:00.');
      const [low, high] = intervalOf(times);
      return (column) => `${nameOf(column)} BETWEEN '${low!}' AND '${high!}'`;
    },
  },
];

/** Writes a WHERE condition. A column that is hidden or missing counts as null, and never matches. */
export function conditionOf(table: Table, parameters: Parameters): string {
  const conditions = CONSTRAINTS.flatMap((constraint) => {
    const { name } = constraint.field;
    const columns = constraint.columns.flatMap((name) => obsCoreColumn(table, name) ?? []);
    const isKnown = columns.length === constraint.columns.length;
    let values = parameters.given(name);
    // Section 2.1.14: this service is for images and cubes, although ObsCore may hold more.
    if (name === 'DPTYPE' && values.length === 0 && isKnown) values = ['image', 'cube'];
    const writers = values.map((value) => readValue(constraint, value));
    if (writers.length === 0) return [];
    return isKnown ? writers.map((write) => write(...columns)).join(' OR ') : NEVER;
  });
  return conditions.map((condition) => `(${condition})`).join(' AND ') || '1 = 1';
}

function readValue({ field, read }: Constraint, value: string) {
  try {
    return read(value);
  } catch (error) {
    if (!(error instanceof TapwellError)) throw error;
    throw badParameter(`${field.name} cannot be ${quote(value)}.`, error.message);
  }
}
