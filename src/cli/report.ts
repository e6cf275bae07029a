/** Prints the output, warnings and table summaries of commands. */
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../base/errors.js';
import { counted } from '../base/words.js';
import { describeAccess } from '../model/caller.js';
import type { Table } from '../model/table.js';
import { adqlNameOf } from '../model/table-names.js';

/**
 * Prints output that people may redirect to a file. Unlike `console.log`, it reports a full disk.
 * It ignores only a reader that closes the pipe early, such as `head`.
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
    skyIndexes.length > 0 &&
      `sky index (${[...new Set(skyIndexes.map(({ kind }) => kind))].join(', ')})`,
    table.access && describeAccess(table.access),
  ];
  return `${adqlNameOf(table)}: ${facts.filter(Boolean).join(', ')}`;
}
