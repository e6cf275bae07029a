/**
 * Compares a catalogue entry with the relation that it describes, to find what has been changed in
 * the database since the table was published. Queries, imports and `tapwell check` all rely on it.
 */
import { TapwellError } from '../../base/errors.js';
import { identifier } from '../../base/sql.js';
import { listColumns, type ListedColumn } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { type Column, dbNameOf, relationOf, type Table } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import { mapType } from '../column-types.js';
import type { Queryable } from '../pool.js';
import { type Attribute, nameOfRelation, type RelationName } from '../relations.js';
import {
  isMadeByTapwell,
  isReplaced,
  locateColumns,
  readRecord,
  type TableRecord,
} from './record.js';

export interface Difference {
  readonly kind:
    | 'table-missing'
    | 'table-replaced'
    | 'column-missing'
    | 'column-renamed'
    | 'column-type'
    | 'column-added'
    | 'no-access';
  /** A sentence for the operator. It may name hidden columns, so clients must not see it. */
  readonly message: string;
  /** The command that brings the catalogue up to date. */
  readonly repair: string;
  /** The database names of the columns that cannot be served until then. */
  readonly blocks: readonly string[];
}

export interface Comparison {
  readonly record: TableRecord;
  readonly differences: readonly Difference[];
}

type Finding = Omit<Difference, 'repair'>;

/** Compares a published table with the database. It takes no lock, so it never waits. */
export async function compareWithDatabase(client: Queryable, table: Table): Promise<Comparison> {
  const record = await readRecord(client, relationOf(table), table);
  if (record.oid === undefined)
    return { record, differences: [await missingTable(client, record)] };
  const findings = [
    ...replacedTable(record),
    ...(await changedColumns(client, record)),
    ...(await missingAccess(client, record)),
  ];
  const repair = publishCommand(relationOf(table));
  return { record, differences: findings.map((finding) => ({ ...finding, repair })) };
}

/** Throws if rows that are written as the entry describes them could be converted or misplaced. */
export async function requireSameColumns(
  client: Queryable,
  record: TableRecord,
  hint = `Run \`${publishCommand(relationOf(record.table!))}\` first.`,
): Promise<void> {
  const changes = (await changedColumns(client, record)).filter(({ blocks }) => blocks.length > 0);
  if (changes.length === 0) return;
  const reason = `${labelOf(record.table!)} has been altered in the database.`;
  throw new TapwellError('conflict', [reason, ...changes.map(({ message }) => message)].join(' '), {
    hint,
  });
}

export function publishCommand([schema, name]: RelationName): string {
  return `tapwell publish ${commandNameOf({ schema, name })}`;
}

async function missingTable(client: Queryable, record: TableRecord): Promise<Difference> {
  const table = record.table!;
  const oid = record.identity?.oid;
  const renamed = typeof oid === 'number' ? await nameOfRelation(client, oid) : undefined;
  const unpublish = `tapwell unpublish ${commandNameOf(table)}`;
  return {
    kind: 'table-missing',
    message: renamed
      ? `The table has been renamed to ${identifier(...renamed)}.`
      : 'The table no longer exists.',
    repair: renamed ? `${publishCommand(renamed)} && ${unpublish}` : unpublish,
    blocks: listColumns(table).map(dbNameOf),
  };
}

/** A view or table that is created anew is routine, unless Tapwell took it for its own. */
function replacedTable(record: TableRecord): Finding[] {
  if (!isReplaced(record) || !isMadeByTapwell(record.table!)) return [];
  const message = 'Another table has taken the place of the one that Tapwell made.';
  return [{ kind: 'table-replaced', message, blocks: [] }];
}

