/** Computes the part of the sky that a table's positions and shapes cover, as MOCs in ICRS. */
import type { ClientBase } from 'pg';
import { typeOfColumn } from '../../adql/value-type.js';
import { identifier, type Sql, sql, text } from '../../base/sql.js';
import { otherFrameOf } from '../../model/column-frame.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { Cover } from '../../region/cover.js';
import {
  agree,
  type Frame,
  FRAME_NAMES,
  frameNamed,
  frameOfField,
  rotate,
  rotationBetween,
} from '../../region/frames.js';
import { cellInBelt, cellInCap, circleAroundCell } from '../../region/healpix.js';
import { cellsOf, degrade, type Moc } from '../../region/moc.js';
import type { FramedRegion } from '../../region/read-region.js';
import { holdsShapes, type InvalidShape, numbersSql, readShapes } from './shapes.js';

/** Its cells are about a degree wide, as the VO Registry expects. `tapwell.cell_key` has it too. */
const ORDER = 6;

/** A table's position, or one of its columns of shapes. */
export interface CoverageSource {
  /** Changes whenever the same rows would have another coverage. */
  readonly key: string;
  readonly columns: readonly [shapes: Column] | readonly [lon: Column, lat: Column];
  readonly frame?: Frame;
}

/** Maps the key of a source to its MOC. A source in a frame that we cannot convert has none. */
export type Coverages = ReadonlyMap<string, Moc>;

export interface MeasureOptions {
  readonly signal?: AbortSignal;
  readonly onInvalid?: (column: Column, shape: InvalidShape) => void;
}

/** Hidden columns are not among the sources. */
export function coverageSourcesOf({ columns, position }: Table): CoverageSource[] {
  const source = (frame: Frame | undefined, ...columns: CoverageSource['columns']) => {
    const stored = columns.map((column) => [dbNameOf(column), column.xtype]);
    const stated = agree(frame, 'ICRS') ? undefined : frame;
    return { key: JSON.stringify([stated, ...stored]), columns, frame: stated };
  };
  const sources = columns.filter(holdsShapes).map((column) => source(frameOfField(column), column));
  if (position === undefined) return sources;
  const named = (name: string) => columns.find((column) => column.name === name)!;
  const [lon, lat] = [named(position.ra), named(position.dec)];
  const other = otherFrameOf(lon, lat);
  return [source(other && frameNamed(other.system, other.equinox), lon, lat), ...sources];
}

/**
 * Reads every row of `relation`, which has the columns of `table`. An invalid value is skipped, since
 * no search can find its row. The client must be in a transaction.
 */
export async function measureCoverage(
  client: ClientBase,
  relation: Sql,
  table: Table,
  { signal, onInvalid }: MeasureOptions = {},
): Promise<Coverages> {
  const coverages = new Map<string, Moc>();
  for (const source of coverageSourcesOf(table)) {
    const cover = new Cover(ORDER);
    const [first, second] = source.columns;
    let isKnown = isConvertible(source.frame);
    if (isKnown && (second || typeOfColumn(first).kind === 'point')) {
      await addPositions(cover, client, relation, source);
    }
    for await (const shapes of second ? [] : readShapes(client, relation, first)) {
      signal?.throwIfAborted();
      for (const shape of shapes) {
        if ('flaw' in shape) onInvalid?.(first, shape);
        else isKnown &&= addShape(cover, shape, source.frame);
      }
    }
    if (isKnown) coverages.set(source.key, cover.toMoc());
  }
  return coverages;
}

function isConvertible(frame: Frame | undefined): boolean {
  return agree(frame, 'ICRS') || FRAME_NAMES.includes(frame!);
}

/** Returns false if the shape is in a frame that cannot be converted. */
function addShape(
  cover: Cover,
  shape: FramedRegion | Moc,
  columnFrame: Frame | undefined,
): boolean {
  if ('region' in shape) {
    if (!isConvertible(shape.frame)) return false;
    cover.addRegion(rotate(shape.region, rotationBetween(shape.frame, 'ICRS')));
  } else if (columnFrame === undefined) {
    cover.addMoc(shape);
  } else {
    for (const [order, cell] of cellsOf(degrade(shape, ORDER + 1))) {
      addShape(cover, { region: circleAroundCell(order, cell), frame: columnFrame }, undefined);
    }
  }
  return true;
}

async function addPositions(
  cover: Cover,
  client: ClientBase,
  relation: Sql,
  { columns, frame }: CoverageSource,
): Promise<void> {
  const given = columns[1]
    ? columns.map((column) => sql`${identifier(dbNameOf(column))}::float8`)
    : [sql`${numbersSql(columns[0])}[1]`, sql`${numbersSql(columns[0])}[2]`];
  const [lon, lat] = given as [Sql, Sql];
  const positions =
    frame === undefined
      ? sql`SELECT ${lon}, ${lat} FROM ${relation}`
      : sql`SELECT p[1], p[2] FROM (
          SELECT tapwell.convert(ARRAY[${lon}, ${lat}], ${text(frame)}, 'ICRS') FROM ${relation}
          WHERE abs(${lat}) <= 90 AND abs(${lon}) < 'Infinity' OFFSET 0) AS converted (p)`;
  // The first branch is the usual one, and PostgreSQL inlines the function there.
  const { rows } = await client.query<{ keys: (number | null)[] }>(sql`
    SELECT ARRAY(
      SELECT CASE
        WHEN lon >= 0 AND lon < 360 THEN tapwell.cell_key(lon, lat)
        WHEN abs(lon) < 'Infinity'
          THEN tapwell.cell_key(coalesce(nullif(tapwell.longitude(lon), 360), 0), lat) END
      FROM (${positions}) AS positions (lon, lat) GROUP BY 1) AS keys`);
  for (const key of rows[0]!.keys) if (key !== null) cover.take(ORDER, cellOfKey(key));
}

/** Unpacks a value of `tapwell.cell_key`. */
function cellOfKey(key: number): number {
  const bits = Math.abs(key);
  const [rising, falling, quarter] = [bits & 1023, (bits >> 10) & 1023, (bits >> 20) - 1];
  if (quarter < 0) return cellInBelt(ORDER, rising, falling);
  return cellInCap(ORDER, key > 0, quarter, rising, falling);
}
