/** Creates, changes, waits for and deletes jobs for clients, within limits (UWS 1.1, 2.2). */
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import type { Limits } from '../config/settings.js';
import { inTransaction } from '../db/pool.js';
import type { Caller } from '../model/caller.js';
import { type Parameter, Parameters } from '../query/parameters.js';
import { type InlineFiles, uploadPairs } from '../query/request.js';
import { CONTROL_PARAMETERS, readControls } from './controls.js';
import type { JobEvents } from './events.js';
import { type JobFiles, newToken } from './files.js';
import type { JobHooks } from './hooks.js';
import {
  isActive,
  type Job,
  type JobAccess,
  type JobSummary,
  type Requester,
  requireOwner,
  type StoredUpload,
} from './job.js';
import * as store from './store.js';
import type { Workers } from './workers.js';

/** NOTIFY only shortens the wait. A blocked request also polls the database this often. */
const POLL_MS = 2000;
/** A job's other parameters may have this many characters on top of the longest query. */
const OTHER_PARAMETERS_LENGTH = 100_000;
const JOB_ID = /^\w+$/;

export interface JobsContext {
  readonly pool: pg.Pool;
  readonly files: JobFiles;
  readonly events: JobEvents;
  readonly workers: Workers;
  readonly hooks: readonly JobHooks[];
  readonly limits: Limits;
}

export class Jobs {
  readonly files: JobFiles;
  readonly #pool: pg.Pool;
  readonly #events: JobEvents;
  readonly #workers: Workers;
  readonly #limits: Limits;
  readonly #hooks: readonly JobHooks[];
  #stopping = false;

  constructor({ pool, files, events, workers, hooks, limits }: JobsContext) {
    this.#hooks = hooks;
    this.#pool = pool;
    this.files = files;
    this.#events = events;
    this.#workers = workers;
    this.#limits = limits;
  }

  /** Returns the new job's id. The query's parameters are validated when it runs (TAP 1.1, 2.7). */
  async create(
    dialect: string,
    requester: Requester,
    parameters: Parameters,
    files: InlineFiles,
  ): Promise<string> {
    const id = newToken();
    const controls = readControls(parameters);
    const now = new Date();
    await this.#withUploads(id, files, async (uploads) => {
      const job: store.NewJob = {
        ...this.#merge({ parameters: [], uploads: [] }, parameters, uploads),
        id,
        dialect,
        requester,
        run: controls.phase === 'RUN',
        executionDuration: this.#allowedDuration(controls.executionDuration),
        destruction: this.#allowedDestruction(now, controls.destruction),
      };
      this.files.requireRoom(store.storedBytes(job));
      const insert = async () => {
        const exceeded = await store.insertJob(this.#pool, job, this.#limits);
        if (exceeded !== undefined) throw this.#refusal(exceeded);
        return true;
      };
      await (job.run ? this.#queue(id, insert) : insert());
      this.files.account(store.storedBytes(job));
    });
    return id;
  }

