/** Turns the parameters of Simple Cone Search 1.03 into an ADQL query on one table. */
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { findOutputFormat } from '../formats/result-formats.js';
import { votableFormat } from '../formats/votable/write.js';
import type { Field } from '../model/field.js';
import { delimit } from '../model/identifiers.js';
import { obsCoreColumn } from '../model/links.js';
import { columnSpeller } from '../model/listed-names.js';
import { isObsCore } from '../model/obscore.js';
import { findIdColumn } from '../model/positions.js';
import type { Table } from '../model/table.js';
import { adqlNameOf } from '../model/table-names.js';
import { conePosition } from './cone-position.js';
import { badParameter, type Parameters } from './parameters.js';
import type { QueryRequest } from './request.js';

export const CONE_SEARCH_ID = 'ivo://ivoa.net/std/ConeSearch';

const VOTABLE = votableFormat({ mediaType: 'text/xml', version: '1.1' });

/** The standard requires these UCD1 words on the first three columns. */
const MAIN_UCDS = ['ID_MAIN', 'POS_EQ_RA_MAIN', 'POS_EQ_DEC_MAIN'];

export function readConeSearch(table: Table, parameters: Parameters): QueryRequest {
  const { position } = table;
  if (position === undefined) {
    throw new TapwellError('not-found', `The table ${adqlNameOf(table)} has no positions.`);
  }
  const asked = {
    lon: readDegrees(parameters, 'RA', -360, 360),
    lat: readDegrees(parameters, 'DEC', -90, 90),
  };
  const radius = readDegrees(parameters, 'SR', 0, 180);
  const spell = columnSpeller(table.columns);
  const [ra, dec] = [spell(position.ra), spell(position.dec)];
  const fieldOf = (name: string) => table.columns.find((column) => column.name === name)!;
  const { centre, converted } = conePosition(
    { field: fieldOf(position.ra), adql: ra },
    { field: fieldOf(position.dec), adql: dec },
    asked,
  );
  // ObsCore's first column with the UCD `meta.id` is obs_collection, which many rows share.
  const id =
    (isObsCore(table) ? obsCoreColumn(table, 'obs_publisher_did') : undefined) ??
    findIdColumn(table.columns.filter(({ name }) => name !== position.ra && name !== position.dec));
  // pyvo documents 0 as the least verbosity.
  const verbosity = parameters.integer('VERB', 0) ?? 2;
  const alreadyListed = [id?.name, ...(converted ? [] : [position.ra, position.dec])];
  const others = table.columns.filter(
    ({ name, principal = true }) =>
      !alreadyListed.includes(name) && verbosity >= (principal ? 2 : 3),
  );
  const columns = [
    id === undefined
      ? `CAST(${ra} AS VARCHAR) || ' ' || CAST(${dec} AS VARCHAR) AS position_id`
      : `CAST(${spell(id.name)} AS VARCHAR) AS ${spell(id.name)}`,
    ...(converted?.map((angle, i) => `${angle} AS ${['ra_icrs', 'dec_icrs'][i]!}`) ??
      [ra, dec].map((name) => `CAST(${name} AS DOUBLE PRECISION) AS ${name}`)),
    ...others.map(({ name }) => spell(name)),
  ];
  const format = parameters.get('RESPONSEFORMAT');
  return {
    adql:
      `SELECT ${columns.join(', ')} FROM ${delimit(table.schema)}.${delimit(table.name)} ` +
      `WHERE 1 = CONTAINS(POINT(${ra}, ${dec}), CIRCLE(${centre.lon}, ${centre.lat}, ${radius}))`,
    format: format === undefined ? VOTABLE : findOutputFormat(format),
    maxrec: parameters.integer('MAXREC', 0),
    runId: parameters.get('RUNID'),
    uploads: [],
    protocol: CONE_SEARCH_ID,
    describe: (fields) => fields.map(withConeSearchUcd),
  };
}

function readDegrees(parameters: Parameters, name: string, low: number, high: number): number {
  const text = parameters.require(name).trim();
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
  if (value >= low && value <= high) return value;
  throw badParameter(`${name} must be decimal degrees from ${low} to ${high}, not ${quote(text)}.`);
}

function withConeSearchUcd(field: Field, index: number): Field {
  const ucd = MAIN_UCDS[index] ?? (MAIN_UCDS.includes(field.ucd ?? '') ? undefined : field.ucd);
  return { ...field, ucd, ...((index === 1 || index === 2) && { unit: field.unit ?? 'deg' }) };
}
