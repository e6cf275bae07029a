/**
 * Changes the catalogue. Every command and plugin does so through `changeCatalog`, which holds the
 * catalogue's one lock and reads the entries only once it has that lock. So a change is always made
 * to the latest entry, and cannot undo another.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { listColumns } from '../../model/columns.js';
import {
  dbNameOf,
  relationOf,
  type Schema,
  type StoredName,
  type Table,
} from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { revokeColumns } from '../grants.js';
import { inTransaction, poolOf } from '../pool.js';
import { nameOfRelation, type RelationName } from '../relations.js';
import { requireRoles } from '../roles.js';
import { withSkyIndexes } from '../sky-index.js';
import { publishCommand, requireSameColumns } from './differences.js';
import { followRenames, withResolvedKeys } from './foreign-keys.js';
import {
  type AbsentColumn,
  deleteHistory,
  listWithdrawn,
  recordIdentity,
  recordWithdrawn,
  type WithdrawnBy,
  writeHistory,
} from './history.js';
import { LOCK_NOT_AVAILABLE } from './locks.js';
import { updateObsCore } from './obscore.js';
import { isReplaced, locateColumns, readRecord, type TableRecord } from './record.js';
import { followRenamedTables } from './renamed-tables.js';
import { type Readers, Restrictions, WHOLE_SCHEMA } from './restrictions.js';
import {
  deleteSchema,
  grantTable,
  loadCatalog,
  removePublished,
  savePublished,
  saveSchema,
  writeEntry,
} from './store.js';

/** This is well below the second after which PostgreSQL would end a deadlock by failing one side. */
const TABLE_WAIT_MS = 200;

/** Runs `work` under the catalogue's lock, in a transaction of its own. */
export function withCatalog<Value>(
  pool: pg.Pool,
  work: (catalog: CatalogWriter) => Promise<Value>,
): Promise<Value> {
  return inTransaction(pool, (client) => changeCatalog(client, work));
}

/**
 * Runs `work` under the catalogue's lock, which lasts until the client's transaction ends. Make it
 * the transaction's last step, after any loading or indexing. Queries never wait for this lock.
 *
 * Whoever has locked a table may be waiting for the catalogue. So if `work` has to wait for a
 * table, it is rolled back, which frees the catalogue, and is run again. It must therefore change
 * nothing outside the database.
 */
export async function changeCatalog<Value>(
  client: pg.ClientBase,
  work: (catalog: CatalogWriter) => Promise<Value>,
): Promise<Value> {
  for (;;) {
    try {
      await client.query(`
        SAVEPOINT catalog;
        SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0;
        LOCK TABLE tapwell.published IN SHARE ROW EXCLUSIVE MODE;
        SET LOCAL lock_timeout = ${TABLE_WAIT_MS}`);
      const { tables, schemas = [] } = await loadCatalog(client);
      const catalog = new CatalogWriter(client, tables, schemas, await Restrictions.load(client));
      await followRenamedTables(
        client,
        (relation) => catalog.entryOf(relation),
        catalog.restrictions,
      );
      const value = await work(catalog);
      await updateObsCore(catalog, tables);
      await client.query('SET LOCAL lock_timeout = 0; RELEASE catalog');
      return value;
    } catch (error) {
      // GRANT takes no lock, and fails like this if someone has just altered the table.
      const collided = codeOf(error) === 'XX000' && /tuple concurrently/.test(messageOf(error));
      if (codeOf(error) !== LOCK_NOT_AVAILABLE && !collided) throw error;
      await client.query('ROLLBACK TO catalog; RELEASE catalog');
    }
    await sleep(TABLE_WAIT_MS * (0.5 + Math.random()));
  }
}

/** What a table's source, such as a file or the database, says of it now. */
export interface SourceFacts {
  readonly found?: Table;
  readonly absentColumns: readonly AbsentColumn[];
}

export type { CatalogWriter };

class CatalogWriter {
  /** The published tables, except those of TAP_SCHEMA. */
  tables: readonly Table[];

  constructor(
    readonly client: pg.ClientBase,
    tables: readonly Table[],
    private schemas: readonly Schema[],
    /** Change these through `restrictTable` and `restrictSchema`. */
    readonly restrictions: Restrictions,
  ) {
    this.tables = tables.filter(({ origin }) => origin !== 'system');
  }

  entryOf([schema, name]: RelationName): Table | undefined {
    return this.tables.find((table) => {
      const relation = relationOf(table);
      return relation[0] === schema && relation[1] === name;
    });
  }

  recordOf(relation: RelationName): Promise<TableRecord> {
    return readRecord(this.client, relation, this.entryOf(relation));
  }

