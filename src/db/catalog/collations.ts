/**
 * Adds the collations of text columns to a catalogue. They are read from PostgreSQL rather than
 * stored, so that they are also known for tables that an earlier release published.
 */
import {
  type Catalog,
  type Collation,
  dbNameOf,
  relationOf,
  type Table,
} from '../../model/table.js';
import type { Queryable } from '../pool.js';

interface Row extends Collation {
  /** The table's position in the catalogue, from 1. */
  readonly place: number;
  readonly column: string;
}

/** The query role can use a table's own schema, but perhaps no other. */
const COLLATIONS = `
  SELECT place::int, attname AS column, format('%I.%I', home.nspname, collname) AS name,
    collisdeterministic AS deterministic, home.nspname IN ('pg_catalog', schema) AS usable
  FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS published (schema, name, place)
  JOIN pg_namespace n ON n.nspname = schema
  JOIN pg_class c ON relnamespace = n.oid AND relname = published.name
  JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
  JOIN pg_collation k ON k.oid = attcollation AND collname <> 'default'
  JOIN pg_namespace home ON home.oid = collnamespace`;

export async function withCollations(client: Queryable, catalog: Catalog): Promise<Catalog> {
  const relations = catalog.tables.map(relationOf);
  const { rows } = await client.query<Row>(COLLATIONS, [
    relations.map(([schema]) => schema),
    relations.map(([, name]) => name),
  ]);
  const byTable = new Map<number, Map<string, Collation>>();
  for (const { place, column, ...collation } of rows) {
    if (!byTable.has(place)) byTable.set(place, new Map());
    byTable.get(place)!.set(column, collation);
  }
  const tables = catalog.tables.map((table, i): Table => {
    const collations = byTable.get(i + 1);
    if (collations === undefined) return table;
    const columns = table.columns.map((column) => {
      const collation = collations.get(dbNameOf(column));
      return collation ? { ...column, collation } : column;
    });
    return { ...table, columns };
  });
  return { ...catalog, tables };
}
