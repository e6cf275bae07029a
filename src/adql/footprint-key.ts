/**
 * Writes the key of the footprint index, which is a box around each shape of a column. The index
 * and the queries both get it from here, because they must spell it alike. The key itself is
 * described in migrations/functions/19-footprints.sql.
 */
import { integer, type Sql, sql } from '../base/sql.js';
import { storageOf } from '../model/field.js';
import type { Column } from '../model/table.js';
import { isShapeList } from './shape-list.js';
import { typeOfField } from './value-type.js';

/** Lists the frames of the key's planes after the first, as `tapwell.footprint_frames` does. */
export const FOOTPRINT_FRAMES = ['ICRS', 'FK5', 'FK4', 'GALACTIC', 'ECLIPTIC', 'SUPER_GALACTIC'];
export const PLANE_SPACING = 1000;

/** Tests whether a column holds circles, polygons or regions in a type that has a key. */
export function isFootprint(column: Column): boolean {
  const type = typeOfField(column);
  const isArea = ['circle', 'polygon', 'region'].includes(type.kind) || isShapeList(type);
  return isArea && /^(varchar|bpchar|\w+\[\]|)$/.test(column.dbType ?? '');
}

/** Returns how many numbers each part of an array has, or undefined for a column of text. */
export function partSize(column: Column): 2 | 3 | undefined {
  if (storageOf(column).type === 'text') return undefined;
  return /circle/i.test(column.xtype ?? '') ? 3 : 2;
}

export function footprintKey(column: Column, stored: Sql): Sql {
  const size = partSize(column);
  if (size) return sql`tapwell.footprint(${stored}::float8[], ${integer(size)})`;
  const isArray = storageOf(column).array || column.dbType?.endsWith('[]');
  return sql`tapwell.footprint(${stored}::${isArray ? sql`text[]` : sql`text`})`;
}
