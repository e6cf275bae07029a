/**
 * Reads the positions that show a table's sky coverage, and says what the plot shows. However large
 * the table is, the database reads a bounded number of rows.
 */
import { counted, grouped } from '../../../../base/words.js';
import { describeShare, type Moc } from '../../../../region/moc.js';
import type { TableDescription } from '../../api.js';
import type { Result } from '../result/read.js';

export type Run = (adql: string, maxrec: number) => Promise<Result>;

export interface Coverage {
  readonly result: Result;
  readonly caption: string;
}

/** A sample aims at this many rows. Twice as many are accepted, as a row count is an estimate. */
const SAMPLE_ROWS = 10_000;
const MAX_ROWS = 2 * SAMPLE_ROWS;

/**
 * A sample is drawn from about this many rows. In a larger table they come in whole disk pages,
 * whose rows are often neighbours on the sky, so many pages are read and a few rows kept of each.
 */
const READ_ROWS = 200_000;

export async function readCoverage(table: TableDescription, run: Run): Promise<Coverage> {
  const { name, position, rowCount = 0, isView } = table;
  const select = `SELECT ${position!.lon}, ${position!.lat} FROM ${name}`;
  if (rowCount > MAX_ROWS && !isView) {
    const percent = Math.min(100, (100 * READ_ROWS) / rowCount);
    const share = SAMPLE_ROWS / Math.min(rowCount, READ_ROWS);
    const adql = `${select} TABLESAMPLE SYSTEM (${percent}) WHERE RAND() < ${share}`;
    // PostgreSQL cannot sample a foreign table.
    const result = await run(adql, MAX_ROWS).catch(() => undefined);
    if (result?.ending === 'cut') return partial(result);
    if (result !== undefined && result.rows.length > 0) {
      const size = `${grouped(result.rows.length)} of about ${counted(rowCount, 'row')}`;
      const clumps = percent < 100 ? ', and rows that are stored together come in clumps' : '';
      return {
        result,
        caption: `A random sample of ${size}. Sparse regions may not show${clumps}.`,
      };
    }
  }
  const result = await run(select, MAX_ROWS);
  if (result.ending === 'cut') return partial(result);
  const { length } = result.rows;
  return { result, caption: length === 0 ? 'The table has no rows.' : 'Every row of the table.' };
}

export function describeMoc(moc: Moc | undefined): string {
  if (moc === undefined) return "The table's whole coverage has not been computed.";
  if (moc.ranges.length === 0) return 'No row has a place on the sky.';

  return `Shaded: the cells of about 1° that the table's rows reach, which are ${describeShare(moc)} of the sky.`;
}

function partial(result: Result): Coverage {
  const caption =
    `Only ${counted(result.rows.length, 'row')} from the start of the table. ` +
    'This is not a random sample, so the table may cover much more of the sky.';
  return { result, caption };
}
