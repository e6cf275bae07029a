/** Fetches the URL of an upload into a file, checking the address at each step. */
import { lookup as lookUpName, type LookupAddress } from 'node:dns';
import { createWriteStream } from 'node:fs';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isIP, type LookupFunction } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { isDiskFull, messageOf, TapwellError } from '../errors.js';
import { VERSION } from '../package.js';

const MAX_REDIRECTS = 8;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface DownloadOptions {
  readonly maxBytes: number;
  readonly stallSeconds: number;
  readonly allows: (address: string) => boolean;
  readonly signal: AbortSignal;
}

/** Gives the number of bytes. The caller removes the file, whatever happens. */
export async function download(url: URL, path: string, options: DownloadOptions): Promise<number> {
  const tooLarge = () =>
    new TapwellError('too-large', `The upload from ${shown(url)} passes the limit in bytes.`);
  let bytes = 0;
  try {
    const response = await follow(url, options);
    if (Number(response.headers['content-length']) > options.maxBytes) response.destroy(tooLarge());
    await pipeline(
      response,
      async function* (chunks: AsyncIterable<Buffer>) {
        for await (const chunk of chunks) {
          if ((bytes += chunk.length) > options.maxBytes) throw tooLarge();
          yield chunk;
        }
      },
      createWriteStream(path),
    );
    return bytes;
  } catch (cause) {
    options.signal.throwIfAborted();
    if (cause instanceof TapwellError || isDiskFull(cause)) throw cause;
    const reason = `Cannot fetch the upload from ${shown(url)}: ${messageOf(cause)}.`;
    throw new TapwellError('upload-refused', reason, { cause });
  }
}

async function follow(start: URL, options: DownloadOptions): Promise<IncomingMessage> {
  for (let url = start, hops = 0; hops <= MAX_REDIRECTS; hops++) {
    const response = await get(url, options);
    const { statusCode = 0, headers } = response;
    if (statusCode === 200) return response;
    response.destroy();
    if (!REDIRECTS.includes(statusCode) || headers.location === undefined) {
      throw new Error(`the answer has status ${statusCode}`);
    }
    url = new URL(headers.location, url);
  }
  throw new Error('too many redirects');
}

function get(
  url: URL,
  { allows, signal, stallSeconds }: DownloadOptions,
): Promise<IncomingMessage> {
  const client = { 'http:': http, 'https:': https }[url.protocol];
  if (client === undefined) throw new Error(`it redirects to a ${url.protocol} URL`);
  const refusal = () =>
    new TapwellError('upload-refused', `Uploads from ${url.hostname} are refused.`, {
      hint: 'It is a loopback, private or link-local address; send the table inline.',
    });

  // Node skips the lookup for a literal address.
  const literal = url.hostname.replace(/^\[|\]$/g, '');
  if (isIP(literal) && !allows(literal)) throw refusal();

  // The socket connects to the addresses checked here, so a second answer from DNS cannot differ.
  const lookup: LookupFunction = (name, lookupOptions, callback) =>
    lookUpName(name, { ...lookupOptions, all: true }, (error, found: LookupAddress[]) => {
      if (error) return callback(error, '');
      if (!found.every(({ address }) => allows(address))) return callback(refusal(), '');
      if (lookupOptions.all) return callback(null, found);
      callback(null, found[0]!.address, found[0]!.family);
    });

  return new Promise((resolve, reject) => {
    const headers = { 'user-agent': `Tapwell/${VERSION}` };
    const timeout = stallSeconds * 1000;
    const request = client.get(url, { agent: false, headers, lookup, signal, timeout }, resolve);
    request.on('error', reject).on('timeout', () => request.destroy(new Error('it stalled')));
  });
}

/** Credentials may sit in the user part or the query. */
function shown(url: URL): string {
  return url.origin + url.pathname;
}
