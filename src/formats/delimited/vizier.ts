/** The comments of a table that VizieR saved as separated values in, what they say of it out. */
import type { Field } from '../../model/field.js';
import type { Sample } from './sample.js';

export type Meaning = Pick<Field, 'unit' | 'ucd' | 'description'>;

/** Name, Fortran format, description and UCD, with tabs between them whatever the rows have. */
const COLUMN = /^#Column\s+(\S+)\s+\([^\s)]+\)\s*(.*?)\s*(?:\[ucd=([^\]]*)].*)?$/;

export function isVizier({ records }: Sample): boolean {
  return records.some(({ comment, cells }) => comment && /^#(RESOURCE|Column)\b/.test(cells[0]!));
}

export function vizierColumns({ records, dialect }: Sample): Map<string, Meaning> {
  const columns = new Map<string, Meaning>();
  for (const { cells } of records) {
    const [, name, description, ucd] = COLUMN.exec(cells.join(dialect.delimiter)) ?? [];
    if (name !== undefined && !columns.has(name)) columns.set(name, { description, ucd });
  }
  return columns;
}

/** Its brackets stay: to VizieR, `[Msun]` is the logarithm of a mass. */
export function vizierUnit(cell: string): string | undefined {
  return /^[-\s]*$/.test(cell) ? undefined : cell.trim();
}
