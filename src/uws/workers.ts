/** Claims queued jobs and runs them, each under a lease that is renewed while this server lives. */
import type pg from 'pg';
import { findCaller } from '../auth/users.js';
import { TapwellError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import { toTapwellError } from '../db/errors.js';
import { ANONYMOUS, type Caller } from '../model/caller.js';
import type { QueryContext } from '../query/context.js';
import { withDeadline } from '../query/deadline.js';
import { Parameters } from '../query/parameters.js';
import { logQuery } from '../query/query-log.js';
import type { Dialect, QueryRequest } from '../query/request.js';
import { runQuery } from '../query/run.js';
import type { JobEvents } from './events.js';
import { type JobFiles, newToken } from './files.js';
import type { JobHooks } from './hooks.js';
import { type Job, queryOf, type StoredResult, type Task } from './job.js';
import { type Claim, claimJob, type Ending, finishJob, renewLeases, requeueJob } from './leases.js';

const STOPPING = new TapwellError('aborted', 'The server is stopping.');
const LEASE_LOST = new TapwellError('aborted', 'The job is no longer ours to run.');

export interface WorkerContext {
  readonly pool: pg.Pool;
  readonly queryContext: QueryContext;
  readonly files: JobFiles;
  readonly events: JobEvents;
  readonly dialects: readonly Dialect[];
  readonly hooks: readonly JobHooks[];
  readonly log: Logger;
  readonly onFinish: (ending: Ending, seconds: number) => void;
}

interface Running {
  readonly claim: Claim;
  readonly controller: AbortController;
  readonly done: Promise<void>;
}

export class Workers {
  readonly #context: WorkerContext;
  readonly #running = new Set<Running>();
  readonly #holds = new Set<{ readonly jobId: string }>();
  readonly #tasks: readonly Task[];
  readonly #unsubscribe: () => void;
  #lastClaim: Promise<Claim | undefined> | undefined;
  #claiming: Promise<void> | undefined;
  #wanted = false;
  #stopped = false;

  constructor(context: WorkerContext) {
    this.#context = context;
    this.#tasks = context.hooks.flatMap(({ tasks = [] }) => tasks);
    this.#unsubscribe = context.events.subscribe(undefined, (change) => {
      if (change === undefined || change.phase === 'QUEUED') this.wake();
    });
  }

  get busy(): number {
    return this.#running.size;
  }

  /** Looks for queued jobs. Claims are made one at a time, so that each sees who is running. */
  wake(): void {
    this.#wanted = true;
    this.#claiming ??= this.#claimAll()
      .catch((error: unknown) => this.#context.log.debug({ err: error }, 'cannot claim a job'))
      .finally(() => {
        this.#claiming = undefined;
        if (this.#wanted) this.wake();
      });
  }

  /** Keeps this server from starting a job that is about to be queued. Returns the release. */
  async hold(jobId: string): Promise<() => void> {
    const hold = { jobId };
    this.#holds.add(hold);
    // A claim that is already under way does not know of the hold.
    await this.#lastClaim?.catch(() => {});
    return () => {
      this.#holds.delete(hold);
      this.wake();
    };
  }

  /** Renews the leases, and stops any job whose abort or deletion this server did not hear of. */
  async renew(): Promise<void> {
    const { pool, queryContext } = this.#context;
    const running = [...this.#running];
    if (running.length === 0) return;
    const leases = running.map(({ claim }) => claim.lease);
    const held = await renewLeases(pool, leases, queryContext.settings.limits.leaseSeconds);
    for (const { claim, controller } of running) {
      if (!held.has(claim.lease)) controller.abort(LEASE_LOST);
    }
  }

  /** Hands the running jobs back to the queue. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#unsubscribe();
    await this.#claiming;
    for (const { controller } of this.#running) controller.abort(STOPPING);
    await Promise.all([...this.#running].map(({ done }) => done));
  }

  #hasRoom(): boolean {
    return (
      !this.#stopped && this.#running.size < this.#context.queryContext.settings.limits.workers
    );
  }

  async #claimAll(): Promise<void> {
    const { pool, queryContext, dialects } = this.#context;
    const { leaseSeconds, runningJobsPerCaller } = queryContext.settings.limits;
    const rules = {
      dialects: [...dialects, ...this.#tasks].map(({ name }) => name),
      leaseSeconds,
      runningJobsPerCaller,
    };
    this.#wanted = false;
    while (this.#hasRoom()) {
      const except = Array.from(this.#holds, ({ jobId }) => jobId);
      this.#lastClaim = claimJob(pool, newToken(), { ...rules, except });
      const claim = await this.#lastClaim;
      if (claim === undefined) return;
      this.#start(claim);
    }
  }

  #start(claim: Claim): void {
    const controller = new AbortController();
    const unsubscribe = this.#context.events.subscribe(claim.job.id, (change) => {
      if (change?.phase === 'ABORTED' || change?.phase === 'DELETED') controller.abort(LEASE_LOST);
    });
    const done = this.#work(claim, controller).finally(() => {
      unsubscribe();
      this.#running.delete(running);
      this.wake();
    });
    const running = { claim, controller, done };
    this.#running.add(running);
  }

  /**
   * Runs a job and records how it ended. It never throws: if the end cannot be recorded, the job
   * runs again when its lease expires.
   */
  async #work(claim: Claim, controller: AbortController): Promise<void> {
    const { pool, files, queryContext, onFinish } = this.#context;
    const log = this.#context.log.child({
      jobId: claim.job.id,
      runId: claim.job.runId ?? undefined,
    });
    const started = performance.now();
    try {
      let thrown: unknown;
      const ending = await this.#execute(claim, controller).then(
        (result): Ending => ({ phase: 'COMPLETED', result }),
        (error: unknown) => endingOf(toTapwellError((thrown = error)), log),
      );
      const seconds = (performance.now() - started) / 1000;
      logQuery(log, queryContext.settings, { adql: queryOf(claim.job) ?? '', seconds, thrown });
      if (ending === undefined) {
        if (controller.signal.reason === STOPPING) await requeueJob(pool, claim);
      } else if (await finishJob(pool, claim, ending)) {
        const ms = Math.round(performance.now() - started);
        const { phase, result, error } = ending;
        log.info({ phase, ms, rows: result?.rows, error: error?.code }, 'job');
        onFinish(ending, ms / 1000);
      } else if (ending.result !== undefined) {
        await files.remove([ending.result.file]);
      }
    } catch (error) {
      log.warn({ err: error }, 'cannot record the end of a job');
    }
  }

  async #execute(
    { job, lease }: Claim,
    controller: AbortController,
  ): Promise<StoredResult | undefined> {
    const { queryContext, files, hooks } = this.#context;
    const caller = await this.#callerOf(job);
    const hint = 'A job may ask for more with EXECUTIONDURATION.';
    const task = this.#tasks.find(({ name }) => name === job.dialect);
    if (task !== undefined) {
      await withDeadline(controller, job.executionDuration, hint, () =>
        task.run(new Parameters(job.parameters), caller, controller.signal),
      );
      return undefined;
    }
    const rootUrl = queryContext.settings.publicUrl ?? job.rootUrl ?? undefined;
    let request: QueryRequest = { ...this.#requestOf(job), caller, rootUrl };
    for (const hook of hooks) {
      request = (await hook.beforeJobQuery?.(request, job, controller.signal)) ?? request;
    }
    const file = `${job.id}.${lease}`;
    const [{ rows, overflowed }, bytes] = await withDeadline(
      controller,
      job.executionDuration,
      hint,
      () =>
        files.writeResult(file, queryContext.settings.limits.resultBytes, async (write) => {
          const outcome = await runQuery(queryContext, request, write, controller.signal);
          if (outcome.failure !== undefined) throw outcome.failure;
          return outcome;
        }),
    );
    const { mediaType, extension } = request.format;
    return { file, bytes, mediaType, extension, rows, overflowed };
  }

  /** Returns the rights that the job's user has now, which may not be those at its creation. */
  async #callerOf({ user, orphaned }: Job): Promise<Caller> {
    if (user === null) return ANONYMOUS;
    const caller = orphaned ? undefined : await findCaller(this.#context.pool, user);
    if (caller !== undefined) return caller;
    throw new TapwellError('forbidden', "The job's user has been removed.");
  }

  #requestOf(job: Job) {
    const { dialects, files } = this.#context;
    const uploads = job.uploads.map(
      ({ part, file }) => [part, { path: files.pathOf(file), name: part }] as const,
    );
    const dialect = dialects.find(({ name }) => name === job.dialect)!;
    return dialect.readQuery(new Parameters(job.parameters), new Map(uploads), job.id);
  }
}

/** Decides how a failed job ends. Returns undefined if the job is not to blame and can rerun. */
function endingOf(error: TapwellError, log: Logger): Ending | undefined {
  const { code, message } = error;
  if (code === 'aborted' || code === 'database-unavailable') return undefined;
  if (code === 'internal') log.error({ err: error }, 'job failed');
  // UWS 1.1, section 2.1.4: a job that runs out of time is aborted.
  const phase = code === 'timeout' ? 'ABORTED' : 'ERROR';
  return { phase, error: { code, message } };
}
