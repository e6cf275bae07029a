/** One HTTP request in, its answer in a file out. Whatever goes wrong becomes a `ServiceFailure`. */
import { open } from 'node:fs/promises';
import { isDiskFull, messageOf, TapwellError } from '../../errors.js';
import { ServiceFailure } from './failure.js';

export interface DownloadOptions {
  /** Seconds without a byte after which the request is given up. */
  readonly timeout: number;
  readonly signal?: AbortSignal;
}

export interface Downloaded {
  readonly status: number;
  readonly headers: Headers;
  /** The start of the body. */
  readonly head: string;
}

const HEAD_BYTES = 64 * 1024;
const MOST_REDIRECTS = 10;

/** POSTs `form` if there is one. Credentials in the URL go by HTTP Basic, and to its host alone. */
export async function download(
  url: URL,
  form: URLSearchParams | undefined,
  path: string,
  { timeout, signal }: DownloadOptions,
): Promise<Downloaded> {
  const stalled = new AbortController();
  const timer = setTimeout(() => stalled.abort(), timeout * 1000);
  const stop = () => stalled.abort();
  signal?.addEventListener('abort', stop);
  let response: Response | undefined;
  try {
    signal?.throwIfAborted();
    response = await follow(url, form, stalled.signal);
    const head = await save(response, path, () => timer.refresh());
    return { status: response.status, headers: response.headers, head };
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof TapwellError) throw error;
    if (stalled.signal.aborted) {
      throw new ServiceFailure('incomplete', `${url.host} sent nothing for ${timeout} s`);
    }
    const cause = (error as Error).cause ?? error;
    throw response === undefined
      ? new ServiceFailure('unavailable', `Cannot reach ${url.host}: ${messageOf(cause)}`)
      : new ServiceFailure('incomplete', `${url.host} broke off its answer: ${messageOf(cause)}`);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
    stop();
  }
}

/** `fetch` would drop the form on a 301 or 302, with which archives move clients to https. */
async function follow(start: URL, form: URLSearchParams | undefined, signal: AbortSignal) {
  const credentials = [start.username, start.password].map(decodeURIComponent).join(':');
  const authorization = `Basic ${Buffer.from(credentials).toString('base64')}`;
  let url = Object.assign(new URL(start), { username: '', password: '' });
  let body = form;
  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    const trusted = start.username !== '' && url.origin === start.origin;
    const response = await fetch(url, {
      method: body === undefined ? 'GET' : 'POST',
      headers: { 'user-agent': 'Tapwell (IVOA-copy)', ...(trusted ? { authorization } : {}) },
      redirect: 'manual',
      body,
      signal,
    });
    const location = response.headers.get('location');
    if (location === null || ![301, 302, 303, 307, 308].includes(response.status)) return response;
    await response.body?.cancel();
    url = new URL(location, url);
    const moved = response.status > 303 || (response.status < 303 && /\/sync$/.test(url.pathname));
    if (!moved) body = undefined;
  }
  throw new ServiceFailure('refused', `${start.host} redirects without end`);
}

async function save(response: Response, path: string, onBytes: () => void): Promise<string> {
  const cannotWrite = (cause: unknown): never => {
    const code = isDiskFull(cause) ? 'storage-full' : 'internal';
    throw new TapwellError(code, `Cannot keep an answer in ${path}: ${messageOf(cause)}.`, {
      cause,
    });
  };
  const file = await open(path, 'w').catch(cannotWrite);
  try {
    let head = Buffer.alloc(0);
    for await (const bytes of (response.body ?? []) as AsyncIterable<Uint8Array>) {
      onBytes();
      if (head.length < HEAD_BYTES) head = Buffer.concat([head, bytes]);
      await file.appendFile(bytes).catch(cannotWrite);
    }
    return head.toString('utf8', 0, HEAD_BYTES);
  } finally {
    await file.close();
  }
}
