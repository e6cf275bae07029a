/**
 * Matches two tables of which no index helps, such as two uploads, or a catalogue LEFT JOIN an
 * upload. Each row of one is repeated for every zone of declination that it reaches, and must meet
 * the other in the other's own zone. PostgreSQL can hash that equality, so it need not try every
 * pair. No pair comes twice, provided that the test is one that every row must pass.
 */
import { double, sql } from '../../../base/sql.js';
import { zoneKey } from '../../../model/zone-keys.js';
import { findValue } from '../../check/walk.js';
import type { Value } from '../../checked.js';
import { DOUBLE } from '../../value-type.js';
import { isCallOf } from './literal.js';
import { radiusSql } from './narrow.js';
import { OPERATIONS } from './operations.js';
import type { Preparer } from './prepare.js';
import { onlySourceOf, rowCountOf, tablesOf } from './rows.js';
import { type Length, peel, type SpatialTest, sumOf } from './spatial-test.js';
import type { WriteSql } from './values.js';

/** Only a source in `filtered` may be repeated: an outer join keeps all the rows of the others. */
export function zoneJoinOf(
  { sides, gap }: SpatialTest,
  filtered: ReadonlySet<number>,
  preparer: Preparer,
): WriteSql | undefined {
  const peeled = sides.map(peel);
  if (peeled.some(({ core }) => core.type.kind !== 'point')) return undefined;
  const lengths = [...peeled.flatMap(({ reach }) => reach), ...(gap ? [gap] : [])];
  const values = lengths.map(({ value }) => value);
  const latitudes = peeled
    .map(({ core }) => latitudeOf(core))
    .sort((a, b) => rowCountOf(a) - rowCountOf(b));

  for (const [i, repeated] of latitudes.entries()) {
    const other = latitudes[1 - i]!;
    const id = onlySourceOf(repeated);
    if (id === undefined || !filtered.has(id) || tablesOf(other).size === 0) continue;
    if (findValue(other, (value) => value.kind === 'column' && value.source.id === id)) continue;
    if (values.some((value) => value.kind !== 'constant' && onlySourceOf(value) !== id)) continue;

    const height = heightFor(lengths);
    const column = preparer.joinBeside(id, [repeated, ...values], 1, (writer) => {
      const circle = sql`ARRAY[0, ${writer.value(repeated)}, ${radiusSql(lengths, writer)}]`;
      return sql`unnest(tapwell.zones(${circle}, ${double(height)}))`;
    });
    return (writer) => {
      const zone = zoneKey(sql`tapwell.latitude(${writer.value(other)})`, height);
      return sql`${zone} = ${writer.value(column(0, DOUBLE))}`;
    };
  }
  return undefined;
}

function latitudeOf(point: Value): Value {
  if (isCallOf(point, 'POINT')) return point.args[1]!;
  const { span } = point;
  return { kind: 'call', operation: OPERATIONS.COORD2, args: [point], type: DOUBLE, span };
}

/** A match's diameter, so that a row reaches two zones. Radii from a column get an arcminute. */
function heightFor(lengths: readonly Length[]): number {
  const radius = sumOf(lengths);
  return Number.isNaN(radius) ? 1 / 60 : Math.min(Math.max(2 * radius, 1e-4), 90);
}
