/**
 * A table in which astropy gave each masked column `x` a companion `x.mask` in, one with NULLs in
 * their place out. astropy does so in Parquet by default, and in FITS and ECSV on request; the
 * values under a mask mean nothing.
 */
import { COPY_NULL, mapRows } from './copy-text.js';
import type { SourceTable } from './reader.js';

/** The key under which astropy's YAML header lists the columns that it has taken apart. */
export const SERIALIZED_COLUMNS = '__serialized_columns__';

type Unmasked = Omit<SourceTable, 'close'>;

/** The mask of an array, which has an element for each of its own, stays a column. */
export function withMasksApplied(table: Unmasked): Unmasked {
  const { fields } = table;
  const maskOf = fields.map(({ name }) =>
    fields.findIndex(
      (mask) => mask.name === `${name}.mask` && mask.datatype === 'boolean' && !mask.arraysize,
    ),
  );
  const kept = [...fields.keys()].filter((at) => !maskOf.includes(at));
  if (kept.length === fields.length) return table;
  const apply = (cells: string[]) =>
    kept.map((at) => (cells[maskOf[at]!] === 't' ? COPY_NULL : cells[at]!));
  return {
    ...table,
    // Reading may widen them.
    get fields() {
      return kept.map((at) => fields[at]!);
    },
    chunks: () => mapRows(table.chunks(), apply),
  };
}
