/** Reads the names, units, UCDs and descriptions that VizieR puts in its separated-value files. */
import type { Field } from '../../model/field.js';
import type { TableEntry } from '../read/choose-table.js';
import type { Line } from './lines.js';

export type ColumnMetadata = Pick<Field, 'unit' | 'ucd' | 'description'>;

/**
 * Matches a column's name, Fortran format, description and UCD. They are separated by tabs,
 * whichever delimiter the rows use.
 */
const COLUMN = /^#Column\s+(\S+)\s+\([^\s)]+\)\s*(.*?)\s*(?:\[ucd=([^\]]*)].*)?$/;

export function isVizier(lines: readonly Line[]): boolean {
  return lines.some(({ text }) => /^#(RESOURCE\b|Column\b|Table\t)/.test(text));
}

/** Tests for the comment that starts a table in VizieR's files, or in SDSS's (`#Table1`). */
export function isTableMark({ text }: Line): boolean {
  return /^#(RESOURCE=|Table(\t|\d+,*$))/.test(text);
}

/** Returns what a comment says of its table's names, as in `I/239/hip_main` and `I_239_hip_main`. */
export function vizierNames({ text }: Line): Pick<TableEntry, 'name' | 'alias'> {
  const name = /^#Name:\s*(\S+)/.exec(text)?.[1];
  if (name !== undefined) return { name };
  const [mark, id, numbered] = /^#Table\t([^\s:]*)|^#(Table\d+)/.exec(text) ?? [];
  // A name above the mark belongs to the whole catalogue.
  return mark === undefined ? {} : { name: undefined, alias: id ?? numbered };
}

/** Returns the title of the table, or else of its catalogue. `comments` are those above it. */
export function vizierTitle(comments: readonly Line[]): string | undefined {
  const titles = comments.map(({ text }) => /^#Title:\s*(\S.*)/.exec(text)?.[1]?.trim());
  return isVizier(comments) ? titles.findLast(Boolean) : undefined;
}

/** An earlier table without rows leaves its comments behind, so the last description wins. */
export function vizierColumns(comments: readonly Line[]): Map<string, ColumnMetadata> {
  const columns = new Map<string, ColumnMetadata>();
  for (const { text } of comments) {
    const [, name, description, ucd] = COLUMN.exec(text.slice(0, 4096)) ?? [];
    if (name !== undefined) columns.set(name, { description, ucd });
  }
  return columns;
}

/** Reads a cell of the units row. Brackets stay: in VizieR, `[Msun]` is the logarithm of a mass. */
export function vizierUnit(cell: string): string | undefined {
  return /^[-\s]*$/.test(cell) ? undefined : cell.trim();
}
