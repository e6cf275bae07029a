/** Sends one request to a remote service, and saves the response in a file. */
import { createReadStream } from 'node:fs';
import { text } from 'node:stream/consumers';
import {
  download as fetchInto,
  type Downloaded,
  DownloadFailure,
  type DownloadFault,
} from '../../base/download.js';
import { isDiskFull, messageOf, TapwellError } from '../../base/errors.js';
import { type FailureKind, ServiceFailure } from './failure.js';

export interface RequestOptions {
  /** The request is abandoned after this many seconds without receiving a byte. */
  readonly timeout: number;
  readonly signal?: AbortSignal;
}

export interface Reply extends Downloaded {
  /** The start of the body. */
  readonly head: string;
}

const HEAD_BYTES = 64 * 1024;

const KINDS: Partial<Record<DownloadFault, FailureKind>> = {
  unreachable: 'unavailable',
  stalled: 'incomplete',
  'broken-off': 'incomplete',
};

/** Sends a GET, or a POST if there is a `form`. Network failures become `ServiceFailure`s. */
export async function download(
  url: URL,
  form: URLSearchParams | undefined,
  path: string,
  { timeout: stallSeconds, signal }: RequestOptions,
): Promise<Reply> {
  const options = { form, stallSeconds, signal, purpose: 'IVOA-copy', gzip: true, anyStatus: true };
  const answer = await fetchInto(url, path, options).catch((cause: unknown) => {
    if (cause instanceof DownloadFailure) {
      const reason = `A request to ${url.host} failed: ${cause.message}`;
      throw new ServiceFailure(KINDS[cause.fault] ?? 'refused', reason, { cause });
    }
    if (!isDiskFull(cause)) throw cause;
    const reason = `Cannot keep an answer in ${path}: ${messageOf(cause)}.`;
    throw new TapwellError('storage-full', reason, { cause });
  });
  return { ...answer, head: await text(createReadStream(path, { end: HEAD_BYTES - 1 })) };
}