  /** Saves a new description of a relation and publishes it, even if it was withdrawn. */
  async publish(draft: Table, source: SourceFacts): Promise<Table> {
    const relation = relationOf(draft);
    const table = await this.put(draft, true);
    await writeHistory(this.client, relation, { ...source, withdrawn: null, withdrawnBy: null });
    await recordIdentity(this.client, relation);
    return table;
  }

  /**
   * Saves the description of a table whose rows were just loaded. If the operator has withdrawn the
   * table, it stays withdrawn.
   */
  async saveLoaded(
    draft: Table,
    source: SourceFacts,
  ): Promise<{ table: Table; published: boolean }> {
    const relation = relationOf(draft);
    const { withdrawnBy = 'missing' } = await this.recordOf(relation);
    if (withdrawnBy === 'missing')
      return { table: await this.publish(draft, source), published: true };
    const table = await withSkyIndexes(this.client, draft);
    await writeHistory(this.client, relation, source);
    await recordIdentity(this.client, relation);
    await recordWithdrawn(this.client, table, withdrawnBy);
    return { table, published: false };
  }

  /**
   * Saves changes to the entry of a relation that is otherwise as it was, published or withdrawn.
   * Unless `found` changes in the same way, the changes count as the operator's edits.
   */
  async update(draft: Table, found?: Table): Promise<Table> {
    const relation = relationOf(draft);
    const record = await this.recordOf(relation);
    if (found !== undefined) await writeHistory(this.client, relation, { found });
    if (record.withdrawn !== undefined) {
      await writeHistory(this.client, relation, { withdrawn: draft });
      return draft;
    }
    const granted = ({ columns }: Table) => columns.map(dbNameOf);
    const regrant =
      !isDeepStrictEqual(granted(draft), granted(record.table!)) ||
      !isDeepStrictEqual(await this.accessOf(draft), record.table!.access);
    // Privileges are granted by name, and a name may have passed to a column that is hidden.
    if (regrant && (record.oid === undefined || isReplaced(record))) {
      throw new TapwellError('conflict', `${labelOf(draft)} has been dropped or created anew.`, {
        hint: `Run \`${publishCommand(relation)}\` first.`,
      });
    }
    if (regrant) await requireSameColumns(this.client, record);
    return this.put(draft, regrant);
  }

  /**
   * Restricts a table to some groups, or makes it public if they are null. The table need not exist
   * yet, so calling this before it is saved keeps it from ever being public.
   */
  async restrictTable(table: StoredName, groups: Readers): Promise<void> {
    const { restrictions } = this;
    if (groups) await requireRoles(poolOf(this.client));
    const isException = groups === null && restrictions.ofSchema(table) !== undefined;
    await restrictions.set(relationOf(table), isException ? null : (groups ?? undefined));
    await this.applyRestrictions();
  }

  /** Does the same for a schema's present and future tables, but one with its own groups keeps them. */
  async restrictSchema(schema: string, groups: Readers): Promise<void> {
    const { restrictions } = this;
    if (groups) await requireRoles(poolOf(this.client));
    await restrictions.set([schema, WHOLE_SCHEMA], groups ?? undefined);
    await restrictions.endExceptions(schema, [
      ...this.tables,
      ...(await listWithdrawn(this.client)),
    ]);
    await this.applyRestrictions();
  }

  /** Unlike `update`, this also works on a table that has been altered or renamed in the database. */
  private async applyRestrictions(): Promise<void> {
    for (const before of this.tables) {
      const access = this.restrictions.accessOf(before);
      if (isDeepStrictEqual(access, before.access)) continue;
      const table = patch<Table>(before, { access: access ?? null });
      await writeEntry(this.client, table);
      this.tables = this.tables.map((other) => (other === before ? table : other));
      const record = await this.recordOf(relationOf(table));
      const renamed = await this.newNameOf(record);
      if (renamed && access) await this.restrictions.set(renamed, access.groups);
      if (renamed) await revokeColumns(this.client, renamed);
      await revokeColumns(this.client, relationOf(table));
      if (!isReplaced(record)) await this.regrant(table);
    }
  }

  /**
   * Lets queries read a table's published columns, and returns false if none is left. Columns that
   * have been dropped or renamed are skipped, and left for `tapwell check` to report.
   */
  async regrant(table: Table): Promise<boolean> {
    // The hidden columns are located too, since one may have been given a published column's name.
    const columns = listColumns(table);
    const located = locateColumns(await this.recordOf(relationOf(table)), columns);
    const names = columns
      .filter((column, at) => !column.hidden && located[at]?.column === dbNameOf(column))
      .map(dbNameOf);
    if (names.length > 0) await grantTable(this.client, table, names);
    return names.length > 0;
  }