  /**
   * Returns a job if the caller may use it. Without a dialect, any dialect's job is found. A user's
   * job comes without the credentials in its parameters, which only its worker reads.
   */
  async get(dialect: string | undefined, id: string, caller: Caller): Promise<Job> {
    const job = JOB_ID.test(id) ? await store.findJob(this.#pool, id) : undefined;
    const found = requireAccess(job, dialect, caller);
    if (found.user === null) return found;
    return { ...found, parameters: found.parameters.map(withoutCredentials) };
  }

  list(filter: store.JobFilter): AsyncIterable<JobSummary> {
    return store.listJobs(this.#pool, filter);
  }

  /** UWS 1.1, section 2.2.1.2: blocks while the job stays in an active phase, or in `phase`. */
  async wait(
    dialect: string,
    id: string,
    caller: Caller,
    { seconds, phase, signal }: { seconds: number; phase?: string; signal: AbortSignal },
  ): Promise<Job> {
    if (!JOB_ID.test(id)) throw noSuchJob();
    const { waitSeconds } = this.#limits;
    const deadline =
      Date.now() + 1000 * (seconds < 0 ? waitSeconds : Math.min(seconds, waitSeconds));
    let wake = () => {};
    let ended = false;
    const onChange = () => wake();
    const unsubscribe = this.#events.subscribe(id, (change) => {
      ended ||= change !== undefined && !isActive(change.phase);
      wake();
    });
    signal.addEventListener('abort', onChange);
    try {
      for (let awaited = phase; ;) {
        // Start listening before the read, so that a change in between is not missed.
        const changed = new Promise<void>((resolve) => (wake = resolve));
        const current = requireAccess(await store.findPhase(this.#pool, id), dialect, caller).phase;
        awaited ??= current;
        const left = this.#stopping ? 0 : deadline - Date.now();
        signal.throwIfAborted();
        if (current !== awaited || !isActive(current) || left <= 0) {
          return await this.get(dialect, id, caller);
        }
        const timer = setTimeout(onChange, Math.min(left, POLL_MS));
        await changed;
        clearTimeout(timer);
        // A final phase never changes, so there is no need to ask whether it is new.
        if (ended) return await this.get(dialect, id, caller);
      }
    } finally {
      unsubscribe();
      signal.removeEventListener('abort', onChange);
    }
  }

  /** Answers the blocked requests now, so that they do not hold up a server that is stopping. */
  stopWaiting(): void {
    this.#stopping = true;
    this.#events.notify(undefined);
  }

  /** Applies whatever was posted to a job: the query's parameters first, then UWS's controls. */
  async change(job: Job, parameters: Parameters, files: InlineFiles): Promise<void> {
    const { phase, executionDuration, destruction } = readControls(parameters);
    if (files.size > 0 || queryParameters(parameters).length > 0) {
      await this.#changeContent(job.id, parameters, files);
    }
    if (executionDuration !== undefined) {
      const seconds = this.#allowedDuration(executionDuration);
      if (!(await store.setDuration(this.#pool, job.id, seconds))) {
        throw new TapwellError(
          'forbidden',
          'The execution duration is fixed once a job has started.',
        );
      }
    }
    if (destruction !== undefined) {
      const time = this.#allowedDestruction(job.creationTime, destruction);
      await store.setDestruction(this.#pool, job.id, time);
    }
    if (phase === 'RUN') await this.#run(job);
    // Aborting a finished job changes nothing. It is no error, since the client may have lost a race.
    if (phase === 'ABORT') await store.abortJob(this.#pool, job.id);
  }

  async destroy(id: string): Promise<void> {
    await this.#removeFiles(await store.deleteJob(this.#pool, id));
  }

  async destroyExpired(): Promise<void> {
    await this.#removeFiles(await store.deleteExpiredJobs(this.#pool));
  }

  async #removeFiles(deleted: readonly store.DeletedJob[]): Promise<void> {
    for (const { files, bytes } of deleted) {
      await this.files.remove(files);
      this.files.account(-bytes);
    }
  }

  /** Runs a statement that queues a job, inside the plugins' hooks, and wakes the workers. */
  async #queue(id: string, statement: () => Promise<boolean>): Promise<boolean> {
    const queue = this.#hooks.reduceRight(
      (inner, hook) => () => hook.aroundQueueing?.(id, inner) ?? inner(),
      statement,
    );
    const queued = await queue();
    if (queued) this.#workers.wake();
    return queued;
  }

  async #run({ id }: Job): Promise<void> {
    const update = () => store.queueJob(this.#pool, id, this.#limits.queuedJobs);
    if (await this.#queue(id, update)) return;
    const phase = (await store.findPhase(this.#pool, id))?.phase;
    if (phase === undefined) throw noSuchJob();
    if (phase === 'PENDING') throw this.#refusal('queuedJobs');
    // A repeated RUN is otherwise harmless: the client may just be retrying its first request.
    if (phase === 'ABORTED') throw new TapwellError('forbidden', 'An aborted job cannot be run.');
  }

  async #changeContent(id: string, parameters: Parameters, files: InlineFiles): Promise<void> {
    const replaced = await this.#withUploads(id, files, (uploads) =>
      inTransaction(this.#pool, async (client) => {
        const job = await store.findJob(client, id, { lock: true });
        if (job === undefined) throw noSuchJob();
        if (job.phase !== 'PENDING') {
          throw new TapwellError(
            'forbidden',
            `The parameters of a job that is ${job.phase} are fixed.`,
          );
        }
        const content = this.#merge(job, parameters, uploads);
        const growth = store.storedBytes(content) - store.storedBytes(job);
        this.files.requireRoom(growth);
        await store.updateContent(client, id, content);
        this.files.account(growth);
        return job.uploads.filter((upload) => !content.uploads.includes(upload));
      }),
    );
    await this.files.remove(replaced.map(({ file }) => file));
  }

  async #withUploads<Value>(
    id: string,
    files: InlineFiles,
    record: (uploads: StoredUpload[]) => Promise<Value>,
  ): Promise<Value> {
    const uploads = await this.files.keepUploads(id, files);
    try {
      return await record(uploads);
    } catch (error) {
      await this.files.remove(uploads.map(({ file }) => file));
      throw error;
    }
  }

  /** A posted value replaces the old one, except that uploads accumulate (TAP 1.1, 2.7.6). */
  #merge(
    old: Pick<Job, 'parameters' | 'uploads'>,
    posted: Parameters,
    postedUploads: readonly StoredUpload[],
  ): store.JobContent {
    const added = queryParameters(posted);
    const replaced = new Set(added.map(([name]) => keyOf(name)));
    const tables = new Set(uploadPairs(posted.all('UPLOAD')).map(({ name }) => name.toLowerCase()));
    const kept = old.parameters.flatMap(([name, value]): Parameter[] => {
      if (name !== 'UPLOAD') return replaced.has(keyOf(name)) ? [] : [[name, value]];
      const pairs = uploadPairs([value]).filter((pair) => !tables.has(pair.name.toLowerCase()));
      return pairs.map((pair) => [name, `${pair.name},${pair.uri}`]);
    });
    const parameters = [...kept, ...added];
    const uploads = [
      ...old.uploads.filter(({ part }) => !postedUploads.some((upload) => upload.part === part)),
      ...postedUploads,
    ];
    const content = { parameters, uploads, runId: new Parameters(parameters).get('RUNID') };
    this.#requireWithinLimits(content);
    return content;
  }

  /** Applies the limits of a single request to the sum of everything posted to one job. */
  #requireWithinLimits(content: store.JobContent): void {
    const { queryLength, uploadBytes, uploadTables } = this.#limits;
    const size = store.sizeOf(content);
    if (
      size.characters > queryLength + OTHER_PARAMETERS_LENGTH ||
      size.uploadBytes > uploadBytes ||
      content.uploads.length > uploadTables
    ) {
      throw new TapwellError('too-large', "The job's parameters or uploads pass their limits.");
    }
  }

