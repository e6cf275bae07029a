/**
 * Keeps an operator's edits through an import. They are merged in at the very end, under the
 * catalogue's lock, so that an edit made while the rows were loading counts too.
 */
import { patch } from '../../base/patch.js';
import type { TableRecord } from '../../db/catalog/record.js';
import type { SourceFacts } from '../../db/catalog/writer.js';
import { findColumn, listColumns, type ListedColumn, splitColumns } from '../../model/columns.js';
import { listPositions } from '../../model/positions.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { describeAttribution } from '../metadata/describe.js';
import { editsOf, matchColumns } from '../metadata/edits.js';
import type { LocatedOverrides } from '../metadata/file.js';
import { keepEdits, type Merged } from '../metadata/keep-edits.js';
import type { ColumnOverrides, TableOverrides } from '../metadata/overrides.js';
import { hasOwnIndex } from './indexes.js';
import { existingDerivations } from './position.js';
import type { Unified } from './unify.js';

/** Describes what an import has loaded. `columns` are as the inputs declare them. */
export interface Loaded extends Unified {
  /** The table as the inputs and the overrides describe it. */
  readonly table: Table;
  /** For an append, the table's entry when the import began. */
  readonly appendedTo?: Table;
  readonly description?: string;
  /** What the command itself sets. */
  readonly given: LocatedOverrides;
  /** What the table was planned with: `given`, and the earlier edits that had to come first. */
  readonly planned: LocatedOverrides;
}

/**
 * Prepares the overrides for a table that replaces another. `given` also gets to call a column by
 * the name that it was published under. `planned` adds the earlier edits that decide which columns
 * are derived and indexed, since those cannot wait until the rows are loaded.
 */
export function overridesForReplacement(
  record: TableRecord,
  origin: Table['origin'],
  declared: readonly Column[],
  overrides: LocatedOverrides,
): Pick<Loaded, 'given' | 'planned'> {
  const { table: old } = record;
  if (old === undefined) return { given: overrides, planned: overrides };
  const edits = editsOf(record, origin);
  const matches = matchColumns(edits.columns, declared);
  const byPublishedName = new Map(
    [...matches].map(([{ edited }, { name }]) => [edited.name, name]),
  );
  const sourceName = (name: string) =>
    findColumn(declared, name) ? name : (byPublishedName.get(name) ?? name);
  const columns = new Map(
    [...(overrides.columns ?? [])].map(([name, changes]) => [sourceName(name), changes]),
  );
  const pair = overrides.position;
  const renames = [...columns.values()].map(({ name }) => name);
  const axis = (name: string) => (renames.includes(name) ? name : sourceName(name));
  const position = pair && { ra: axis(pair.ra), dec: axis(pair.dec) };
  const given = { ...overrides, columns, position };

  const planned = new Map(columns);
  for (const [{ edited, changes, absent }, column] of matches) {
    const early = patch<ColumnOverrides>(
      {},
      {
        unit: changes.unit,
        ucd: changes.ucd,
        // A position that went when its column was hidden must not come back as a derived column.
        hidden: (!old.position && edited.hidden) || null,
        index: (!absent && origin === old.origin && hasOwnIndex(old, edited)) || null,
      },
    );
    const key = [...columns.keys()].find((name) => findColumn(declared, name) === column);
    planned.set(key ?? column.name, { ...early, ...(key !== undefined && columns.get(key)) });
  }
  const earlier = earlierPosition(old, edits.table.position, byPublishedName);
  return {
    given,
    planned: { ...given, columns: planned, position: position === undefined ? earlier : position },
  };
}

/** Returns the position that the operator chose, if the new columns can supply it. */
function earlierPosition(
  old: Table,
  position: TableOverrides['position'],
  sourceNames: ReadonlyMap<string, string>,
): TableOverrides['position'] {
  if (!position) return position;
  const derivations = existingDerivations(old, listColumns(old));
  const [ra, dec] = [position.ra, position.dec].map((name) => {
    const derived = derivations.find(({ column }) => column.name === name);
    return sourceNames.get(derived?.source[derived.axis][0]!.column.name ?? name);
  });
  return ra !== undefined && dec !== undefined ? { ra, dec } : undefined;
}

