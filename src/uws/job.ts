/** Declares the types of a stored UWS 1.1 job and its phases. */
import type { ErrorCode } from '../base/errors.js';
import type { Parameter } from '../query/parameters.js';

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
}

export interface Job extends JobSummary {
  readonly dialect: string;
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

/** Identifies who creates a job. The owner filters the job list, and limits count by address. */
export interface Requester {
  readonly owner: string;
  readonly address: string;
}

/** Returns the text of a job's query, if it has been given one. */
export function queryOf({ parameters }: Pick<Job, 'parameters'>): string | undefined {
  return parameters.find(([name]) => name === 'QUERY')?.[1];
}
