/**
 * Sends requests to the service. Every URL is relative to the page, so a proxy may add a prefix.
 */
import { readResult, type Result } from './result/read.js';

export interface Upload {
  readonly name: string;
  readonly file: File;
}

export interface Query {
  readonly adql: string;
  readonly uploads: readonly Upload[];
}

/** A browser refuses to send a file that has changed, and reports that as a failed connection. */
const CHANGED_FILE = ' If an uploaded file has changed on disk, upload it again.';

/** The window gets this event when the service refuses a request's login. */
export const LOGIN_LOST = 'login-lost';

/** Fetches a URL. For an error status, it throws the service's own message. */
export async function request(url: string, init: RequestInit = {}): Promise<Response> {
  const response = await fetch(url, init).catch((cause: unknown) => {
    init.signal?.throwIfAborted();
    const { body } = init;
    const hint = body instanceof FormData && body.has('UPLOAD') ? CHANGED_FILE : '';
    throw new Error(`The service cannot be reached, or it broke the connection.${hint}`, { cause });
  });
  if (response.ok || response.type === 'opaqueredirect') return response;
  if (response.status === 401) dispatchEvent(new Event(LOGIN_LOST));
  const isVotable = response.headers.get('content-type')?.includes('votable');
  const reason = isVotable && (await xmlOf(response)).querySelector('INFO[value=ERROR]');
  throw new Error(reason ? reason.textContent : `The service gave status ${response.status}.`);
}

export async function readJson<Value>(url: string, init?: RequestInit): Promise<Value> {
  return (await (await request(url, init)).json()) as Value;
}

export async function xmlOf(response: Response): Promise<XMLDocument> {
  return new DOMParser().parseFromString(await response.text(), 'application/xml');
}

export function formOf({ adql, uploads }: Query, format: string, maxrec: number): FormData {
  const form = new FormData();
  form.set('LANG', 'ADQL');
  // As a string, its line breaks would become CRLF, even within a literal.
  form.set('QUERY', new Blob([adql]));
  form.set('RESPONSEFORMAT', format);
  form.set('MAXREC', String(maxrec));
  for (const { name, file } of uploads) {
    form.append('UPLOAD', `${name},param:${name}`);
    form.set(name, file);
  }
  return form;
}

export function sync(body: FormData, signal?: AbortSignal): Promise<Response> {
  return request('tap/sync', { method: 'POST', body, signal });
}

export async function runQuery(
  query: Query,
  maxrec: number,
  signal?: AbortSignal,
): Promise<Result> {
  const result = await readResult((await sync(formOf(query, 'json', maxrec), signal)).body!);
  signal?.throwIfAborted();
  return result;
}

export function tapUrl(): string {
  return new URL('tap', location.href).href;
}
