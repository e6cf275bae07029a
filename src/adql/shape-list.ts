/**
 * Recognises arrays that hold several shapes, such as a column with `xtype="circle"` and
 * `arraysize="3x*"`. The geometrical functions read such an array as the union of its shapes.
 */
import { integer, type Sql, sql, text } from '../base/sql.js';
import { storageOf } from '../model/field.js';
import type { ValueType } from './value-type.js';

const NUMBERS_XTYPE = /^(?:multi)?(point|circle|polygon)$/i;
const STRINGS_XTYPE = /^((adql|stc):)?(region|shape)$/i;

export function isShapeList(type: ValueType): boolean {
  if (type.kind !== 'array') return false;
  if (storageOf(type).type === 'text') return STRINGS_XTYPE.test(type.xtype ?? '');
  return ['float', 'double'].includes(type.datatype) && NUMBERS_XTYPE.test(type.xtype ?? '');
}

/** Writes SQL that lists an array's shapes as STC-S. It also accepts a single shape's array. */
export function shapeListSql(type: ValueType, array: Sql): Sql {
  if (storageOf(type).type === 'text') return sql`array_to_string(${array}, ' ')`;
  const kind = NUMBERS_XTYPE.exec(type.xtype!)![1]!.toLowerCase();
  const size = numbersPerShape(kind, type.arraysize ?? '*');
  return sql`tapwell.shape_list(${text(kind)}, ${array}::float8[], ${size ? integer(size) : sql`NULL`})`;
}

/** Returns undefined if only NaNs separate the shapes. `2x*` is one polygon, as pairs of numbers. */
function numbersPerShape(kind: string, arraysize: string): number | undefined {
  if (kind !== 'polygon') return kind === 'point' ? 2 : 3;
  const fixed = arraysize.split('x').slice(0, -1);
  const size = fixed.reduce((product, length) => product * Number(length), 1);
  return size >= 6 ? size : undefined;
}
