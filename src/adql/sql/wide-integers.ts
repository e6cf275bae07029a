/** Writes the operations on wide integers that differ from those on other numbers. */
import { type Sql, sql } from '../../base/sql.js';
import { isStoredAsDigits } from '../check/wide-integers.js';
import type { Value } from '../checked.js';
import { isWideInteger } from '../value-type.js';
import type { Writer } from './writer.js';

/** Returns undefined for a value that needs no special form. */
export function writeWideInteger(value: Value, writer: Writer): Sql | undefined {
  if (value.kind === 'column' && isStoredAsDigits(value)) {
    return sql`${writer.stored(value)}::numeric`;
  }
  if (value.kind === 'conversion' && value.type.kind === 'string') {
    const { operand } = value;
    if (operand.kind === 'column' && isStoredAsDigits(operand)) return writer.stored(operand);
  }
  if (value.kind === 'binary' && value.operator === '/' && isWideInteger(value.type)) {
    return sql`div(${writer.value(value.left)}, ${writer.value(value.right)})`;
  }
  return undefined;
}
