/**
 * Applies scripted faults to jobs. A job is matched against the script when it is queued, because
 * its query can no longer change then. Workers are kept from it until that is done.
 */
import { TapwellError } from '../../base/errors.js';
import type { ServerContext } from '../../http/context.js';
import type { QueryRequest } from '../../query/request.js';
import { type Job, queryOf } from '../../uws/job.js';
import { findJob } from '../../uws/store.js';
import { truncate } from './effects.js';
import type { Holds } from './holds.js';
import type { Script, Subject } from './script.js';
import type { Fault } from './types.js';

const JOB_FAULTS: readonly Fault['kind'][] = ['truncate', 'fail-job', 'hold-job'];

export class JobFaults {
  /** Maps a dialect's name to the path of its job list. A job matches as a POST to that path. */
  readonly paths = new Map<string, string>();
  readonly #script: Script;
  readonly #holds: Holds;
  /** Maps the id of a queued job to the fault that applies when it starts. */
  readonly #pending = new Map<string, Fault>();
  /** Holds a function for each job that is kept in the queue, which lets that job go. */
  readonly #releases: (() => void)[] = [];

  constructor(script: Script, holds: Holds) {
    this.#script = script;
    this.#holds = holds;
  }

  async queue(context: ServerContext, id: string, queue: () => Promise<boolean>): Promise<boolean> {
    if (!this.#script.faults.some(({ kind }) => JOB_FAULTS.includes(kind))) return queue();
    const release = await context.workers.hold(id);
    let staysQueued = false;
    try {
      if (!(await queue())) return false;
      const job = await findJob(context.database.pool, id);
      const fault = job && this.#script.take(this.#subjectOf(job), JOB_FAULTS);
      staysQueued = fault?.kind === 'hold-job' && fault.phase !== 'EXECUTING';
      if (fault !== undefined && !staysQueued) this.#pending.set(id, fault);
      return true;
    } finally {
      if (staysQueued) this.#releases.push(release);
      else release();
    }
  }

  async start({ id }: Job, query: QueryRequest, signal: AbortSignal): Promise<QueryRequest> {
    const fault = this.#pending.get(id);
    this.#pending.delete(id);
    if (fault?.kind === 'fail-job') {
      throw new TapwellError('query-failed', fault.message ?? 'A scripted fault fails this job.');
    }
    if (fault?.kind === 'hold-job') await this.#holds.wait(signal);
    return fault?.kind === 'truncate' ? truncate(query, fault.rows) : query;
  }

  release(): void {
    for (const [id, { kind }] of this.#pending) if (kind === 'hold-job') this.#pending.delete(id);
    for (const release of this.#releases.splice(0)) release();
  }

  #subjectOf(job: Job): Subject {
    return { method: 'POST', path: this.paths.get(job.dialect) ?? '', query: queryOf(job) };
  }
}
