/** Loads the generated demo rows into an empty SOAR archive. */
import { Readable } from 'node:stream';
import { copyInto } from '../../../db/load.js';
import { arrayLiteral, COPY_NULL, copyText } from '../../../formats/read/copy-text.js';
import type { CopyChunk } from '../../../formats/read/reader.js';
import type { Archive } from '../archive/archive.js';
import { deriveLists } from '../archive/derive.js';
import { SOAR_TABLES } from '../archive/tables.js';
import { type Cell, generateRows } from './rows.js';

export async function loadDemo(archive: Archive): Promise<void> {
  const lines = new Map(SOAR_TABLES.map((table) => [table, [] as string[]]));
  for (const [table, ...parts] of generateRows()) {
    const cells = table.columns.map(({ name }) => parts.find((part) => name in part)?.[name]);
    lines.get(table)!.push(`${cells.map(copyCell).join('\t')}\n`);
  }
  for (const [{ schema, name, columns }, rows] of lines) {
    const chunk: CopyChunk = { bytes: Buffer.from(rows.join('')), rows: rows.length };
    await copyInto(archive.client, [schema, name], columns, Readable.from([chunk]));
  }
  await deriveLists(archive);
  await archive.record(SOAR_TABLES, 'generated');
}

function copyCell(cell: Cell): string {
  if (cell === null || cell === undefined) return COPY_NULL;
  if (cell instanceof Date) return cell.toISOString();
  return typeof cell === 'object' ? arrayLiteral(cell.map(String)) : copyText(String(cell));
}
