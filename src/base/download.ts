/** Downloads a URL to a file, within limits. Uploads by URL, mirrors and SOAR all use it. */
import { lookup as lookUpName, type LookupAddress } from 'node:dns';
import { open } from 'node:fs/promises';
import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { posix } from 'node:path';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf } from './errors.js';
import { VERSION } from './package.js';

const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface DownloadOptions {
  /** The request fails after this many seconds without receiving a byte. */
  readonly stallSeconds: number;
  readonly signal?: AbortSignal;
  readonly maxBytes?: number;
  /** Decides whether an IP address may be contacted, also after a redirect or a DNS lookup. */
  readonly allows?: (address: string) => boolean;
  /** If present, the request is a POST with this form as its body. */
  readonly form?: URLSearchParams;
  /** The purpose of the request, which is added to the User-Agent header. */
  readonly purpose?: string;
  /** Further request headers, such as Range. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Accepts a gzipped response, and decompresses it into the file. */
  readonly gzip?: boolean;
  /** Saves the response whatever its status. By default, any status but 200 is a failure. */
  readonly anyStatus?: boolean;
}

export interface Downloaded {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly bytes: number;
}

export type DownloadFault =
  'unreachable' | 'stalled' | 'broken-off' | 'bad-answer' | 'too-large' | 'not-allowed';

/** Reports a failure of the remote server. The message is a clause, for use in a sentence. */
export class DownloadFailure extends Error {
  constructor(
    readonly fault: DownloadFault,
    message: string,
    cause?: unknown,
  ) {
    super(message, { cause });
  }
}

/**
 * Saves the response to `path`. Throws a `DownloadFailure`, the signal's reason, or a file system
 * error. The caller must remove the file, whether or not the download succeeds.
 */
export function download(url: URL, path: string, options: DownloadOptions): Promise<Downloaded> {
  return withResponse(url, options, async (response) => {
    const { statusCode: status = 0, headers } = response;
    if (status !== 200 && !options.anyStatus) {
      throw new DownloadFailure('bad-answer', `the answer has status ${status}`);
    }
    return { status, headers, bytes: await save(response, path, options) };
  });
}

/** Passes the response to `use`, whatever its status, for a caller that stores the body itself. */
export async function withResponse<Value>(
  url: URL,
  options: DownloadOptions,
  use: (response: IncomingMessage, body: AsyncIterable<Buffer>) => Promise<Value>,
): Promise<Value> {
  let response: IncomingMessage | undefined;
  try {
    response = await follow(url, options);
    return await use(response, bodyOf(response, options.gzip));
  } catch (error) {
    options.signal?.throwIfAborted();
    throw error;
  } finally {
    response?.destroy();
  }
}

/**
 * Sends the request and follows redirects. Credentials in the URL are sent with HTTP Basic
 * authentication, and only to that URL's origin.
 */
async function follow(start: URL, options: DownloadOptions): Promise<IncomingMessage> {
  let { form } = options;
  for (let url = start, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const response = await send(url, { ...options, form });
    const { statusCode = 0, headers } = response;
    if (!REDIRECTS.includes(statusCode) || headers.location === undefined) return response;
    response.destroy();
    const next = targetOf(headers.location, url);
    if (next.origin === start.origin) {
      [next.username, next.password] = [start.username, start.password];
    }
    if (!keepsForm(statusCode, url, next)) form = undefined;
    url = next;
  }
  throw new DownloadFailure('bad-answer', 'too many redirects');
}

function targetOf(location: string, from: URL): URL {
  const url = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new DownloadFailure('bad-answer', `it redirects to a ${url?.protocol ?? 'malformed'} URL`);
}

/**
 * Returns whether a redirected POST must be sent again as a POST. A 301 or 302 may point to a
 * result, but archives also use them to move an endpoint to https.
 */
function keepsForm(status: number, from: URL, to: URL): boolean {
  if (status >= 303) return status !== 303;
  return posix.basename(from.pathname) === posix.basename(to.pathname);
}

function send(url: URL, options: DownloadOptions): Promise<IncomingMessage> {
  const { form, purpose, gzip, signal, stallSeconds, allows } = options;
  return new Promise<IncomingMessage>((resolve, reject) => {
    const request = (url.protocol === 'https:' ? https : http).request(url, {
      method: form ? 'POST' : 'GET',
      headers: {
        'user-agent': `Tapwell/${VERSION}${purpose ? ` (${purpose})` : ''}`,
        ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
        ...(gzip && { 'accept-encoding': 'gzip' }),
        ...options.headers,
      },
      agent: false,
      lookup: allows && checkedLookup(url, allows),
      timeout: stallSeconds * 1000,
      signal,
    });
    let response: IncomingMessage | undefined;
    request.on('response', (arrived) => resolve((response = arrived)));
    request.on('error', (error) => {
      reject(error);
      // Node would take a reset for the end of a body that has no stated length.
      if (signal?.aborted || !response?.complete) response?.destroy(error);
    });
    request.on('timeout', () => {
      const stall = new DownloadFailure('stalled', `it sent nothing for ${stallSeconds} s`);
      (response ?? request).destroy(stall);
    });
    request.end(form?.toString());
  }).catch((cause: unknown) => {
    throw asFailure('unreachable', cause);
  });
}

/**
 * Returns a DNS lookup that refuses forbidden addresses. The socket connects to the addresses that
 * were checked, so DNS cannot return a different one in between.
 */
function checkedLookup({ hostname }: URL, allows: (address: string) => boolean): LookupFunction {
  const refusal = () => new DownloadFailure('not-allowed', `${hostname} is not allowed`);
  // Node skips the lookup for a literal address.
  const literal = hostname.replace(/^\[|\]$/g, '');
  if (isIP(literal) && !allows(literal)) throw refusal();

  return (name, options, callback) =>
    lookUpName(name, { ...options, all: true }, (error, found: LookupAddress[]) => {
      if (error) return callback(error, '');
      if (!found.every(({ address }) => allows(address))) return callback(refusal(), '');
      if (options.all) return callback(null, found);
      callback(null, found[0]!.address, found[0]!.family);
    });
}

async function save(response: IncomingMessage, path: string, options: DownloadOptions) {
  const { maxBytes = Infinity, gzip } = options;
  const checkSize = (bytes: number) => {
    if (bytes > maxBytes) {
      throw new DownloadFailure('too-large', `it has more than ${maxBytes} bytes`);
    }
  };
  checkSize(Number(response.headers['content-length']));
  const file = await open(path, 'w');
  try {
    let bytes = 0;
    for await (const chunk of bodyOf(response, gzip)) {
      checkSize((bytes += chunk.length));
      await file.appendFile(chunk);
    }
    return bytes;
  } finally {
    await file.close();
  }
}

async function* bodyOf(response: IncomingMessage, gzip = false): AsyncGenerator<Buffer> {
  const gzipped = gzip && response.headers['content-encoding'] === 'gzip';
  try {
    // The callback can ignore errors, because they are also thrown to the stream's reader.
    yield* gzipped ? pipeline(response, createGunzip(), () => {}) : response;
  } catch (cause) {
    throw asFailure('broken-off', cause);
  }
}

function asFailure(fault: DownloadFault, cause: unknown): DownloadFailure {
  if (cause instanceof DownloadFailure) return cause;
  const how = fault === 'broken-off' ? `it broke off (${messageOf(cause)})` : messageOf(cause);
  return new DownloadFailure(fault, how, cause);
}
