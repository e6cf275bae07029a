/** Derives the catalogue that a caller sees, in which no trace of the other tables is left. */
import { LruMap } from 'toad-cache';
import { memoize } from '../../base/memoize.js';
import { ANONYMOUS, type Caller, mayRead } from '../../model/caller.js';
import type { Catalog, Table } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';

/** This many different views of one catalogue are kept. */
const MAX_VIEWS = 256;

const restrictedTables = memoize(({ tables }: Catalog) => tables.filter(({ access }) => access));

/** Maps a choice of restricted tables to its view. */
const viewsOf = memoize<Catalog, LruMap<Catalog>>(() => new LruMap(MAX_VIEWS));

/** Callers who may read the same tables get the same object, since values are cached by it. */
export function visiblePart(catalog: Catalog, caller: Caller): Catalog {
  const restricted = restrictedTables(catalog);
  if (restricted.length === 0) return catalog;
  // An anonymous query should not have to look at each restricted table.
  const places =
    caller === ANONYMOUS
      ? []
      : restricted.flatMap(({ access }, at) => (mayRead(caller, access) ? at : []));
  const key = places.join();
  const views = viewsOf(catalog);
  const known = views.get(key);
  if (known !== undefined) return known;
  const view = without(
    catalog,
    new Set(restricted.filter(({ access }) => !mayRead(caller, access))),
  );
  views.set(key, view);
  return view;
}

export function hasRestrictedTables(catalog: Catalog): boolean {
  return restrictedTables(catalog).length > 0;
}

function without(catalog: Catalog, hidden: ReadonlySet<Table>): Catalog {
  const labels = new Set([...hidden].map(labelOf));
  const tables = catalog.tables
    .filter((table) => !hidden.has(table))
    .map((table) => {
      const foreignKeys = table.foreignKeys?.filter(({ target }) => !labels.has(labelOf(target)));
      return foreignKeys?.length === table.foreignKeys?.length ? table : { ...table, foreignKeys };
    });
  const names = new Set(tables.map(({ schema }) => schema));
  return { ...catalog, tables, schemas: catalog.schemas?.filter(({ name }) => names.has(name)) };
}
