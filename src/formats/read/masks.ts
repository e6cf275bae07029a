/**
 * Applies astropy's mask columns: sets `x` to NULL where `x.mask` is true, and drops `x.mask`.
 * astropy writes such columns in Parquet by default, and in FITS and ECSV on request. The values
 * under a mask are meaningless.
 */
import { COPY_NULL, mapRows } from './copy-text.js';
import type { SourceTable } from './reader.js';

/** Under this key, astropy's YAML header lists the columns that it split into data and mask. */
export const SERIALIZED_COLUMNS = '__serialized_columns__';

type Unmasked = Omit<SourceTable, 'close'>;

/** Applies the masks of scalar columns. The mask of an array column is kept as its own column. */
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
    // This is a getter because reading the rows may widen the fields.
    get fields() {
      return kept.map((at) => fields[at]!);
    },
    chunks: () => mapRows(table.chunks(), apply),
  };
}
