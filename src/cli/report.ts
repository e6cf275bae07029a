/** How commands print their results, and say what they did. */
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../base/errors.js';
import { counted } from '../base/words.js';
import type { Table } from '../model/table.js';
import { adqlNameOf } from '../model/table-names.js';

/**
 * For output that people save. `console.log` would pass over a full disk in silence; this passes
 * over only a reader that has seen enough, such as `head`.
 */
export async function print(text: string): Promise<void> {
  try {
    await pipeline([text], process.stdout);
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`Warning: ${warning}`);
}

export function summaryOf(table: Table): string {
  const { columns, hiddenColumns, rowCount, position, skyIndexes = [] } = table;
  const facts = [
    counted(columns.length, 'column'),
    hiddenColumns && `${hiddenColumns.length} hidden`,
    rowCount !== undefined &&
      `${table.origin === 'publish' ? 'about ' : ''}${counted(rowCount, 'row')}`,
    position && `position (${position.ra}, ${position.dec})`,
    skyIndexes.length > 0 && `sky index (${skyIndexes.map(({ kind }) => kind).join(', ')})`,
  ];
  return `${adqlNameOf(table)}: ${facts.filter(Boolean).join(', ')}`;
}
