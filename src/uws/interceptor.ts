/** Lets a plugin step between a request or job and its query, as scripted faults do. */
import type { Queryable } from '../db/pool.js';
import type { QueryRequest } from '../query/request.js';
import type { Job } from './job.js';

export interface Interceptor {
  /** Gives the query to run for a synchronous request. */
  onSync(requestId: string, query: QueryRequest): QueryRequest;
  /** Gives the ids of the queued jobs that may start now. */
  admitJobs(database: Queryable): Promise<readonly string[]>;
  /** Gives the query to run for a job, or throws the job's error. */
  onJob(job: Job, query: QueryRequest, signal: AbortSignal): Promise<QueryRequest>;
}
