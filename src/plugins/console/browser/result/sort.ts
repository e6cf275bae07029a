/** Orders a result's rows by one column. NULL and NaN come last in either direction. */
import { type Cell, cellText, isNumber, type Result, type Row } from './read.js';

type Key = bigint | number | string;

export function sortedRows({ columns, rows }: Result, index: number, descending: boolean): Row[] {
  const column = columns[index]!;
  const keyOf = (cell: Cell): Key | undefined => {
    if (cell === null) return undefined;
    const text = cellText(cell);
    if (!isNumber(column)) return text;
    if (text === 'NaN') return undefined;
    return column.datatype === 'long' ? BigInt(text) : Number(text);
  };
  const compare = (a: Key | undefined, b: Key | undefined) => {
    if (a === b) return 0;
    if (a === undefined || b === undefined) return a === undefined ? 1 : -1;
    return a < b === descending ? 1 : -1;
  };
  return rows
    .map((row) => ({ row, key: keyOf(row[index]!) }))
    .sort((a, b) => compare(a.key, b.key))
    .map(({ row }) => row);
}
