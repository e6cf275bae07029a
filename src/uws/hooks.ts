/** Declares the points in a job's life at which a plugin can step in. */
import type { QueryRequest } from '../query/request.js';
import type { Job, Task } from './job.js';

export interface JobHooks {
  /** Lists the kinds of job, other than queries, that this server's workers can run. */
  readonly tasks?: readonly Task[];

  /**
   * Wraps a client's request to run a job, and must return what `queue` returns: true if the job
   * entered the queue. Calling `Workers.hold` first keeps this server from starting it.
   */
  aroundQueueing?(jobId: string, queue: () => Promise<boolean>): Promise<boolean>;

  /** Returns the query to run for a job that a worker has claimed, or throws to fail the job. */
  beforeJobQuery?(query: QueryRequest, job: Job, signal: AbortSignal): Promise<QueryRequest>;
}
