/** Reads the units, UCDs and descriptions that VizieR puts in its separated-value files. */
import type { Field } from '../../model/field.js';
import type { Sample } from './sample.js';

export type ColumnMetadata = Pick<Field, 'unit' | 'ucd' | 'description'>;

/**
 * Matches a column's name, Fortran format, description and UCD. They are separated by tabs,
 * whichever delimiter the rows use.
 */
const COLUMN = /^#Column\s+(\S+)\s+\([^\s)]+\)\s*(.*?)\s*(?:\[ucd=([^\]]*)].*)?$/;

export function isVizier({ records }: Sample): boolean {
  return records.some(({ comment, cells }) => comment && /^#(RESOURCE|Column)\b/.test(cells[0]!));
}

export function vizierColumns({ records, dialect }: Sample): Map<string, ColumnMetadata> {
  const columns = new Map<string, ColumnMetadata>();
  for (const { cells } of records) {
    const [, name, description, ucd] = COLUMN.exec(cells.join(dialect.delimiter)) ?? [];
    if (name !== undefined && !columns.has(name)) columns.set(name, { description, ucd });
  }
  return columns;
}

/** Reads a cell of the units row. Brackets stay: in VizieR, `[Msun]` is the logarithm of a mass. */
export function vizierUnit(cell: string): string | undefined {
  return /^[-\s]*$/.test(cell) ? undefined : cell.trim();
}