  /** Caps the duration. Zero means "unlimited" in UWS, and gets the maximum. */
  #allowedDuration(seconds = this.#limits.jobSeconds): number {
    return Math.min(seconds || Infinity, this.#limits.maxJobSeconds);
  }

  #allowedDestruction(creation: Date, asked: Date | undefined): Date {
    const after = (seconds: number) => creation.getTime() + 1000 * seconds;
    const time = asked?.getTime() ?? after(this.#limits.retentionSeconds);
    return new Date(Math.min(time, after(this.#limits.maxRetentionSeconds)));
  }

  #refusal(limit: keyof store.JobLimits): TapwellError {
    const count = this.#limits[limit];
    return limit === 'jobsPerCaller'
      ? new TapwellError(
          'too-many-requests',
          `You have ${count} unfinished jobs, which is the limit.`,
          {
            hint: 'Wait for some to finish, or delete them.',
          },
        )
      : new TapwellError('overloaded', `The queue is full, with ${count} jobs.`, {
          hint: 'Try again later.',
        });
  }
}

function queryParameters({ entries }: Parameters): Parameter[] {
  return entries.filter(([name]) => !CONTROL_PARAMETERS.includes(name));
}

/** Treats FORMAT and RESPONSEFORMAT as one parameter, so that the later one posted wins. */
function keyOf(name: string): string {
  return name === 'FORMAT' ? 'RESPONSEFORMAT' : name;
}

/** A user's job is found in every dialect, and an anonymous job only in its own. */
function requireAccess<Found extends JobAccess>(
  job: Found | undefined,
  dialect: string | undefined,
  caller: Caller,
): Found {
  if (job === undefined) throw noSuchJob();
  if (job.user === null && job.dialect !== (dialect ?? job.dialect)) throw noSuchJob();
  requireOwner(caller, job);
  return job;
}

function withoutCredentials([name, value]: Parameter): Parameter {
  if (name === 'PASSWORD' || name === 'ACCESS_TOKEN') return [name, '[hidden]'];
  if (name !== 'UPLOAD') return [name, value];
  return [name, value.replaceAll(/(?<=:\/\/)[^/?#]*@/g, '[hidden]@')];
}

function noSuchJob(): TapwellError {
  return new TapwellError('not-found', 'There is no such job; it may have been destroyed.');
}
