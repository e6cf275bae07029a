/**
 * Runs the SQL for the changes that clients make to jobs. Each change is one statement that names
 * the phase it expects, so a race has one winner and a final phase never changes.
 */
import type { Queryable } from '../db/pool.js';
import type { Parameter } from '../query/parameters.js';
import type { Job, JobAccess, JobSummary, Phase, Requester, StoredUpload } from './job.js';

/**
 * A user's job is stored with this before its dialect's name. A server from before there were users
 * knows no such dialect, so it neither shows the job nor runs it.
 */
export const OWNED = 'user/';

const SUMMARY = 'id, phase, run_id AS "runId", creation_time AS "creationTime", user_name AS user';

const ACCESS = `regexp_replace(dialect, '^${OWNED}', '') AS dialect, (user_name IS NOT NULL
  AND owner IS DISTINCT FROM ${idOfUser('user_name')}) AS orphaned`;

export const JOB_COLUMNS = `${SUMMARY}, ${ACCESS}, parameters, uploads, start_time AS "startTime",
  end_time AS "endTime", execution_duration AS "executionDuration", destruction, result, error,
  root_url AS "rootUrl"`;

const LIST_PAGE = 1000;
/** Estimates the disk space of a job, apart from its parameters and files. */
const ROW_BYTES = 4096;
/** Lists and logs show this much of a RUNID. The job's parameters keep it whole. */
const RUN_ID_LENGTH = 200;

export interface JobContent {
  readonly parameters: readonly Parameter[];
  readonly uploads: readonly StoredUpload[];
  readonly runId: string | undefined;
}

export interface NewJob extends JobContent {
  readonly id: string;
  readonly dialect: string;
  readonly requester: Requester;
  readonly run: boolean;
  readonly executionDuration: number;
  readonly destruction: Date;
}

export interface JobLimits {
  readonly jobsPerCaller: number;
  readonly queuedJobs: number;
}

export interface JobFilter {
  /** Lists this user's jobs, of every dialect. */
  readonly user?: string;
  /** Lists the anonymous jobs of this dialect. */
  readonly dialect?: string;
  /** Leave this out to list the anonymous jobs of all owners. */
  readonly owner?: string;
  readonly phases: readonly Phase[];
  readonly after?: Date;
  readonly last?: number;
}

/** Returns the SQL for a user's id. Unlike a name, an id is never given to somebody else. */
function idOfUser(name: string): string {
  return `(SELECT users.id::text FROM tapwell.users WHERE users.name = ${name})`;
}

/** Inserts a job. If that would exceed a limit, inserts nothing and returns the limit's name. */
export async function insertJob(
  database: Queryable,
  job: NewJob,
  limits: JobLimits,
): Promise<keyof JobLimits | undefined> {
  const { user, owner = '', address, rootUrl } = job.requester;
  const dialect = user === undefined ? job.dialect : OWNED + job.dialect;
  const { rows } = await database.query<{ exceeded: keyof JobLimits | null }>({
    name: 'insert-job',
    text: `WITH creator AS (SELECT ${idOfUser('$14')} AS id), room AS (
        SELECT CASE
          WHEN count(*) FILTER (WHERE caller = coalesce(creator.id, $4)) >= $12 THEN 'jobsPerCaller'
          WHEN $5 AND count(*) FILTER (WHERE phase = 'QUEUED') >= $13 THEN 'queuedJobs'
        END AS exceeded
        FROM tapwell.jobs, creator WHERE phase IN ('PENDING', 'QUEUED', 'EXECUTING')
      ), inserted AS (
        INSERT INTO tapwell.jobs (id, dialect, owner, caller, phase, queued_time,
          execution_duration, destruction, parameters, uploads, run_id, stored_bytes, user_name,
          root_url)
        SELECT $1, $2, coalesce(creator.id, $3), coalesce(creator.id, $4),
          CASE WHEN $5 THEN 'QUEUED' ELSE 'PENDING' END,
          CASE WHEN $5 THEN now() END, $6, $7, $8, $9, $10, $11, $14, $15
        FROM room, creator WHERE exceeded IS NULL
      ) SELECT exceeded FROM room`,
    values: [
      ...[job.id, dialect, owner, address, job.run],
      ...[job.executionDuration, job.destruction, ...contentValues(job)],
      ...[limits.jobsPerCaller, limits.queuedJobs, user, rootUrl],
    ],
  });
  return rows[0]!.exceeded ?? undefined;
}

export function sizeOf({ parameters, uploads }: Pick<Job, 'parameters' | 'uploads'>) {
  return {
    characters: parameters.reduce((sum, [name, value]) => sum + name.length + value.length, 0),
    uploadBytes: uploads.reduce((sum, { bytes }) => sum + bytes, 0),
  };
}

/** Estimates the disk space of a job's row and uploads. */
export function storedBytes(content: Pick<Job, 'parameters' | 'uploads'>): number {
  const { characters, uploadBytes } = sizeOf(content);
  return ROW_BYTES + characters + uploadBytes;
}

function contentValues(content: JobContent): unknown[] {
  const { parameters, uploads, runId } = content;
  const shown = runId?.slice(0, RUN_ID_LENGTH);
  return [JSON.stringify(parameters), JSON.stringify(uploads), shown, storedBytes(content)];
}

