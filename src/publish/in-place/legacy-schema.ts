/**
 * Reads the TAP_SCHEMA that another server has left in the database, and never writes to it. It
 * may have TAP 1.0's or 1.1's columns, VOLLT's `dbname` and `coosys`, or CADC's `tables11`.
 */
import { codeOf, TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { identifier, sql } from '../../base/sql.js';
import type { Queryable } from '../../db/pool.js';
import type { Access } from '../../model/caller.js';
import type { CoordinateSystem } from '../../model/field.js';
import { matchName, splitListedName, unquote } from '../../model/match-name.js';
import type { ForeignKey, Schema, TableName } from '../../model/table.js';
import type { Relation } from './inspect.js';

export interface LegacyColumn {
  readonly name: string;
  readonly dbName: string;
  readonly datatype?: string;
  readonly arraysize?: string;
  readonly xtype?: string;
  readonly description?: string;
  readonly unit?: string;
  readonly ucd?: string;
  readonly utype?: string;
  readonly coosys?: CoordinateSystem;
  readonly principal?: boolean;
  readonly indexed?: boolean;
  readonly std?: boolean;
}

export interface LegacyTable extends TableName {
  readonly dbSchema: string;
  readonly dbName: string;
  readonly description?: string;
  readonly utype?: string;
  /** Is set if CADC's server shows the table only to its owner and some groups. */
  readonly access?: Access;
  readonly columns: readonly LegacyColumn[];
  readonly foreignKeys: readonly ForeignKey[];
}

export interface LegacySchema {
  readonly schemas: readonly Schema[];
  /** The listed tables, except those of TAP_SCHEMA itself. */
  readonly tables: readonly LegacyTable[];
}

/** Holds a row's values by lower-case column name. Empty values are omitted. */
type Row = Readonly<Partial<Record<string, string>>>;

export const isTapSchema = (name: string) => name.toLowerCase() === 'tap_schema';

export async function readLegacySchema(
  client: Queryable,
  relations: readonly Relation[],
): Promise<LegacySchema | undefined> {
  const candidates = relations.filter(({ schema }) => isTapSchema(schema));
  const home = candidates.find(({ name }) => /^tables(11)?$/i.test(name))?.schema;
  if (home === undefined) return undefined;
  const read = (table: string) => {
    const named = (wanted: string) =>
      candidates.find(({ schema, name }) => schema === home && name.toLowerCase() === wanted);
    return readRows(client, named(`${table}11`) ?? named(table));
  };

  const schemas = await read('schemas');
  const tables = (await read('tables')).filter((row) => !isTapSchema(nameOf(row).schema));
  const names = tables.map(({ table_name = '' }) => table_name);
  const systems = await read('coosys');
  const columns = groupBy(await read('columns'), 'table_name', names);
  const keys = groupBy(await read('keys'), 'from_table', names);
  const keyColumns = groupBy(await read('key_columns'), 'key_id');
  const byName = groupBy(tables, 'table_name');

  const foreignKeyOf = (key: Row): ForeignKey[] => {
    const [target] = byName(matchName(key.target_table ?? '', names));
    const pairs = keyColumns(key.key_id).map(({ from_column = '', target_column = '' }) => ({
      from: unquote(from_column),
      to: unquote(target_column),
    }));
    if (target === undefined || pairs.length === 0) return [];
    const { description } = key;
    return [patch<ForeignKey>({ target: nameOf(target), columns: pairs }, { description })];
  };

  return {
    schemas: schemas.map(({ schema_name = '', description, utype }) => ({
      name: unquote(schema_name),
      description,
      utype,
    })),
    tables: tables.map((row) => {
      const name = nameOf(row);
      const schema = schemas.find(({ schema_name }) => schema_name === row.schema_name);
      return {
        ...name,
        dbSchema: unquote(schema?.dbname ?? name.schema),
        dbName: unquote(row.dbname ?? name.name),
        description: row.description,
        utype: row.utype,
        access: accessOf(row) ?? (schema && accessOf(schema)),
        columns: columns(row.table_name)
          .toSorted((a, b) => Number(a.column_index ?? 0) - Number(b.column_index ?? 0))
          .map((column) => columnOf(column, systems)),
        foreignKeys: keys(row.table_name).flatMap(foreignKeyOf),
      };
    }),
  };
}

async function readRows(client: Queryable, relation: Relation | undefined): Promise<Row[]> {
  if (relation === undefined) return [];
  const table = identifier(relation.schema, relation.name);
  try {
    const { rows } = await client.query<{ row: Row | null }>(sql`
      SELECT (SELECT jsonb_object_agg(lower(key), btrim(value))
              FROM jsonb_each_text(to_jsonb(listed)) WHERE btrim(value) <> '') AS row
      FROM ${table} AS listed`);
    return rows.map(({ row }) => row ?? {});
  } catch (cause) {
    if (codeOf(cause) !== '42501') throw cause;
    // Continuing without the old TAP_SCHEMA could publish columns that it leaves out.
    const schema = identifier(relation.schema);
    throw new TapwellError('forbidden', `The database user may not read ${table}.`, {
      hint: `Give it USAGE on the schema ${schema} and SELECT on the tables in it.`,
      cause,
    });
  }
}

/**
 * Groups rows by a column's value. A value that differs from one of `names` only in case joins it.
 */
function groupBy(rows: readonly Row[], column: string, names: readonly string[] = []) {
  const spellings = new Set(rows.map((row) => row[column] ?? ''));
  const meant = new Map([...spellings].map((text) => [text, matchName(text, names) ?? text]));
  const groups = new Map([...meant.values()].map((name): [string, Row[]] => [name, []]));
  for (const row of rows) groups.get(meant.get(row[column] ?? '')!)!.push(row);
  return (name = '') => groups.get(name) ?? [];
}

function nameOf({ schema_name, table_name = '' }: Row): TableName {
  const { schema = 'public', name } = splitListedName(table_name);
  return { schema: schema_name === undefined ? schema : unquote(schema_name), name };
}

function columnOf(row: Row, systems: readonly Row[]): LegacyColumn {
  const name = unquote(row.column_name ?? '');
  const { system, equinox, epoch } = systems.find(({ id }) => id === row.coosys_id) ?? {};
  const { datatype, arraysize, xtype, description, unit, ucd, utype } = row;
  return {
    ...{ datatype, arraysize, xtype, description, unit, ucd, utype },
    name,
    dbName: unquote(row.dbname ?? name),
    coosys:
      system === undefined ? undefined : patch<CoordinateSystem>({ system }, { equinox, epoch }),
    principal: flagOf(row.principal),
    indexed: flagOf(row.indexed),
    std: flagOf(row.std),
  };
}

/**
 * Reads the permissions that CADC's server keeps on schemas and tables. A group there is a URI that
 * ends in `?NAME`. The owner is an id in CADC's own accounts, and so cannot name a user here.
 */
function accessOf({ owner_id, read_anon, read_only_group, read_write_group }: Row) {
  if (owner_id === undefined || flagOf(read_anon)) return undefined;
  const uris = [read_only_group ?? [], read_write_group ?? []].flat();
  return { groups: [...new Set(uris.map((uri) => uri.replace(/^ivo:[^?#]*[?#]/, '')))].sort() };
}

function flagOf(value: string | undefined): boolean | undefined {
  return value === undefined ? undefined : /^[1ty]/i.test(value);
}
