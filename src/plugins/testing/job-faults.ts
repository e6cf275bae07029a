/**
 * The script's faults for jobs. A job meets its fault once it is queued, when its query can no
 * longer change, and no worker may take it before that.
 */
import { TapwellError } from '../../base/errors.js';
import type { Queryable } from '../../db/pool.js';
import type { QueryRequest } from '../../query/request.js';
import type { Job } from '../../uws/job.js';
import { listQueuedJobs } from '../../uws/store.js';
import { truncate } from './effects.js';
import type { Holds } from './holds.js';
import type { Script, Subject } from './script.js';
import type { Fault } from './types.js';

export class JobFaults {
  /** Of each dialect's job list: jobs match as a POST to it. */
  readonly paths = new Map<string, string>();
  readonly #script: Script;
  readonly #holds: Holds;
  /** For each job that has been queued, by id: the fault that still lies ahead of it. */
  readonly #met = new Map<string, Fault | undefined>();

  constructor(script: Script, holds: Holds) {
    this.#script = script;
    this.#holds = holds;
  }

  /** Gives the ids of the queued jobs that are not held there. */
  async admit(database: Queryable): Promise<string[]> {
    const jobs = await listQueuedJobs(database);
    for (const job of jobs.filter(({ id }) => !this.#met.has(id))) {
      const fault = this.#script.take(this.#subjectOf(job), ['truncate', 'fail-job', 'hold-job']);
      this.#met.set(job.id, fault);
    }
    return jobs.map(({ id }) => id).filter((id) => !staysQueued(this.#met.get(id)));
  }

  async start({ id }: Job, query: QueryRequest, signal: AbortSignal): Promise<QueryRequest> {
    const fault = this.#met.get(id);
    this.#met.set(id, undefined);
    if (fault?.kind === 'fail-job') {
      throw new TapwellError('query-failed', fault.message ?? 'A scripted fault fails this job.');
    }
    if (fault?.kind === 'hold-job') await this.#holds.wait(signal);
    return fault?.kind === 'truncate' ? truncate(query, fault.rows) : query;
  }

  release(): void {
    for (const [id, fault] of this.#met)
      if (fault?.kind === 'hold-job') this.#met.set(id, undefined);
  }

  #subjectOf(job: Job): Subject {
    return { method: 'POST', path: this.paths.get(job.dialect) ?? '', query: queryOf(job) };
  }
}

export function queryOf({ parameters }: Job): string | undefined {
  return parameters.find(([name]) => name === 'QUERY')?.[1];
}

function staysQueued(fault: Fault | undefined): boolean {
  return fault?.kind === 'hold-job' && fault.phase !== 'EXECUTING';
}
