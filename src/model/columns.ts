/** Lists a table's visible and hidden columns together, and finds a column by name. */
import { TapwellError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { matchName } from './match-name.js';
import { type Column, dbNameOf, type Table } from './table.js';

export interface ListedColumn extends Column {
  readonly hidden?: boolean;
}

/** Maps each table that a query reads to the columns of it that the query uses. */
export type TableReads = ReadonlyMap<Table, ReadonlySet<Column>>;

/** Returns all columns, visible and hidden, in their original order. */
export function listColumns(table: Table): ListedColumn[] {
  const columns: ListedColumn[] = [...table.columns];
  for (const { place, column } of table.hiddenColumns ?? []) {
    columns.splice(place, 0, { ...column, hidden: true });
  }
  return columns;
}

/** Splits a list from `listColumns` back into visible and hidden columns. */
export function splitColumns(
  listed: readonly ListedColumn[],
): Pick<Table, 'columns' | 'hiddenColumns'> {
  const columns: Column[] = [];
  const hiddenColumns = [];
  for (const [place, { hidden, ...column }] of listed.entries()) {
    if (hidden) hiddenColumns.push({ place, column });
    else columns.push(column);
  }
  return { columns, hiddenColumns: hiddenColumns.length > 0 ? hiddenColumns : undefined };
}

type Naming = (column: Column) => string;

const publishedName: Naming = (column) => column.name;

/** Source names come first, so that a file which swaps two names can be applied twice. */
export const SOURCE_NAME_FIRST: readonly Naming[] = [dbNameOf, publishedName];
export const PUBLISHED_NAME_FIRST: readonly Naming[] = [publishedName, dbNameOf];

export function findColumn<Found extends Column>(
  columns: readonly Found[],
  wanted: string,
  namings: readonly Naming[] = SOURCE_NAME_FIRST,
): Found | undefined {
  const names = namings.flatMap((nameOf) => columns.map(nameOf));
  const name = matchName(wanted, names);
  return name === undefined ? undefined : columns[names.indexOf(name) % columns.length];
}

/** Builds the error for an unknown column. `where` ends the sentence, as in "for the position". */
export function unknownColumn(wanted: string, columns: readonly Column[], where?: string) {
  const reason = `There is no column \`${wanted}\`${where ? ` ${where}` : ''}.`;
  const hint = didYouMean(wanted, columns.map(publishedName));
  return new TapwellError('unknown-column', reason, { hint });
}
