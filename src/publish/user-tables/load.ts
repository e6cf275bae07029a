/** Creates, replaces or appends to a user's table, through the same import as the operator's. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { identifier, sql } from '../../base/sql.js';
import { lockExclusively, lockSchema } from '../../db/catalog/locks.js';
import { readRecord } from '../../db/catalog/record.js';
import {
  findUserEntry,
  PRIVATE,
  saveUserEntry,
  type UserEntry,
} from '../../db/catalog/user-tables.js';
import type { OpenOptions } from '../../formats/open-table.js';
import type { InputFile } from '../../formats/read/reader.js';
import { isNumber } from '../../model/positions.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import { type ImportResult, importTable } from '../import/import.js';
import type { Destination } from '../import/options.js';
import type { ImportMode, Relation, Target } from '../import/target.js';
import type { ColumnOverrides, TableOverrides } from '../metadata/overrides.js';
import type { Definition } from './definition.js';
import { dropRedundantIndexes } from './indexes.js';
import { Busy, lockOwnTable } from './locks.js';
import { type OwnName, requireEntry, requireOwnSchema } from './names.js';
import { measureEntry, measureRelation, measureTable, type Quota, Room } from './quota.js';

/** Even a B-tree of equal values takes this many bytes for each row. */
const LEAST_INDEX_BYTES = 6;

export interface Load {
  readonly name: OwnName;
  readonly file: InputFile;
  readonly mode: ImportMode;
  readonly options: Omit<OpenOptions, 'onProgress'>;
  readonly overrides: Pick<TableOverrides, 'description' | 'position'>;
  /** What the file declares, if it has no rows. */
  readonly definition?: Definition;
  readonly quota: Quota;
  /** Receives the connection on which the load runs. */
  readonly onConnect: (client: pg.ClientBase) => void;
}

export interface Loaded extends Pick<ImportResult, 'rows' | 'notes' | 'warnings'> {
  readonly entry: UserEntry;
}

export async function loadUserTable(pool: pg.Pool, load: Load): Promise<Loaded> {
  const { name, file, mode, options, definition } = load;
  const old = mode === 'append' ? (await requireEntry(pool, name)).table : undefined;
  const destination = new OwnTable(load, old);
  const declared = old ? [] : (definition?.columns ?? []);
  const keys = declared.filter(({ primary }) => primary).map((column) => column.name);
  // An import widens a numeric column to suit new rows, but a user's table keeps its types.
  const columns = new Map<string, ColumnOverrides>([
    ...declared.map((column) => [column.name, { index: column.indexed }] as const),
    ...(old?.columns.filter(isNumber) ?? []).map((type) => [dbNameOf(type), { type }] as const),
  ]);
  try {
    const { rows, notes, warnings } = await importTable(pool, {
      ...options,
      ...{ table: name, files: [file], mode, destination },
      overrides: { ...load.overrides, utype: definition?.utype, columns },
      primaryKey: keys.length > 0 ? keys : undefined,
    });
    return { entry: destination.saved!, rows, notes, warnings };
  } catch (error) {
    // The rows of an append that was rolled back would stay on disk, and count against the quota.
    if (old && destination.hasRows) {
      await pool.query(sql`VACUUM (SKIP_LOCKED) ${identifier(...relationOf(old))}`).catch(() => {});
    }
    throw error;
  }
}

class OwnTable implements Destination {
  saved?: UserEntry;
  hasRows = false;
  #entry?: UserEntry;
  #exists = false;
  #room!: Room;

  /** `old` is the table that an append was planned for. */
  constructor(
    private readonly load: Load,
    private readonly old: Table | undefined,
  ) {}

  async claim(client: pg.ClientBase): Promise<Target> {
    const { name: wanted, mode, quota, onConnect } = this.load;
    onConnect(client);
    await lockOwnTable(client, wanted, true);
    await requireOwnSchema(client, wanted);
    const entry = (this.#entry = await findUserEntry(client, wanted));
    if (this.old && !isDeepStrictEqual(entry?.table, this.old)) throw new Busy();
    const name = { schema: wanted.schema, name: entry?.table.name ?? wanted.name };
    // A replacement keeps nothing of the old entry but its sharing.
    const record = await readRecord(client, [name.schema, name.name], this.old);
    this.#exists = record.oid !== undefined;
    if (entry ? mode === 'create' : this.#exists) {
      throw new TapwellError('conflict', `${adqlNameOf(name)} exists already.`, {
        hint: 'Delete it first, or choose another name.',
      });
    }
    if (this.old && !this.#exists) {
      throw new TapwellError('conflict', `${adqlNameOf(name)} is missing from the database.`, {
        hint: 'Delete it, or replace it.',
      });
    }
    this.#room = await Room.of(client, name, quota);
    if (entry === undefined) this.#room.requireNewTable();
    const existing = this.#exists ? entry!.table : undefined;
    return { name, existing, record: { ...record, table: this.old } };
  }

  async checkGrowth(client: pg.ClientBase, staging: Relation, planned: Table, rows: number) {
    const { old } = this;
    const added = old && planned.columns[old.columns.length];
    if (added) {
      throw new TapwellError('bad-file', `${adqlNameOf(old)} has no column ${quote(added.name)}.`, {
        hint: 'To change its columns, replace the table.',
      });
    }
    const indexes = planned.columns.filter(({ indexed }) => indexed).length;
    const kept = old?.rowCount ? this.#entry!.bytes : measureEntry(planned);
    const loaded = await measureRelation(client, staging);
    this.#room.require(kept + loaded + LEAST_INDEX_BYTES * indexes * rows);
    this.hasRows = true;
  }

  async beforeSwap(client: pg.ClientBase): Promise<void> {
    const { name, options } = this.load;
    // This may wait for queries, so it comes before the lock that the user's other changes need.
    if (this.#exists) await lockExclusively(client, [relationOf(this.#entry!.table)], options);
    await lockSchema(client, name.schema);
    await requireOwnSchema(client, name);
  }

  async save(client: pg.ClientBase, loaded: Table): Promise<Table> {
    const table = { ...loaded, owner: this.load.name.owner };
    await dropRedundantIndexes(client, table, this.load.options.signal);
    const bytes = await measureTable(client, table);
    this.#room.require(bytes);
    this.saved = await saveUserEntry(client, table, this.#entry ?? PRIVATE, bytes);
    return this.saved.table;
  }
}