/** Finds a job. One past its destruction time counts as gone, even before it is deleted. */
export async function findJob(
  database: Queryable,
  id: string,
  { lock = false } = {},
): Promise<Job | undefined> {
  const { rows } = await database.query<Job>({
    name: lock ? 'lock-job' : 'find-job',
    text: `SELECT ${JOB_COLUMNS} FROM tapwell.jobs
      WHERE id = $1 AND destruction > now() ${lock ? 'FOR UPDATE' : ''}`,
    values: [id],
  });
  return rows[0];
}

/** Reads the phase and owner, for WAIT requests, which ask often and need no long parameters. */
export async function findPhase(
  database: Queryable,
  id: string,
): Promise<(JobSummary & JobAccess) | undefined> {
  const { rows } = await database.query<JobSummary & JobAccess>({
    name: 'find-phase',
    text: `SELECT ${SUMMARY}, ${ACCESS} FROM tapwell.jobs WHERE id = $1 AND destruction > now()`,
    values: [id],
  });
  return rows[0];
}

/** Lists jobs newest first (UWS 1.1, section 2.2.2.1), reading a page at a time. */
export async function* listJobs(
  database: Queryable,
  filter: JobFilter,
): AsyncGenerator<JobSummary> {
  let before: JobSummary | undefined;
  for (let left = filter.last ?? Infinity; left > 0; left -= LIST_PAGE) {
    const page = await listPage(database, filter, before, Math.min(left, LIST_PAGE));
    yield* page;
    if (page.length < LIST_PAGE) return;
    before = page.at(-1);
  }
}

async function listPage(
  database: Queryable,
  { user, dialect, owner, phases, after }: JobFilter,
  before: JobSummary | undefined,
  count: number,
): Promise<JobSummary[]> {
  const { rows } = await database.query<JobSummary>(
    `SELECT ${SUMMARY} FROM tapwell.jobs
     WHERE destruction > now() AND (dialect = $1 AND ($2::text IS NULL OR owner = $2)
         OR user_name = $8 AND owner = ${idOfUser('$8')})
       AND (cardinality($3::text[]) = 0 OR phase = ANY ($3))
       AND ($4::timestamptz IS NULL OR creation_time > $4)
       AND ($5::timestamptz IS NULL OR (creation_time, id) < ($5, $6))
     ORDER BY creation_time DESC, id DESC LIMIT $7`,
    [dialect, owner, phases, after, before?.creationTime, before?.id, count, user],
  );
  return rows;
}

export async function updateContent(
  database: Queryable,
  id: string,
  content: JobContent,
): Promise<void> {
  await database.query(
    `UPDATE tapwell.jobs SET parameters = $2, uploads = $3, run_id = $4, stored_bytes = $5
     WHERE id = $1 AND phase = 'PENDING'`,
    [id, ...contentValues(content)],
  );
}

/** Queues a pending job. Like the next three functions, it returns true if the job changed. */
export function queueJob(database: Queryable, id: string, queuedJobs: number): Promise<boolean> {
  return change(
    database,
    `SET phase = 'QUEUED', queued_time = now() WHERE id = $1 AND phase = 'PENDING'
       AND (SELECT count(*) FROM tapwell.jobs WHERE phase = 'QUEUED') < $2`,
    [id, queuedJobs],
  );
}

export function abortJob(database: Queryable, id: string): Promise<boolean> {
  return change(
    database,
    `SET phase = 'ABORTED', end_time = now(), lease = NULL
     WHERE id = $1 AND phase IN ('PENDING', 'QUEUED', 'EXECUTING')`,
    [id],
  );
}

export function setDuration(database: Queryable, id: string, seconds: number): Promise<boolean> {
  const clause = `SET execution_duration = $2 WHERE id = $1 AND phase IN ('PENDING', 'QUEUED')`;
  return change(database, clause, [id, seconds]);
}

export function setDestruction(database: Queryable, id: string, time: Date): Promise<boolean> {
  return change(database, 'SET destruction = $2 WHERE id = $1', [id, time]);
}

async function change(database: Queryable, clause: string, values: unknown[]): Promise<boolean> {
  return (await database.query(`UPDATE tapwell.jobs ${clause}`, values)).rowCount === 1;
}

export interface DeletedJob {
  readonly files: string[];
  readonly bytes: number;
}

/** Deletes a job's row. The caller removes its files. */
export function deleteJob(database: Queryable, id: string): Promise<DeletedJob[]> {
  return deleteWhere(database, 'id = $1', [id]);
}

/** Deletes a batch of jobs that are past their destruction time. The caller removes the files. */
export function deleteExpiredJobs(database: Queryable): Promise<DeletedJob[]> {
  return deleteWhere(
    database,
    `id IN (SELECT id FROM tapwell.jobs WHERE destruction <= now()
      LIMIT 1000 FOR UPDATE SKIP LOCKED)`,
  );
}

async function deleteWhere(
  database: Queryable,
  condition: string,
  values: unknown[] = [],
): Promise<DeletedJob[]> {
  const { rows } = await database.query<Pick<Job, 'uploads' | 'result'> & { bytes: number }>(
    `DELETE FROM tapwell.jobs WHERE ${condition}
     RETURNING uploads, result, stored_bytes::float8 AS bytes`,
    values,
  );
  return rows.map(({ uploads, result, bytes }) => ({
    files: [...uploads, ...(result ? [result] : [])].map(({ file }) => file),
    bytes,
  }));
}
