/**
 * Stores which schemas and tables the operator has restricted, and works out a table's `access`
 * from that. Restrictions are kept apart from the entries, so that no new description of a table
 * can lose one. Only the catalogue's writer changes them.
 */
import type { Access } from '../../model/caller.js';
import { relationOf, type StoredName } from '../../model/table.js';
import type { Queryable } from '../pool.js';
import type { RelationName } from '../relations.js';

/** The groups that may read. Null makes a table public although its schema is restricted. */
export type Readers = readonly string[] | null;

/** Stands in place of a table's name for all the tables of a schema, present and future. */
export const WHOLE_SCHEMA = '';

export class Restrictions {
  private constructor(
    private readonly client: Queryable,
    private readonly rules: Map<string, Readers>,
  ) {}

  static async load(client: Queryable): Promise<Restrictions> {
    const { rows } = await client.query<{ target: RelationName; groups: Readers }>(
      'SELECT ARRAY[schema_name, table_name] AS target, groups FROM tapwell.restrictions',
    );
    return new Restrictions(client, new Map(rows.map((row) => [keyOf(row.target), row.groups])));
  }

  /** Returns the rule for exactly this table or schema, or undefined if there is none. */
  get(target: RelationName): Readers | undefined {
    return this.rules.get(keyOf(target));
  }

  /** Sets a rule, or removes it if `readers` is undefined. */
  async set(target: RelationName, readers: Readers | undefined): Promise<void> {
    const names = normalised(target);
    const groups = readers && [...new Set(readers)].sort();
    await this.client.query(
      'DELETE FROM tapwell.restrictions WHERE schema_name = $1 AND table_name = $2',
      [...names],
    );
    this.rules.delete(keyOf(target));
    if (groups === undefined) return;
    await this.client.query('INSERT INTO tapwell.restrictions VALUES ($1, $2, $3)', [
      ...names,
      groups,
    ]);
    this.rules.set(keyOf(target), groups);
  }

  /** Removes the rules that keep single tables of a schema public. */
  async endExceptions(schema: string, known: readonly StoredName[]): Promise<void> {
    const stored = [...this.rules.keys()].map((key) => {
      const [home, name] = JSON.parse(key) as RelationName;
      return { schema: home, name };
    });
    for (const table of [...known, ...stored].filter((table) => isInSchema(table, schema))) {
      if (this.get(relationOf(table)) === null) await this.set(relationOf(table), undefined);
    }
  }

  /** Returns the groups of the schema that a table is published in, or else is stored in. */
  ofSchema(table: StoredName): readonly string[] | undefined {
    const { schema, dbSchema = schema } = table;
    return this.get([schema, WHOLE_SCHEMA]) ?? this.get([dbSchema, WHOLE_SCHEMA]) ?? undefined;
  }

  /** A table's own rule comes before that of its schema. */
  accessOf(table: StoredName): Access | undefined {
    const own = this.get(relationOf(table));
    const groups = own === undefined ? this.ofSchema(table) : own;
    return groups ? { groups } : undefined;
  }
}

export function isInSchema({ schema, dbSchema }: StoredName, name: string): boolean {
  return [schema, dbSchema].some((other) => other?.toLowerCase() === name.toLowerCase());
}

/** Schemas that differ only in case are one to ADQL, so they share a rule. */
function normalised([schema, name]: RelationName): RelationName {
  return [name === WHOLE_SCHEMA ? schema.toLowerCase() : schema, name];
}

function keyOf(target: RelationName): string {
  return JSON.stringify(normalised(target));
}