/** Merges the edits in `record`, which must be current, into the table that was loaded. */
export function mergeEdits(record: TableRecord, loaded: Loaded): Merged & SourceFacts {
  const { table, appendedTo: old } = loaded;
  const given = keyedByDbName(loaded, loaded.given);
  if (old === undefined) {
    const edits = editsOf(record, table.origin);
    const isPlanned = loaded.planned.position !== undefined;
    const found = withoutOverrides(loaded);
    const merged = keepEdits(edits, table, {
      found,
      given: isPlanned ? { ...given, position: null } : given,
    });
    return { ...merged, found };
  }

  // The loaded table already has the edits from before the append. Only later ones are missing.
  const before = listColumns(old);
  const names = new Set(before.map(dbNameOf));
  const filled = new Set(loaded.places.flat());
  const derived = existingDerivations(old, before).map(({ column }) => column);
  const merged = keepEdits(editsOf({ ...record, found: old }, table.origin), table, {
    given,
    trace: (column) => (names.has(dbNameOf(column)) ? dbNameOf(column) : undefined),
    lacking: before.filter((column, place) => !filled.has(place) && !derived.includes(column)),
  });
  const { found } = record;
  const added = withoutOverrides(loaded).columns.slice(before.length);
  return { ...merged, found: found && { ...found, columns: [...found.columns, ...added] } };
}

function keyedByDbName(
  { table, columns: declared }: Loaded,
  overrides: LocatedOverrides,
): TableOverrides {
  const columns = listColumns(table);
  const entries = [...(overrides.columns ?? [])].flatMap(([key, changes]) => {
    const source = findColumn(declared, key);
    const column = source ? columns[declared.indexOf(source)] : findColumn(columns, key);
    return column ? [[dbNameOf(column), changes] as const] : [];
  });
  return { ...overrides, columns: new Map(entries) };
}

/**
 * Returns the table as its inputs alone describe it. Whatever the command's flags and metadata file
 * changed is then an edit, which a later replacement keeps. The tables of the demo and of tests are
 * defined by their overrides, so those are no edits.
 */
function withoutOverrides(loaded: Loaded): Table {
  const { table, columns: declared, planned } = loaded;
  const isDefinedByOverrides = table.origin === 'demo' || table.origin === 'test';
  const overridden = keyedByDbName(loaded, planned).columns!;
  const columns = listColumns(table).map(({ hidden, ...column }, place): ListedColumn => {
    if (isDefinedByOverrides) return column;
    const dbName = dbNameOf(column);
    const source = declared[place] ?? { name: dbName, datatype: column.datatype };
    const keys = Object.entries(overridden.get(dbName) ?? {}).filter(([, to]) => to !== undefined);
    const restored = keys.map(([key]) => [key, source[key as keyof Column] ?? null]);
    return patch<Column>(column, { ...(Object.fromEntries(restored) as Partial<Column>), dbName });
  });
  const found = { ...table, ...splitColumns(columns) };
  if (isDefinedByOverrides) return found;

  const sourceName = (name: string) =>
    columns[listColumns(table).findIndex((column) => column.name === name && !column.hidden)]!.name;
  const guessed = planned.position === undefined && table.position;
  return patch(found, {
    description: loaded.description ?? null,
    utype: null,
    ...describeAttribution({}),
    foreignKeys: null,
    obscore: null,
    skyIndexes: null,
    position: guessed
      ? { ra: sourceName(guessed.ra), dec: sourceName(guessed.dec) }
      : planned.position === null
        ? (guessOf(columns) ?? null)
        : null,
  });
}

/** Returns the first columns of the position that an import would have found by itself. */
function guessOf(columns: readonly Column[]): Table['position'] {
  const [found] = listPositions(columns);
  return found && { ra: found.ra[0]!.column.name, dec: found.dec[0]!.column.name };
}
