/**
 * Makes the changes that users ask for to their own tables. Each is one transaction, on a pool of
 * its own, and starts only when its file has arrived. So neither a long load nor a slow client can
 * hold up queries or jobs.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { Admission } from '../../base/admission.js';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { identifier, sql } from '../../base/sql.js';
import { cancelAndClose } from '../../db/cancel.js';
import { lockExclusively } from '../../db/catalog/locks.js';
import {
  deleteUserEntry,
  saveUserEntry,
  type Sharing,
  type UserEntry,
} from '../../db/catalog/user-tables.js';
import type { Database } from '../../db/open-database.js';
import { createPool, inTransaction } from '../../db/pool.js';
import { findRelation } from '../../db/relations.js';
import { requireRoles } from '../../db/roles.js';
import type { Caller } from '../../model/caller.js';
import { relationOf } from '../../model/table.js';
import type { QueryContext } from '../../query/context.js';
import type { Parameters } from '../../query/parameters.js';
import { adviseUpload, withUploadAdvice } from '../../query/upload-advice.js';
import type { UploadOptions } from '../../query/upload-options.js';
import { explainFailure } from '../import/failures.js';
import type { ImportMode } from '../import/target.js';
import { readIndexRequest } from './index-task.js';
import { addIndex } from './indexes.js';
import type { Load, Loaded } from './load.js';
import { Busy, lockOwnTable } from './locks.js';
import { type OwnName, requireEntry } from './names.js';
import { maxFileBytes, measureTable, Room } from './quota.js';
import { type Source, withSource } from './sources.js';

/** Loads and index builds have slots apart from the quick changes, which never wait behind them. */
const SLOTS = { slow: 4, quick: 3 };
const RETRY_MS = 100;
const CUT_OFF = "These rows are a query's result that was cut off at its row limit.";

export interface LoadRequest extends Pick<Load, 'name' | 'overrides'> {
  readonly source: Source;
  /** `update` changes the descriptions if the file only defines columns, and otherwise appends. */
  readonly mode: ImportMode | 'update';
  readonly options?: UploadOptions;
}

type Pace = keyof typeof SLOTS;

/** Is what a change receives. `watch` has an abort cancel the statements of a connection. */
interface Run {
  readonly signal: AbortSignal;
  readonly watch: (client: pg.ClientBase) => void;
}

export class UserTables {
  readonly #pool: pg.Pool;
  readonly #slots: Record<Pace, Admission>;
  readonly #seconds: Record<Pace, number>;
  readonly #unwatch = new WeakMap<pg.ClientBase, () => void>();

