/** Chooses how to convert a column's cells for COPY, and which cells need no conversion. */
import { type FieldType, storageOf } from '../../../model/field.js';
import type { ColumnReader } from './copy-rows.js';
import * as kind from './kinds.js';
import { SPECIAL } from './records.js';
import type { Rows } from './rows.js';
import { type Spelling, valueReader } from './values.js';

type Test = ColumnReader['isPlain'];

export function cellReading(
  type: FieldType,
  spelling: Spelling,
): Pick<ColumnReader, 'isPlain' | 'read'> {
  return { isPlain: plainTest(type, spelling), read: valueReader(type, spelling) };
}

const DECIMALS = kind.POINT | kind.EITHER_POINT | kind.WHOLE | kind.FRACTION;
const INTEGERS = kind.INT | kind.LONG | kind.INEXACT;

function plainTest(field: FieldType, { decimal = '.', missingAsNull }: Spelling): Test {
  const { type, array } = storageOf(field);
  switch (array ? undefined : type) {
    case 'text':
      return (rows, cell) => !missingAsNull && !(rows.flags[cell]! & SPECIAL);
    case 'timestamp':
      return (rows, cell) => kind.isPlainTime(rows.bytes, rows.starts[cell]!, rows.ends[cell]!);
    case 'int4':
      return numberTest(kind.INT);
    case 'int8':
      return numberTest(INTEGERS);
    case 'float8':
      return numberTest(decimal === '.' ? INTEGERS | DECIMALS : INTEGERS);
    default:
      return () => false;
  }
}

function numberTest(allowed: number): Test {
  return (rows: Rows, cell: number) => {
    const kinds = kind.plainNumberKinds(rows.bytes, rows.starts[cell]!, rows.ends[cell]!);
    return kinds !== 0 && (kinds & allowed) === kinds;
  };
}