async function changedColumns(client: Queryable, record: TableRecord): Promise<Finding[]> {
  const table = record.table!;
  const columns = listColumns(table);
  const located = locateColumns(record, columns);
  const findings: Finding[] = [];
  for (const [at, column] of columns.entries()) {
    const [attribute, name] = [located[at], dbNameOf(column)];
    const subject = `The ${column.hidden ? 'hidden ' : ''}column \`${name}\``;
    const add = (kind: Finding['kind'], change: string, blocks = [name]) =>
      findings.push({ kind, message: `${subject} ${change}.`, blocks });
    if (attribute === undefined) {
      add('column-missing', 'no longer exists');
    } else if (attribute.column !== name) {
      add('column-renamed', `has been renamed to \`${attribute.column}\``);
    } else if (!hasType(column, attribute) && !(await wasNarrowed(client, record, column))) {
      const was = record.identity?.columns.find((known) => known.name === name)?.type;
      const before = was !== attribute.declaredType && was ? was : describeType(column);
      const change = `is now ${attribute.declaredType}, but is published as ${before}`;
      add('column-type', change, isStillText(column, attribute) ? [] : [name]);
    }
  }
  // A mirror has a column of its own for bookkeeping, and its service decides what else it has.
  const added = record.attributes.filter((attribute) => !located.includes(attribute));
  for (const { column } of table.origin === 'mirror' ? [] : added) {
    const message = `The column \`${column}\` is new, and is neither published nor hidden.`;
    findings.push({ kind: 'column-added', message, blocks: [] });
  }
  return findings;
}

function databaseTypeOf(column: Pick<Column, 'datatype' | 'dbType'>): string {
  return column.dbType ?? storageSql(column);
}

function describeType(column: Column): string {
  const { datatype, arraysize } = column;
  return `${databaseTypeOf(column)} (${datatype}${arraysize ? `[${arraysize}]` : ''})`;
}

/** Checks whether a column still has the type that its entry says, with room for every value. */
export function hasType(column: Column, attribute: Attribute): boolean {
  const actual = mapType(attribute);
  if (databaseTypeOf(actual) !== databaseTypeOf(column)) return false;
  if (attribute.name === 'numeric') return actual.datatype === column.datatype;
  return !/^(varchar|bpchar)$/.test(attribute.name) || lengthOf(actual) <= lengthOf(column);
}

function lengthOf({ arraysize = '1' }: Pick<Column, 'arraysize'>): number {
  return parseInt(arraysize) || Infinity;
}

/** Going between `text` and `varchar` changes no value, so such a column can still be served. */
function isStillText(column: Column, attribute: Attribute): boolean {
  const actual = mapType(attribute);
  return (
    [column, actual].every((type) => /^(text|varchar)$/.test(databaseTypeOf(type))) &&
    lengthOf(actual) <= lengthOf(column)
  );
}

/** Another server's TAP_SCHEMA may have declared that a `numeric` column holds only integers. */
async function wasNarrowed(client: Queryable, record: TableRecord, column: ListedColumn) {
  const name = dbNameOf(column);
  const now = record.attributes.find((attribute) => attribute.column === name)!;
  const before = record.identity?.columns.find((known) => known.name === name)?.type;
  if (column.dbType !== 'numeric' || databaseTypeOf(mapType(now)) !== 'numeric') return false;
  if (record.table!.origin !== 'publish' || (before ?? now.declaredType) !== now.declaredType) {
    return false;
  }
  const found = await client.query(`SELECT FROM pg_namespace WHERE lower(nspname) = 'tap_schema'`);
  return found.rows.length > 0;
}

async function missingAccess(client: Queryable, record: TableRecord): Promise<Finding[]> {
  const { columns, access } = record.table!;
  const all = listColumns(record.table!);
  const numbers = locateColumns(record, all).flatMap((attribute, at) =>
    attribute && !all[at]!.hidden ? attribute.number : [],
  );
  const { rows } = await client.query<{ name: string }>(
    `SELECT attname AS name
     FROM pg_attribute JOIN pg_class c ON c.oid = attrelid,
       tapwell.readers_of($3) AS reader JOIN pg_roles r ON rolname = reader
     WHERE attrelid = $1 AND attnum = ANY ($2) AND NOT (
       has_schema_privilege(r.oid, relnamespace, 'USAGE')
       AND has_column_privilege(r.oid, attrelid, attnum, 'SELECT'))
     GROUP BY attnum, attname ORDER BY attnum`,
    [record.oid, numbers, access],
  );
  if (rows.length === 0) return [];
  const blocks = rows.map(({ name }) => name);
  const what = blocks.length === columns.length ? 'the table' : `\`${blocks.join('`, `')}\``;
  const cause = isReplaced(record) ? ', which has been created anew' : '';
  const message = `Queries have lost the privilege to read ${what}${cause}.`;
  return [{ kind: 'no-access', message, blocks }];
}
