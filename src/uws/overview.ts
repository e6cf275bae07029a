/** Lists the jobs of all users and dialects, for the operator. */
import type { Queryable } from '../db/pool.js';
import type { JobSummary, StoredError } from './job.js';

export interface JobOverview extends Omit<JobSummary, 'user'> {
  /** Names the job's user. It is null for an anonymous job. */
  readonly owner: string | null;
  /** Holds the user's name, or the address that an anonymous job was created from. */
  readonly caller: string;
  /** Says how long the job ran, or has run so far. It is null if the job never started. */
  readonly seconds: number | null;
  readonly rows: number | null;
  readonly query: string | null;
  readonly error: StoredError | null;
}

interface OverviewLimits {
  /** Limits how many finished jobs are listed. */
  readonly finished?: number;
  /** Limits how many characters of each query are returned. */
  readonly queryLength?: number;
}

/** Returns running, queued, pending and then finished jobs, and how many were left out. */
export async function listAllJobs(
  database: Queryable,
  { finished, queryLength }: OverviewLimits,
): Promise<{ jobs: JobOverview[]; omitted: number }> {
  const { rows } = await database.query<JobOverview & { total: number }>(
    `WITH live AS (
       SELECT id, end_time, array_position('{EXECUTING,QUEUED,PENDING}', phase) AS rank
       FROM tapwell.jobs WHERE destruction > now()
     ), listed AS (
       SELECT id, rank FROM live WHERE rank IS NOT NULL
       UNION ALL (SELECT id, rank FROM live WHERE rank IS NULL ORDER BY end_time DESC LIMIT $1)
     )
     SELECT id, phase, run_id AS "runId", creation_time AS "creationTime", user_name AS owner,
       coalesce(user_name, caller) AS caller,
       extract(epoch FROM coalesce(end_time, now()) - start_time)::float8 AS seconds,
       (result -> 'rows')::float8 AS rows,
       (SELECT coalesce(left(pair ->> 1, $2), pair ->> 1)
        FROM jsonb_array_elements(parameters) AS pair WHERE pair ->> 0 = 'QUERY' LIMIT 1) AS query,
       error, (SELECT count(*)::int FROM live) AS total
     FROM listed JOIN tapwell.jobs USING (id)
     ORDER BY rank, end_time DESC, coalesce(queued_time, creation_time), id`,
    [finished, queryLength],
  );
  return {
    jobs: rows.map(({ total, ...job }) => job),
    omitted: (rows[0]?.total ?? 0) - rows.length,
  };
}
