/** Writes the nodes that the geometry rewrite builds, spatial filters and helper relations, as SQL. */
import { double, integer, join, type Sql, sql, trusted } from '../../../base/sql.js';
import { zoneKey } from '../../../model/zone-keys.js';
import { TOLERANCE } from '../../../region/vector.js';
import type { Comparison } from '../../checked.js';
import type { SqlWriter } from '../../functions/declaration.js';
import { rangesSql } from '../../functions/moc.js';
import type {
  CoarseCondition,
  ExactCondition,
  HelperRows,
  SpatialFilter,
} from '../../geometry-nodes.js';
import { haversine, inlineTest, withinDistance } from './inline-test.js';
import { predicateSql } from './operations.js';
import { coordinatesOf, radiusSql, searchSql } from './search-sql.js';
import { formulaSql, frameSql } from './values.js';

export function writeSpatialFilter({ conditions }: SpatialFilter, writer: SqlWriter): Sql {
  const written = conditions.map((condition) => writeCondition(condition, writer));
  return sql`(${join(written, sql` AND `)})`;
}

function writeCondition(condition: CoarseCondition | ExactCondition, writer: SqlWriter): Sql {
  switch (condition.kind) {
    case 'nearRegion':
    case 'nearRow':
      return searchSql(condition, writer);
    case 'reachesBand': {
      const { shape, south, north } = condition;
      return sql`tapwell.may_reach(${writer.value(shape)}, ${double(south)}, ${double(north)})`;
    }
    case 'inZone': {
      const latitude = sql`tapwell.latitude(${writer.value(condition.latitude)})`;
      return sql`${zoneKey(latitude, condition.height)} = ${writer.value(condition.zone)}`;
    }
    case 'notNull':
      return sql`num_nulls(${join(condition.columns.map((column) => writer.stored(column)))}) = 0`;
    case 'inRegion':
      return inlineTest(coordinatesOf(condition.target, writer), condition.region);
    case 'inCone': {
      const { target, centre, radius } = condition;
      return withinDistance(coordinatesOf(target, writer), centre, radius);
    }
    case 'inSmallCone': {
      const { target, centre, radius } = condition;
      const limit = sql`sind((${writer.value(radius)} + ${double(TOLERANCE)}) / '2') ^ '2'`;
      return sql`${haversine(coordinatesOf(target, writer), centre.lon, centre.lat)} <= ${limit}`;
    }
    case 'predicate':
      return predicateSql(condition.node, writer);
    case 'distanceLimit': {
      const { distance, operator, limit } = condition;
      return compareDistance(writer.value(distance), operator, sql`${writer.value(limit)}::float8`);
    }
    case 'asWritten':
      return writer.value(condition.comparison);
  }
}

function compareDistance(distance: Sql, operator: Comparison['operator'], limit: Sql): Sql {
  if (operator === '=' || operator === '<>') {
    const test = operator === '=' ? sql`<=` : sql`>`;
    return sql`abs(${distance} - nullif(${limit}, 'NaN')) ${test} tapwell.tolerance()`;
  }
  const isAbove = operator === '<=' || operator === '>';
  const adjust = isAbove ? sql`tapwell.just_above` : sql`tapwell.just_below`;
  return sql`${distance} ${trusted(operator)} ${adjust}(${limit})`;
}

/** Returns what follows LATERAL: a set-returning call, or a query in parentheses. */
export function writeHelperRows(rows: HelperRows, writer: SqlWriter): Sql {
  switch (rows.kind) {
    case 'prepared': {
      // OFFSET 0 stops the planner from inlining these, which would compute them for every pair.
      const read = sql`SELECT ${formulaSql(rows.geometry, writer)} AS f OFFSET 0`;
      const bounded = sql`SELECT f, tapwell.bounds(f) AS b FROM (${read}) AS x OFFSET 0`;
      return sql`(SELECT f, b[1], b[2], b[3] FROM (${bounded}) AS x)`;
    }
    case 'moc': {
      const [moc, frames] = [rangesSql(rows.moc, writer), join(rows.frames.map(frameSql))];
      if (rows.parts) return sql`tapwell.moc_parts(${moc}, ${integer(rows.parts)}, ${frames})`;
      const bounds = sql`tapwell.convert(tapwell.moc_bounds(m), ${frames})`;
      const bounded = sql`SELECT m, ${bounds} AS b FROM (SELECT ${moc} AS m OFFSET 0) AS x OFFSET 0`;
      return sql`(SELECT m, b[1], b[2], b[3] FROM (${bounded}) AS x)`;
    }
    case 'value':
      return sql`(SELECT ${writer.value(rows.value)} OFFSET 0)`;
    case 'zones': {
      const { latitude, lengths, height } = rows;
      const circle = sql`ARRAY[0, ${writer.value(latitude)}, ${radiusSql(lengths, writer)}]`;
      return sql`unnest(tapwell.zones(${circle}, ${double(height)}))`;
    }
  }
}
