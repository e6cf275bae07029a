/** Compares the number of rows that were read with the number that a file's header declares. */
import { counted, grouped } from '../../base/words.js';
import type { SourceTable } from './reader.js';

export interface ReadFile {
  readonly name: string;
  readonly table: Pick<SourceTable, 'declaredRows'>;
  readonly rows: number;
}

/**
 * Returns a warning for each table whose rows do not add up. The parts of a split table are counted
 * together. A mismatch is not an error, because people import excerpts on purpose.
 */
export function rowCountWarnings(files: readonly ReadFile[]): string[] {
  const tables = new Map<unknown, ReadFile[]>();
  for (const file of files.filter(({ table }) => table.declaredRows)) {
    const key = file.table.declaredRows!.partOf ?? file;
    tables.set(key, [...(tables.get(key) ?? []), file]);
  }
  return [...tables.values()].flatMap((parts) => {
    const { count, declaredBy } = parts[0]!.table.declaredRows!;
    const rows = parts.reduce((sum, part) => sum + part.rows, 0);
    const skipped = parts.reduce((sum, part) => sum + (part.table.declaredRows!.skipped ?? 0), 0);
    if (rows <= count && count <= rows + skipped) return [];
    const subject = parts.length > 1 ? `The ${parts.length} parts have` : `${parts[0]!.name} has`;
    const meaning = rows < count ? 'The table is incomplete.' : 'They may be different versions.';
    return `${subject} ${counted(rows, 'row')}, but ${declaredBy} says ${grouped(count)}. ${meaning}`;
  });
}
