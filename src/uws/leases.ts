/**
 * Runs the SQL with which workers claim, renew and finish jobs. A worker may finish a job only
 * under the lease that it claimed it with, so one presumed dead cannot overwrite its successor.
 */
import { toJsonb } from '../db/jsonb.js';
import type { Queryable } from '../db/pool.js';
import type { Job, StoredError, StoredResult } from './job.js';
import { JOB_COLUMNS, OWNED } from './store.js';

export interface Claim {
  readonly job: Job;
  readonly lease: string;
}

export type Ending =
  | { readonly phase: 'COMPLETED'; readonly result?: StoredResult; readonly error?: undefined }
  | {
      readonly phase: 'ERROR' | 'ABORTED';
      readonly result?: undefined;
      readonly error: StoredError;
    };

interface ClaimRules {
  /** Lists the names of the dialects and tasks that this server can run. */
  readonly dialects: readonly string[];
  readonly leaseSeconds: number;
  readonly runningJobsPerCaller: number;
  /** Lists the ids of jobs that must not be claimed. */
  readonly except: readonly string[];
}

/** Takes the oldest job of the caller who has the fewest running. */
export async function claimJob(
  database: Queryable,
  lease: string,
  rules: ClaimRules,
): Promise<Claim | undefined> {
  const dialects = rules.dialects.flatMap((name) => [name, OWNED + name]);
  const { rows } = await database.query<Job>({
    name: 'claim-job',
    text: `WITH busy AS (
        SELECT caller, count(*) AS running FROM tapwell.jobs WHERE phase = 'EXECUTING' GROUP BY 1
      )
      UPDATE tapwell.jobs SET phase = 'EXECUTING', start_time = now(), attempts = attempts + 1,
        lease = $1, lease_end = now() + make_interval(secs => $3)
      WHERE id = (
        SELECT id FROM tapwell.jobs AS j LEFT JOIN busy USING (caller)
        WHERE phase = 'QUEUED' AND dialect = ANY ($2) AND coalesce(running, 0) < $4
          AND id <> ALL ($5)
        ORDER BY coalesce(running, 0), queued_time LIMIT 1 FOR UPDATE OF j SKIP LOCKED)
      RETURNING ${JOB_COLUMNS}`,
    values: [lease, dialects, rules.leaseSeconds, rules.runningJobsPerCaller, rules.except],
  });
  return rows[0] && { job: rows[0], lease };
}

/** Returns the leases that still hold. The other jobs were aborted, deleted or taken over. */
export async function renewLeases(
  database: Queryable,
  leases: readonly string[],
  seconds: number,
): Promise<Set<string>> {
  const { rows } = await database.query<{ lease: string }>(
    `UPDATE tapwell.jobs SET lease_end = now() + make_interval(secs => $2)
     WHERE phase = 'EXECUTING' AND lease = ANY ($1) RETURNING lease`,
    [leases, seconds],
  );
  return new Set(rows.map(({ lease }) => lease));
}

export async function finishJob(
  database: Queryable,
  { job, lease }: Claim,
  { phase, result, error }: Ending,
): Promise<boolean> {
  const { rowCount } = await database.query({
    name: 'finish-job',
    text: `UPDATE tapwell.jobs SET phase = $3, end_time = now(), lease = NULL, result = $4,
        error = $5, stored_bytes = stored_bytes + $6
      WHERE id = $1 AND lease = $2 AND phase = 'EXECUTING'`,
    values: [job.id, lease, phase, result, error && toJsonb(error), result?.bytes ?? 0],
  });
  return rowCount === 1;
}

/** Puts a job back in the queue when the server is stopping. The attempt does not count. */
export async function requeueJob(database: Queryable, { job, lease }: Claim): Promise<void> {
  await database.query(
    `UPDATE tapwell.jobs SET phase = 'QUEUED', start_time = NULL, lease = NULL,
       attempts = attempts - 1
     WHERE id = $1 AND lease = $2 AND phase = 'EXECUTING'`,
    [job.id, lease],
  );
}

/**
 * Requeues the jobs whose lease has expired, or fails them if they have used all their attempts.
 * Returns the names of the partial result files that their workers may have left.
 */
export async function recoverJobs(database: Queryable, attempts: number): Promise<string[]> {
  const error: StoredError = {
    code: 'internal',
    message: `The job was given up after ${attempts} attempts, each cut off by a server or database failure.`,
  };
  const { rows } = await database.query<{ file: string }>(
    `WITH silent AS (
       SELECT id, id || '.' || lease AS file FROM tapwell.jobs
       WHERE phase = 'EXECUTING' AND lease_end < now() FOR UPDATE SKIP LOCKED
     )
     UPDATE tapwell.jobs SET lease = NULL,
       phase = CASE WHEN attempts < $1 THEN 'QUEUED' ELSE 'ERROR' END,
       start_time = CASE WHEN attempts >= $1 THEN start_time END,
       end_time = CASE WHEN attempts >= $1 THEN now() END,
       error = CASE WHEN attempts >= $1 THEN $2::jsonb END
     FROM silent WHERE jobs.id = silent.id RETURNING file`,
    [attempts, error],
  );
  return rows.map(({ file }) => file);
}
