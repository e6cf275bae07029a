/**
 * Reads the line of column definitions that makes a tab-separated file an RDB table. A definition
 * has an optional width, a type, an optional alignment and an optional description, as in
 * `10N> Flux in the band` (https://cxc.harvard.edu/cal/Hrma/RDB/FileFormat.html).
 */
import { isMissing } from '../read/text/words.js';
import { isValue, type Row } from './cells.js';

export interface RdbColumn {
  /** Is undefined for the month and date types, whose values are left to type inference. */
  readonly declared: 'number' | 'text' | undefined;
  readonly description: string | undefined;
}

const DEFINITION = /^\d*([NSMD])[<>]?(?: +(.*))?$/i;
const TYPES = { N: 'number', S: 'text', M: undefined, D: undefined } as const;

export function isRdbDefinitions({ cells }: Row): boolean {
  return cells.every((cell) => DEFINITION.test(cell.trim()));
}

/** Returns undefined if `row` is an ordinary row, which may happen to hold only `N` and `S`. */
export function rdbColumns(row: Row, below: readonly Row[]): RdbColumn[] | undefined {
  if (!isRdbDefinitions(row) || below.some(isRdbDefinitions)) return undefined;
  const columns = row.cells.map((cell) => {
    const [, type, description] = DEFINITION.exec(cell.trim())!;
    return { declared: TYPES[type!.toUpperCase() as keyof typeof TYPES], description };
  });
  const numbers = below.flatMap(({ cells }) =>
    cells.filter((cell, at) => columns[at]?.declared === 'number' && !isMissing(cell)),
  );
  if (numbers.length > 0) return numbers.some(isValue) ? columns : undefined;
  // Without numbers to bear them out, `S` alone and `M 31` are more likely data.
  const isBare = columns.every(({ declared, description }) => declared && !description);
  return isBare && row.cells.join() !== 'S' ? columns : undefined;
}
