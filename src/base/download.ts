/** A URL in, its answer in a file out: for uploads, mirrors and SOAR's upstream alike. */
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
  /** Seconds without a byte after which the request is given up. */
  readonly stallSeconds: number;
  readonly signal?: AbortSignal;
  readonly maxBytes?: number;
  /** Asked of every address, also after a redirect or a name lookup. */
  readonly allows?: (address: string) => boolean;
  /** Makes the request a POST. */
  readonly form?: URLSearchParams;
  /** What User-Agent says of the request's purpose. */
  readonly purpose?: string;
  /** Lets the answer travel compressed; the file holds it unpacked. */
  readonly gzip?: boolean;
  /** Keeps the answer whatever its status. Otherwise any but 200 is a failure. */
  readonly anyStatus?: boolean;
}

export interface Downloaded {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly bytes: number;
}

export type DownloadFault =
  'unreachable' | 'stalled' | 'broken-off' | 'bad-answer' | 'too-large' | 'not-allowed';

/** What the other side did wrong. The message is a clause that says how. */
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
 * Throws a `DownloadFailure`, the signal's reason, or an error of the file system. The caller
 * removes the file, whatever happens.
 */
export async function download(
  url: URL,
  path: string,
  options: DownloadOptions,
): Promise<Downloaded> {
  let response: IncomingMessage | undefined;
  try {
    response = await follow(url, options);
    const { statusCode: status = 0, headers } = response;
    if (status !== 200 && !options.anyStatus) {
      throw new DownloadFailure('bad-answer', `the answer has status ${status}`);
    }
    return { status, headers, bytes: await save(response, path, options) };
  } catch (error) {
    options.signal?.throwIfAborted();
    throw error;
  } finally {
    response?.destroy();
  }
}

/** Credentials in the URL go by HTTP Basic, and to its origin alone. */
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

/** A 301 or 302 may lead to a result, but archives also move an endpoint to https with them. */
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

/** The socket connects to the addresses checked here, so a second answer from DNS cannot differ. */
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
  const packed = gzip && response.headers['content-encoding'] === 'gzip';
  try {
    // A failure of the response reaches whoever reads the end of the pipeline.
    yield* packed ? pipeline(response, createGunzip(), () => {}) : response;
  } catch (cause) {
    throw asFailure('broken-off', cause);
  }
}

function asFailure(fault: DownloadFault, cause: unknown): DownloadFailure {
  if (cause instanceof DownloadFailure) return cause;
  const how = fault === 'broken-off' ? `it broke off (${messageOf(cause)})` : messageOf(cause);
  return new DownloadFailure(fault, how, cause);
}
