/** Corrects a planned table's string widths and position to match the rows that were loaded. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { describeFrame, isEquatorial } from '../../model/column-frame.js';
import { listColumns, type ListedColumn, splitColumns } from '../../model/columns.js';
import type { Field } from '../../model/field.js';
import { AXES, findIdColumn, ID_UCD, isInDegrees, POSITION_UCDS } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { Derivation } from './derive.js';
import type { Plan } from './plan.js';
import { namedPosition, type Position } from './position.js';
import {
  derivationWarnings,
  type Extent,
  measureExtent,
  positionProblem,
  sourcesOf,
  unitWarning,
} from './position-checks.js';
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

  remarks.warnings.push(...(await unitWarnings(client, staging, position, extent, plan)));
  for (const derivation of derivations) {
    const { column, source } = derivation;
    const how = source.frame
      ? `converted from ${describeFrame(source.frame)} to ICRS`
      : 'in degrees';
    remarks.notes.push(`\`${column.name}\` is derived from ${sourcesOf(derivation)}, ${how}.`);
    remarks.warnings.push(...derivationWarnings(derivation));
  }
  const id = findIdColumn(table.columns);
  const inheritsMain = columns.some(withoutMainUcd);
  const marked = columns.map(
    (column) =>
      markPosition(column, position, inheritsMain) ??
      markSource(column, derivations) ??
      withoutMainUcd(column) ??
      (column.name === id?.name ? { ucd: ID_UCD, ...column } : column),
  );
  return { ...table, ...splitColumns(marked) };
}

/** Checks the range of the columns that the file gave, where those are plain numbers. */
async function unitWarnings(
  client: ClientBase,
  staging: Relation,
  position: Position,
  extent: Extent,
  { derivations: [first], guessedPosition }: Plan,
): Promise<string[]> {
  const source = first?.source;
  if (source?.frame === undefined)
    return [unitWarning(position, extent, guessedPosition) ?? []].flat();
  if (!isEquatorial(source.frame) || !isInDegrees(source.ra) || !isInDegrees(source.dec)) return [];
  const given = { ra: source.ra[0]!.column, dec: source.dec[0]!.column };
  return [
    unitWarning(given, await measureExtent(client, staging, given), guessedPosition) ?? [],
  ].flat();
}

/** States the frame of a converted column, so that queries on it are converted too. */
function markSource(column: ListedColumn, derivations: readonly Derivation[]) {
  const { frame } =
    derivations.find(({ source, axis }) => {
      const parts = source[axis];
      return parts.length === 1 && dbNameOf(parts[0]!.column) === dbNameOf(column);
    })?.source ?? {};
  return frame && { coosys: frame, ...(withoutMainUcd(column) ?? column) };
}

/** Clients take the first columns with these UCDs for the position, so only it may have them. */
function withoutMainUcd(column: ListedColumn): ListedColumn | undefined {
  if (!/^pos[._]eq[._](ra|dec)(;|_).*main/i.test(column.ucd ?? '')) return undefined;
  return { ...column, ucd: column.ucd!.replace(/;\s*meta\.main|_MAIN/i, '') };
}

/**
 * Adds a default unit and UCD to a position column, unless the file or the user set them. With
 * `inheritsMain`, it also takes over the word `meta.main` from the columns that lose it.
 */
function markPosition(column: ListedColumn, position: Position, inheritsMain: boolean) {
  const axis = AXES.find((axis) => position[axis] === column);
  if (axis === undefined) return undefined;
  const isBare = column.ucd === undefined || (inheritsMain && column.ucd === `pos.eq.${axis}`);
  return { unit: 'deg', ...column, ucd: isBare ? POSITION_UCDS[axis] : column.ucd };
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
  return { ...table, ...splitColumns(columns), position: undefined, derivedColumns: undefined };
}