  constructor(
    private readonly database: Database,
    private readonly context: QueryContext,
  ) {
    const { limits } = context.settings;
    // The spare connection reads the old table for a load that rebuilds it.
    const size = SLOTS.slow + SLOTS.quick + 1;
    const timeoutSeconds = limits.databaseSeconds;
    this.#pool = createPool(database.url, { size, name: 'tapwell user tables', timeoutSeconds });
    this.#pool.on('release', (_, client) => this.#unwatch.get(client)?.());
    this.#seconds = { slow: limits.syncSeconds, quick: limits.queueSeconds };
    const slots = (pace: Pace) =>
      new Admission('changes to tables', {
        running: SLOTS[pace],
        runningPerCaller: 1,
        waiting: limits.waitingQueries,
        waitingPerCaller: limits.waitingQueriesPerCaller,
        waitSeconds: this.#seconds[pace],
      });
    this.#slots = { slow: slots('slow'), quick: slots('quick') };
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  async load(caller: Caller, request: LoadRequest, signal: AbortSignal): Promise<Loaded> {
    const { settings, spool } = this.context;
    const { limits } = settings;
    const { name, source, mode } = request;
    // The readers are large, and most servers never need them.
    const { readDefinition } = await import('./definition.js');
    const { describeAnew } = await import('./describe.js');
    const { loadUserTable } = await import('./load.js');
    await requireRoles(this.database.pool);
    const options = {
      ...request.options,
      maxBytes: maxFileBytes(limits),
      maxRows: limits.uploadRows,
      maxColumns: limits.uploadColumns,
      spoolDirectory: spool.directory,
    };
    const loaded = await withSource(this.context, caller, source, signal, async (file, isCut) => {
      const definition = await readDefinition(file, { ...options, signal });
      if (mode === 'update' && definition) {
        const description = request.overrides.description ?? definition.description;
        const entry = await this.#edit(name, 'quick', signal, (_, old) => ({
          ...old,
          table: describeAnew(old.table, { ...definition, description }),
        }));
        return { entry, rows: 0, notes: [], warnings: [] };
      }
      // astroquery shows no warnings, so the table itself says that it is incomplete.
      const isMarked = isCut && (mode === 'create' || mode === 'replace');
      const { description: given, position } = request.overrides;
      const description = isMarked ? `${given ?? ''}\n${CUT_OFF}`.trim() : given;
      const done = await this.#run(name, 'slow', signal, (run) =>
        loadUserTable(this.#pool, {
          ...{ name, file, definition, quota: limits, onConnect: run.watch },
          mode: mode === 'update' ? 'append' : mode,
          options: { ...options, signal: run.signal },
          overrides: { description, position },
        }),
      );
      // A VOTable says so itself, and its reader has warned already.
      const isSilent = isCut && !done.warnings.some((warning) => warning.includes('cut off'));
      return isSilent ? { ...done, warnings: [CUT_OFF, ...done.warnings] } : done;
    }).catch((error: unknown) => {
      throw withUploadAdvice(error, '?');
    });
    const advise = (texts: readonly string[]) => texts.map((text) => adviseUpload(text, '?'));
    return { ...loaded, notes: advise(loaded.notes), warnings: advise(loaded.warnings) };
  }

  /** Runs an indexing job. Its parameters may have been changed since it was created. */
  async index(parameters: Parameters, { user }: Caller, signal: AbortSignal): Promise<void> {
    const { name, ...index } = readIndexRequest(user!, parameters);
    await this.#edit(name, 'slow', signal, async (client, entry, run) => {
      const room = await Room.of(client, name, this.context.settings.limits);
      const table = await addIndex(client, entry.table, index, run.signal);
      room.require(await measureTable(client, table));
      return { ...entry, table };
    });
  }

  /** A table can be newly shared only with a group that its owner is in. */
  share(caller: Caller, name: OwnName, change: (now: Sharing) => Sharing, signal: AbortSignal) {
    return this.#edit(name, 'quick', signal, (_, entry) => {
      const { groups, everybody } = change(entry);
      const foreign = groups.find((group) => ![...caller.groups, ...entry.groups].includes(group));
      if (foreign === undefined)
        return { ...entry, groups: [...new Set(groups)].sort(), everybody };
      throw new TapwellError('forbidden', `You are not in the group ${quote(foreign)}.`);
    });
  }

  drop(name: OwnName, signal: AbortSignal): Promise<void> {
    return this.#withEntry(name, 'quick', signal, async (client, { table }, run) => {
      if (await findRelation(client, relationOf(table))) {
        await lockExclusively(client, [relationOf(table)], run);
        await client.query(sql`DROP TABLE ${identifier(...relationOf(table))}`);
      }
      await deleteUserEntry(client, table);
    });
  }

  /** Saves the entry that `change` returns. */
  #edit(
    name: OwnName,
    pace: Pace,
    signal: AbortSignal,
    change: (client: pg.ClientBase, entry: UserEntry, run: Run) => UserEntry | Promise<UserEntry>,
  ): Promise<UserEntry> {
    return this.#withEntry(name, pace, signal, async (client, old, run) => {
      const entry = await change(client, old, run);
      const table = { ...entry.table, owner: name.owner };
      return saveUserEntry(client, table, entry, await measureTable(client, table));
    });
  }

  #withEntry<Value>(
    name: OwnName,
    pace: Pace,
    signal: AbortSignal,
    work: (client: pg.ClientBase, entry: UserEntry, run: Run) => Promise<Value>,
  ): Promise<Value> {
    return this.#run(name, pace, signal, (run) =>
      inTransaction(this.#pool, async (client) => {
        run.watch(client);
        await lockOwnTable(client, name, pace === 'slow');
        return work(client, await requireEntry(client, name), run);
      }),
    );
  }

  /** Runs a change in a slot and within a time limit. While it is `Busy`, it waits outside. */
  async #run<Value>(
    { owner }: OwnName,
    pace: Pace,
    request: AbortSignal,
    work: (run: Run) => Promise<Value>,
  ): Promise<Value> {
    const deadline = AbortSignal.timeout(Math.ceil(1000 * this.#seconds[pace]));
    const signal = AbortSignal.any([request, deadline]);
    const watch = (client: pg.ClientBase) => {
      signal.throwIfAborted();
      const cancel = () => cancelAndClose(client);
      signal.addEventListener('abort', cancel);
      this.#unwatch.set(client, () => signal.removeEventListener('abort', cancel));
    };
    for (;;) {
      try {
        const value = await this.#slots[pace].run(owner, signal, () => work({ signal, watch }));
        // Other servers are told by NOTIFY, which might reach this one after its next request.
        await this.context.catalog.users.reload();
        return value;
      } catch (error) {
        request.throwIfAborted();
        if (deadline.aborted) {
          const reason = `The change was stopped at its time limit of ${this.#seconds[pace]} s, and nothing was changed.`;
          const hint = 'It may have been waiting for a query or a load that uses the table.';
          throw new TapwellError('timeout', reason, { hint });
        }
        if (!(error instanceof Busy)) throw explainFailure(error, undefined);
      }
      await sleep(RETRY_MS);
    }
  }
}
