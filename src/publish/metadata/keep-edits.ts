/**
 * Carries an operator's edits over to a fresh description of a table: a three-way merge of what
 * the source said last time, what the catalogue holds, and what the source says now.
 */
import { TapwellError } from '../../base/errors.js';
import type { Table } from '../../model/table.js';
import { type Applied, applyMetadata } from './apply.js';
import { changesBetween, describeTable } from './describe.js';
import type { ColumnOverrides, TableOverrides } from './overrides.js';

export function keepEdits(found: Table, edited: Table, fresh: Table): Applied {
  const columns = columnEdits(found, edited);
  // A position or key that changed only because a column was renamed or hidden is not an edit.
  const expected = describeTable(applyMetadata(found, { columns }).table);
  const { position, foreignKeys, description, utype } = changesBetween(
    expected,
    describeTable(edited),
  );

  let table = fresh;
  const warnings: string[] = [];
  const attempt = (edits: TableOverrides, problems = warnings): boolean => {
    try {
      table = applyMetadata(table, edits).table;
      return true;
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      problems.push(`An earlier edit no longer fits, and is dropped. ${error.message}`);
      return false;
    }
  };

  const present = describeTable(fresh).columns;
  const kept = [...columns].filter(([name]) => present.has(name));
  if (!attempt({ columns: new Map(kept) }, [])) {
    // Whatever else fails, a hidden column stays hidden.
    const hidden = kept.map(([name, edit]) => [name, { hidden: edit.hidden }] as const);
    table = applyMetadata(table, { columns: new Map(hidden.filter(([, e]) => e.hidden)) }).table;
    for (const edit of kept) attempt({ columns: new Map([edit]) });
  }
  for (const edits of [{ description, utype }, { position }, { foreignKeys }]) attempt(edits);
  return { table, warnings };
}

function columnEdits(found: Table, edited: Table): Map<string, ColumnOverrides> {
  const before = describeTable(found).columns;
  const edits = new Map<string, ColumnOverrides>();
  for (const [name, after] of describeTable(edited).columns) {
    const original = before.get(name);
    if (original !== undefined) edits.set(name, changesBetween(original, after));
  }
  return edits;
}
