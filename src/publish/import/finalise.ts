/** Corrects a planned table's string widths and position to match the rows that were loaded. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { findColumn, listColumns, type ListedColumn, splitColumns } from '../../model/columns.js';
import type { Field } from '../../model/field.js';
import { AXES, findIdColumn, ID_UCD, POSITION_UCDS } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { Plan } from './plan.js';
import {
  measureExtent,
  namedPosition,
  type Position,
  positionProblem,
  unitWarning,
} from './position.js';
import type { Relation } from './target.js';

export interface Remarks {
  readonly notes: string[];
  readonly warnings: string[];
}

const POSITION_HINT =
  'See --null for a value that means "missing", --unit for another unit, and --position.';

/**
 * Updates the string types. A reader only discovers while reading that a string is longer than
 * declared, or is not ASCII.
 */
export function withWidths(table: Table, found: readonly Field[]): Table {
  const columns = listColumns(table).map((column, at) => {
    const { datatype, arraysize } = found[at] ?? column;
    return { ...column, datatype, ...(arraysize && { arraysize }) };
  });
  return { ...table, ...splitColumns(columns) };
}

/** Checks the position against the loaded values, and sets its columns' units and UCDs. */
export async function finalisePosition(
  client: ClientBase,
  staging: Relation,
  plan: Plan,
  remarks: Remarks,
): Promise<Table> {
  const { table, derivations } = plan;
  if (table.position === undefined) return table;
  const columns = listColumns(table);
  const position = namedPosition(columns, table.position);
  const extent = await measureExtent(client, staging, position);
  const problem = positionProblem(position, extent, derivations);
  if (problem !== undefined) {
    if (!plan.guessedPosition) throw new TapwellError('bad-file', problem, { hint: POSITION_HINT });
    remarks.warnings.push(`The table has no position, because ${problem} ${POSITION_HINT}`);
    return withoutPosition(client, staging, plan);
  }

  const warning = unitWarning(position, extent);
  if (warning !== undefined) remarks.warnings.push(warning);
  for (const { source, column, failed, firstFailure } of derivations) {
    remarks.notes.push(`\`${column.name}\` is derived from \`${source.name}\`, in degrees.`);
    if (failed === 0) continue;
    remarks.warnings.push(
      `\`${column.name}\` is NULL where \`${source.name}\` is no angle (${failed} in all), as for ${firstFailure}.`,
    );
  }
  const sources = derivations.map(({ source }) => findColumn(columns, dbNameOf(source)));
  const id = findIdColumn(table.columns);
  const marked = columns.map((column) => {
    if (sources.includes(column) && column.ucd)
      return { ...column, ucd: column.ucd.replace(/;\s*meta\.main|_MAIN/i, '') };
    return (
      markPosition(column, position) ??
      (column.name === id?.name ? { ucd: ID_UCD, ...column } : column)
    );
  });
  return { ...table, ...splitColumns(marked) };
}

/** Adds a default unit and UCD to a position column, unless the file or the user set them. */
function markPosition(column: ListedColumn, position: Position): ListedColumn | undefined {
  const axis = AXES.find((axis) => position[axis] === column);
  return axis && { unit: 'deg', ucd: POSITION_UCDS[axis], ...column };
}

/**
 * Removes the position and its derived columns. Dropping a column rewrites no row, so the rows stay
 * frozen.
 */
async function withoutPosition(
  client: ClientBase,
  staging: Relation,
  { table, derivations }: Plan,
): Promise<Table> {
  const columns = listColumns(table);
  for (const column of columns.splice(columns.length - derivations.length)) {
    await client.query(
      sql`ALTER TABLE ${identifier(...staging)} DROP COLUMN ${identifier(dbNameOf(column))}`,
    );
  }
  return { ...table, ...splitColumns(columns), position: undefined };
}
