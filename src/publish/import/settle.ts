/** A plan and the rows that were loaded by it in, the description that is true of them out. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import type { Field } from '../../model/field.js';
import { AXES, findIdColumn, ID_UCD, POSITION_UCDS } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { findColumn, listColumns, type ListedColumn, splitColumns } from '../metadata/columns.js';
import type { Plan } from './plan.js';
import {
  measureExtent,
  namedPosition,
  type Position,
  positionProblem,
  unitDoubt,
} from './position.js';
import type { Relation } from './target.js';

export interface Remarks {
  readonly notes: string[];
  readonly warnings: string[];
}

const MENDING =
  'See --null for a value that means "missing", --unit for another unit, and --position.';

/** Readers find out only as they read that a text is longer than declared, or is not ASCII. */
export function withWidths(table: Table, found: readonly Field[]): Table {
  const columns = listColumns(table).map((column, at) => {
    const { datatype, arraysize } = found[at] ?? column;
    return { ...column, datatype, ...(arraysize && { arraysize }) };
  });
  return { ...table, ...splitColumns(columns) };
}

/** Checks the position against the values, and gives its columns their units and UCDs. */
export async function settlePosition(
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
    if (!plan.guessedPosition) throw new TapwellError('bad-file', problem, { hint: MENDING });
    remarks.warnings.push(`The table has no position, because ${problem} ${MENDING}`);
    return withoutPosition(client, staging, plan);
  }

  const doubt = unitDoubt(position, extent);
  if (doubt !== undefined) remarks.warnings.push(doubt);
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

/** What the file or the user said of the column stands. */
function markPosition(column: ListedColumn, position: Position): ListedColumn | undefined {
  const axis = AXES.find((axis) => position[axis] === column);
  return axis && { unit: 'deg', ucd: POSITION_UCDS[axis], ...column };
}

/** Dropping a column rewrites no row, so the rows stay frozen. */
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
