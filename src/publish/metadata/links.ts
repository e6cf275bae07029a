/** Checks the columns that a metadata file marks for DataLink. */
import { storageOf } from '../../model/field.js';
import type { Column } from '../../model/table.js';

/** These are the terms of DataLink's core vocabulary. */
export const LINK_TERMS = `this progenitor derivation auxiliary weight error noise calibration bias
  dark flat preview preview-image preview-plot thumbnail proc cutout documentation detached-header
  coderived counterpart package`.split(/\s+/);

/** Explains why a column cannot be marked as it is, among the table's `columns`. */
export function linkProblem(column: Column, columns: readonly Column[]): string | undefined {
  const { type, array } = storageOf(column);
  if (column.link && (array || type !== 'text')) {
    return `\`link\` needs a column of text, which \`${column.name}\` is not.`;
  }
  if (!column.linkId) return undefined;
  if (array || !/^(text|int)/.test(type)) {
    return `\`linkId\` needs a column of text or integers, which \`${column.name}\` is not.`;
  }
  const other = columns.find((other) => other.linkId && other !== column);
  return other && `Only one column can have \`linkId\`, and \`${other.name}\` has it.`;
}
