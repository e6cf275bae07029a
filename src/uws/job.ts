/** Declares the types of a stored UWS 1.1 job and its phases. */
import { type ErrorCode, TapwellError } from '../base/errors.js';
import type { Caller } from '../model/caller.js';
import type { Parameter, Parameters } from '../query/parameters.js';

/** Lists the phases of UWS 1.1, section 2.1.3. Our jobs use only the first six. */
export const PHASES = [
  'PENDING',
  'QUEUED',
  'EXECUTING',
  'COMPLETED',
  'ERROR',
  'ABORTED',
  'UNKNOWN',
  'HELD',
  'SUSPENDED',
  'ARCHIVED',
] as const;

export type Phase = (typeof PHASES)[number];

export function isActive(phase: string): boolean {
  return phase === 'PENDING' || phase === 'QUEUED' || phase === 'EXECUTING';
}

export interface StoredUpload {
  /** Names the multipart part that the file was sent in. */
  readonly part: string;
  readonly file: string;
  readonly bytes: number;
}

export interface StoredResult {
  readonly file: string;
  readonly bytes: number;
  readonly mediaType: string;
  readonly extension: string;
  readonly rows: number;
  readonly overflowed: boolean;
}

export interface StoredError {
  readonly code: ErrorCode;
  readonly message: string;
}

export interface JobSummary {
  readonly id: string;
  readonly phase: Phase;
  readonly runId: string | null;
  readonly creationTime: Date;
  /** Names the user who created the job. It is null for an anonymous job. */
  readonly user: string | null;
}

/** Holds what decides who may use a job. */
export interface JobAccess extends Pick<JobSummary, 'user'> {
  /** Names the dialect that reads the job's parameters, or its task. */
  readonly dialect: string;
  /** Is true if the job's user has been removed, even if somebody else now has the name. */
  readonly orphaned: boolean;
}

export interface Job extends JobSummary, JobAccess {
  /** Holds the server's root URL as the job's creator saw it. Older jobs have none. */
  readonly rootUrl: string | null;
  readonly parameters: readonly Parameter[];
  readonly uploads: readonly StoredUpload[];
  readonly startTime: Date | null;
  readonly endTime: Date | null;
  /** The duration is in seconds. */
  readonly executionDuration: number;
  readonly destruction: Date;
  readonly result: StoredResult | null;
  readonly error: StoredError | null;
}

/**
 * Identifies who creates a job. Without a user, the owner filters the job list, and limits count by
 * address.
 */
export interface Requester {
  readonly user?: string;
  readonly owner?: string;
  readonly address: string;
  readonly rootUrl: string;
}

/** Declares a kind of job that changes something instead of running a query. It has no result. */
export interface Task {
  /** Stored jobs record the name in place of a dialect's, so it must never change. */
  readonly name: string;
  run(parameters: Parameters, caller: Caller, signal: AbortSignal): Promise<void>;
}

/** Refuses a user's job to everybody else. An anonymous job's id is the permission to use it. */
export function requireOwner({ user }: Caller, job: JobAccess): void {
  if (job.user === null || (job.user === user && !job.orphaned)) return;
  throw new TapwellError('forbidden', 'The job belongs to another user.', {
    hint: user === undefined ? 'Log in if it is yours.' : undefined,
  });
}

/** Returns the text of a job's query, if it has been given one. */
export function queryOf({ parameters }: Pick<Job, 'parameters'>): string | undefined {
  return parameters.find(([name]) => name === 'QUERY')?.[1];
}
