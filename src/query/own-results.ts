/**
 * Reads an upload from the job store if its URL names one of this service's own results.
 *
 * The job's id decides, and not the host, because a service has many names behind proxies and
 * among the servers of one database. An id cannot be guessed, and knowing it is already the
 * permission to read an anonymous job's result. A user's job is read only for that user.
 */
import { constants, copyFile } from 'node:fs/promises';
import { codeOf, TapwellError } from '../base/errors.js';
import type { Caller } from '../model/caller.js';

const RESULT_PATH = /\/async\/+(\w+)\/+results\/+result\/*$/;

export interface OwnResult {
  readonly path: string;
  readonly bytes: number;
  readonly mediaType: string;
  readonly overflowed: boolean;
}

/** Looks up a job of any dialect. Returns undefined if there is none, and refuses another user's. */
export type FindJobResult = (
  jobId: string,
  caller: Caller,
) => Promise<{ readonly phase: string; readonly result: OwnResult | null } | undefined>;

interface Service {
  readonly findJobResult: FindJobResult;
  readonly settings: { readonly publicUrl?: string };
}

/** Returns the job's id if the URL has the form of a job's result, here or at another service. */
export function jobIdIn(url: URL): string | undefined {
  return RESULT_PATH.exec(url.pathname)?.[1];
}

/**
 * Copies the result to `path`, so that deleting its job cannot disturb the query. Returns undefined
 * if the URL is not one of ours.
 */
export async function copyOwnResult(
  service: Service,
  caller: Caller,
  url: URL,
  path: string,
  maxBytes: number,
): Promise<OwnResult | undefined> {
  const id = jobIdIn(url);
  if (id === undefined) return undefined;
  const result = await copyJobResult(service, caller, id, path, maxBytes);
  const { publicUrl } = service.settings;
  const isOurs = publicUrl !== undefined && url.href.startsWith(`${publicUrl}/tap/async/`);
  if (result === undefined && isOurs) throw refusal(id, 'there is no such job');
  return result;
}

function refusal(id: string, why: string): TapwellError {
  return new TapwellError('upload-refused', `Cannot upload the result of job ${id}: ${why}.`);
}

/** Returns undefined if there is no such job. */
export async function copyJobResult(
  { findJobResult }: Service,
  caller: Caller,
  id: string,
  path: string,
  maxBytes: number,
): Promise<OwnResult | undefined> {
  const job = await findJobResult(id, caller);
  if (job === undefined) return undefined;
  const { phase, result } = job;
  if (result === null) throw refusal(id, `the job is ${phase}, and has no result`);
  if (result.bytes > maxBytes) {
    throw new TapwellError('too-large', `The result of job ${id} passes the limit on uploads.`);
  }
  await copyFile(result.path, path, constants.COPYFILE_FICLONE).catch((error: unknown) => {
    throw codeOf(error) === 'ENOENT' ? refusal(id, 'its file is no longer on the server') : error;
  });
  return result;
}
