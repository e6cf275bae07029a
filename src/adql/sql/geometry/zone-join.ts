/**
 * Turns a cross-match that has no usable index into a hash join on declination zones.
 *
 * This serves two uploads, or a catalogue LEFT JOIN an upload. Each row of one table is repeated
 * for every zone that it reaches, and must meet the other row in that row's own zone. No pair
 * appears twice, provided that the test is one that every row must pass.
 */
import { findValue } from '../../check/walk.js';
import type { Value } from '../../checked.js';
import { type CoarseCondition, geometryNode, isNodeOf, type Length } from '../../geometry-nodes.js';
import { DOUBLE } from '../../value-type.js';
import { onlySourceOf, rowCountOf, tablesOf } from './dependencies.js';
import type { Guards } from './guards.js';
import type { Preparer } from './prepare.js';
import { type SpatialTest, splitCentre, sumOf } from './spatial-test.js';

/** Only a source in `filtered` may be repeated. An outer join keeps all the rows of the others. */
export function zoneJoinOf(
  { sides, gap }: SpatialTest,
  filtered: ReadonlySet<number>,
  preparer: Preparer,
  guards: Guards,
): CoarseCondition | undefined {
  const parts = sides.map(splitCentre);
  if (parts.some(({ core }) => core.type.kind !== 'point')) return undefined;
  const lengths = [...parts.flatMap(({ reach }) => reach), ...(gap ? [gap] : [])];
  const values = lengths.map(({ value }) => value);
  const latitudes = parts
    .map(({ core }) => latitudeOf(core))
    .sort((a, b) => rowCountOf(a) - rowCountOf(b));

  for (const [i, repeated] of latitudes.entries()) {
    const other = latitudes[1 - i]!;
    const id = onlySourceOf(repeated);
    if (id === undefined || !filtered.has(id) || tablesOf(other).size === 0) continue;
    if (findValue(other, (value) => value.kind === 'column' && value.source.id === id)) continue;
    if (values.some((value) => value.kind !== 'constant' && onlySourceOf(value) !== id)) continue;

    const height = heightFor(lengths);
    const rows = { kind: 'zones', latitude: repeated, lengths, height } as const;
    const column = preparer.addHelper(id, rows, repeated.span);
    return { kind: 'inZone', latitude: guards.protect(other), zone: column(0, DOUBLE), height };
  }
  return undefined;
}

function latitudeOf(point: Value): Value {
  if (isNodeOf(point, 'point')) return point.args[1];
  return geometryNode('coord2', [point], DOUBLE, point.span);
}

/**
 * Uses the match's diameter, so that a row reaches two zones, or an arcminute if the radius varies.
 */
function heightFor(lengths: readonly Length[]): number {
  const radius = sumOf(lengths);
  return Number.isNaN(radius) ? 1 / 60 : Math.min(Math.max(2 * radius, 1e-4), 90);
}
