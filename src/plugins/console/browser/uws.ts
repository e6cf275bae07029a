/** Lists, starts, aborts and deletes the service's jobs through UWS 1.1. */
import { messageOf } from '../../../base/errors.js';
import { request, xmlOf } from './tap.js';

export interface JobSummary {
  readonly id: string;
  readonly phase: string;
}

export interface Job extends JobSummary {
  readonly adql: string;
  readonly created: string;
  readonly error: string | undefined;
  readonly result?: JobResult;
}

export interface JobResult {
  readonly url: string;
  readonly fileName: string;
  readonly bytes: number;
  readonly truncated: boolean;
}

/** Lists the most recent jobs, newest first. */
export async function listJobs(count: number): Promise<JobSummary[]> {
  const list = await xmlOf(await request(`tap/async?LAST=${count}`));
  return Array.from(list.querySelectorAll('jobref'), (job) => ({
    id: job.getAttribute('id')!,
    phase: job.querySelector('phase')!.textContent,
  }));
}

export async function readJob(id: string): Promise<Job> {
  const job = await xmlOf(await request(urlOf(id)));
  const text = (selector: string) => job.querySelector(selector)?.textContent;
  const described = {
    id,
    phase: text('phase')!,
    adql: text('parameter[id=query]') ?? '',
    created: text('creationTime')!,
    error: text('errorSummary message'),
  };
  const size = job.querySelector('result')?.getAttribute('size');
  if (!size) return described;
  return readResult(id, Number(size)).then(
    (result) => ({ ...described, result }),
    (error: unknown) => ({ ...described, error: `The result cannot be read. ${messageOf(error)}` }),
  );
}

export async function startJob(form: FormData, signal: AbortSignal): Promise<void> {
  form.set('PHASE', 'RUN');
  await post('tap/async', form, signal);
}

export async function abortJob(id: string): Promise<void> {
  await post(`${urlOf(id)}/phase`, new URLSearchParams({ PHASE: 'ABORT' }));
}

export async function deleteJob(id: string): Promise<void> {
  await post(urlOf(id), new URLSearchParams({ ACTION: 'DELETE' }));
}

async function readResult(id: string, bytes: number): Promise<JobResult> {
  const url = `${urlOf(id)}/results/result`;
  const { headers } = await request(url, { method: 'HEAD' });
  const fileName =
    /filename="(.*)"/.exec(headers.get('content-disposition') ?? '')?.[1] ?? 'result';
  return { url, fileName, bytes, truncated: headers.has('tapwell-overflow') };
}

/**
 * Posts without following the redirect. UWS redirects to an absolute URL, which may not be the
 * address that the browser uses.
 */
function post(url: string, body: BodyInit, signal?: AbortSignal): Promise<Response> {
  return request(url, { method: 'POST', body, signal, redirect: 'manual' });
}

function urlOf(id: string): string {
  return `tap/async/${encodeURIComponent(id)}`;
}