  /** Unpublishes a table. Its data stay, and its entry is kept for when it is published again. */
  async withdraw(table: Table, by: WithdrawnBy): Promise<void> {
    const record = await this.recordOf(relationOf(table));
    await recordWithdrawn(this.client, table, by);
    await this.remove(table);
    // A table that was renamed has taken its privileges with it.
    const renamed = await this.newNameOf(record);
    if (renamed === undefined) return;
    await revokeColumns(this.client, renamed);
    // It could only be unpublished by its old name, and must stay withdrawn under the new one.
    if (by === 'table') await writeHistory(this.client, renamed, { withdrawnBy: by });
  }

  /** Lets the next table of this name be published. Its hidden columns and edits are kept. */
  async endWithdrawal(relation: RelationName): Promise<void> {
    const { withdrawnBy } = await this.recordOf(relation);
    if (withdrawnBy) await writeHistory(this.client, relation, { withdrawnBy: 'missing' });
  }

  /** Removes all that is known of a table that has been dropped. */
  async forget(table: Table): Promise<void> {
    if (this.entryOf(relationOf(table))) await this.remove(table);
    await deleteHistory(this.client, relationOf(table));
    await this.restrictions.set(relationOf(table), undefined);
  }

  /** Publishes one of TAP_SCHEMA's own tables, which have no history. */
  async publishSystemTable(table: Table): Promise<void> {
    await savePublished(this.client, table);
  }

  schemaOf(name: string): Schema {
    return this.schemas.find((schema) => schema.name === name) ?? { name };
  }

  /** Sets the properties of a schema that `changes` has. `null` removes one. */
  async describeSchema(
    name: string,
    changes: { readonly description?: string | null; readonly utype?: string | null },
  ): Promise<void> {
    const schema = patch<Schema>(this.schemaOf(name), changes);
    await saveSchema(this.client, schema);
    this.schemas = [...this.schemas.filter((other) => other.name !== name), schema];
  }

  /** Sets only those properties of a schema that have no value yet. */
  introduceSchema(schema: Schema): Promise<void> {
    return this.describeSchema(schema.name, patch(schema, this.schemaOf(schema.name)));
  }

  async forgetSchema(name: string): Promise<void> {
    await deleteSchema(this.client, name);
    this.schemas = this.schemas.filter((schema) => schema.name !== name);
  }

  /** Writes an entry, and rewrites the keys that lead to it where its columns have new names. */
  private async put(draft: Table, regrant: boolean): Promise<Table> {
    const previous = this.entryOf(relationOf(draft));
    const others = this.tables.filter((other) => other !== previous);
    const namesake = others.find((other) => labelOf(other) === labelOf(draft));
    if (namesake !== undefined) {
      const owner = relationOf(namesake).join('.');
      throw new TapwellError('conflict', `The name \`${labelOf(draft)}\` is taken by ${owner}.`, {
        hint: 'Unpublish that first.',
      });
    }
    const access = (await this.accessOf(draft)) ?? null;
    // An entry that is removed for its new name loses its privileges.
    const isRenamed = previous !== undefined && labelOf(previous) !== labelOf(draft);
    if (isRenamed) await this.remove(previous);
    const indexed = await withSkyIndexes(this.client, patch<Table>(draft, { access }));
    const table = withResolvedKeys(followRenames(indexed, previous ?? draft, draft), others);
    await (regrant || isRenamed ? savePublished : writeEntry)(this.client, table);

    const followed = others.map((other) => followRenames(other, previous ?? table, table));
    for (const [at, other] of followed.entries()) {
      if (!isDeepStrictEqual(other, others[at])) await writeEntry(this.client, other);
    }
    this.tables = [...followed, table];
    return table;
  }

  /** Works out who may read a table. One that is renamed out of a restricted schema keeps its groups. */
  private async accessOf(draft: Table) {
    const { restrictions } = this;
    const relation = relationOf(draft);
    const previous = this.entryOf(relation);
    if (previous && previous.schema !== draft.schema && restrictions.get(relation) === undefined) {
      const groups = restrictions.ofSchema(previous);
      if (groups && groups !== restrictions.ofSchema(draft))
        await restrictions.set(relation, groups);
    }
    return restrictions.accessOf(draft);
  }

  /** Returns the present name of an entry's relation, unless an entry has that name. */
  private async newNameOf({ identity }: TableRecord): Promise<RelationName | undefined> {
    const name = identity?.oid ? await nameOfRelation(this.client, identity.oid) : undefined;
    return name && this.entryOf(name) === undefined ? name : undefined;
  }

  private async remove(table: Table): Promise<void> {
    await removePublished(this.client, table);
    this.tables = this.tables.filter((other) => labelOf(other) !== labelOf(table));
  }
}
