/**
 * Carries the operator's choices over to the new name of a table that was renamed in the database.
 * Without this, publishing its schema would take it for a new table and serve all of it.
 */
import { listColumns } from '../../model/columns.js';
import { dbNameOf, type Table } from '../../model/table.js';
import type { Queryable } from '../pool.js';
import { readAttributes, type RelationName } from '../relations.js';
import { type AbsentColumn, listRenamed, readIdentity, writeHistory } from './history.js';
import { isMadeByTapwell, locateColumns, readRecord, type TableRecord } from './record.js';
import { type Restrictions, WHOLE_SCHEMA } from './restrictions.js';

/**
 * The columns are recorded as absent under the new name, so their edits apply when it is published.
 * The history under the old name stays, and applies to any table that takes that name.
 */
export async function followRenamedTables(
  client: Queryable,
  entryOf: (relation: RelationName) => Table | undefined,
  restrictions: Restrictions,
): Promise<void> {
  // Everything is read first, because two tables may have swapped their names.
  const renames = [];
  for (const { from, to } of await listRenamed(client)) {
    const source = await readRecord(client, from, entryOf(from));
    const target = await readRecord(client, to, entryOf(to));
    const { table = { schema: from[0], name: from[1] } } = source;
    const groups = restrictions.accessOf(table)?.groups;
    // A table that stays in its restricted schema needs no rule of its own.
    const isCovered =
      from[0] === to[0] &&
      restrictions.get([to[0], WHOLE_SCHEMA]) &&
      [from, to].every((relation) => restrictions.get(relation) === undefined);
    const readers = isCovered ? undefined : groups;
    renames.push({ to, source, target, readers, columns: await currentColumns(client, source) });
  }
  for (const { to, source, target, readers, columns } of renames) {
    if (readers) await restrictions.set(to, readers);
    // A name that has an entry keeps its own edits, and only gains hidden columns.
    const inherited = target.table ? columns.filter(({ edited }) => edited.hidden) : columns;
    const names = new Set(inherited.map(({ edited }) => dbNameOf(edited)));
    const own = target.absentColumns.filter(({ edited }) => !names.has(dbNameOf(edited)));
    const staysWithdrawn = source.withdrawnBy === 'table' && entryOf(to) === undefined;
    await writeHistory(client, to, {
      absentColumns: [...own, ...inherited],
      withdrawnBy: staysWithdrawn ? 'table' : undefined,
      identity: target.table ? undefined : await readIdentity(client, target.oid),
    });
  }
}

/** Returns the columns of a renamed relation's entry, under the names that they have now. */
async function currentColumns(client: Queryable, record: TableRecord): Promise<AbsentColumn[]> {
  const { table, found, identity, absentColumns } = record;
  // The table will be described from the database, so what its file said must count as an edit.
  const described = table && found && !isMadeByTapwell(table) ? listColumns(found) : [];
  const present = (table ? listColumns(table) : []).map((edited): AbsentColumn => {
    const { datatype, arraysize, xtype } = edited;
    const bare = { name: dbNameOf(edited), datatype, arraysize, xtype };
    return { found: described.find((column) => dbNameOf(column) === bare.name) ?? bare, edited };
  });
  const columns = [...present, ...absentColumns];
  const oid = identity!.oid!;
  const located = locateColumns(
    { ...record, oid, attributes: await readAttributes(client, oid) },
    columns.map(({ edited }) => edited),
  );
  return columns.map(({ found, edited }, at) => {
    const dbName = located[at]?.column ?? dbNameOf(edited);
    return { found: { ...found, dbName }, edited: { ...edited, dbName } };
  });
}
