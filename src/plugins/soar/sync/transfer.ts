/** Sends one request for a file, or for the rest of it, and adds the answer to its partial file. */
import type { IncomingMessage } from 'node:http';
import { DownloadFailure, withResponse } from '../../../base/download.js';
import { kindOfError, retryAfterOf, ServiceFailure } from '../../../publish/mirror/failure.js';
import { fileUrl } from '../data/upstream.js';
import type { PartialFile, SizedFile } from './partial-file.js';
import type { Remote } from './source.js';

const MAX_ERROR_BYTES = 16 * 1024;
const DOCUMENT_TYPE = /xml|html/i;

/**
 * Returns once the partial file is whole, or throws a `ServiceFailure`. `onBytes` gets each change
 * in the partial file's size, which is negative if the download has to start again.
 */
export async function transfer(
  { root, timeout: stallSeconds, signal }: Remote,
  file: SizedFile,
  partial: PartialFile,
  onBytes: (change: number) => void,
): Promise<void> {
  let size = await partial.size();
  if (size === file.size && size > 0) return;
  const etag = await partial.etag();
  const headers =
    size > 0 ? { range: `bytes=${size}-`, ...(etag && { 'if-range': etag }) } : undefined;
  const restart = async (newEtag?: string) => {
    await partial.restart(newEtag);
    onBytes(-size);
    size = 0;
  };
  const wrongSize = async (found: number | string) => {
    await restart();
    return new ServiceFailure(
      'refused',
      `It has ${found} bytes, but the catalogue says ${file.size}`,
    );
  };

  const receive = async (response: IncomingMessage, body: AsyncIterable<Buffer>) => {
    const { statusCode: status, headers: answered } = response;
    const [, start, total] = /^bytes (\d+)-\d+\/(\d+)$/.exec(answered['content-range'] ?? '') ?? [];
    if (status === 416 || (status === 206 && Number(start) !== size)) {
      await restart();
      throw new ServiceFailure('incomplete', 'The archive could not resume the download');
    }
    // SOAR sends some errors with status 200.
    const isDocument = DOCUMENT_TYPE.test(answered['content-type'] ?? '');
    if ((status !== 200 && status !== 206) || (isDocument && !answered['content-disposition'])) {
      throw await failureOf(response, body);
    }
    const stated = status === 206 ? total : answered['content-length'];
    if (Number(stated ?? file.size) !== file.size) throw await wrongSize(stated!);
    // An archive that ignores Range, or whose file has changed, sends the whole file.
    if (status === 200 || size === 0) await restart(answered.etag);

    const handle = await partial.open();
    try {
      for await (const chunk of body) {
        if (size + chunk.length > file.size) throw await wrongSize(`more than ${file.size}`);
        await handle.appendFile(chunk);
        size += chunk.length;
        onBytes(chunk.length);
      }
    } finally {
      await handle.close();
    }
    if (size === file.size) return;
    const reason = `It ended after ${size} of ${file.size} bytes`;
    // Without a stated length, these bytes could be an error page, so they are not built upon.
    if (stated === undefined) await restart();
    throw new ServiceFailure('incomplete', reason);
  };

  const options = { stallSeconds, signal, headers, purpose: 'IVOA-copy' };
  await withResponse(fileUrl(root, file.name), options, receive).catch((cause: unknown) => {
    if (!(cause instanceof DownloadFailure)) throw cause;
    const kind = cause.fault === 'unreachable' ? 'unavailable' : 'incomplete';
    throw new ServiceFailure(kind, `The request failed: ${cause.message}`, { cause });
  });
}

async function failureOf(response: IncomingMessage, body: AsyncIterable<Buffer>) {
  const { statusCode: status = 0, headers } = response;
  let document = '';
  for await (const chunk of body) {
    if ((document += chunk.toString()).length > MAX_ERROR_BYTES) break;
  }
  const message = /value="ERROR">([^<]{1,500})/
    .exec(document)?.[1]
    ?.replace(/[^ -~]+/g, ' ')
    .trim();
  const what = status === 200 ? 'an error page' : `status ${status}`;
  const reason = `The archive answered with ${what}${message ? `: ${message}` : ''}`;
  const details = { status, retryAfter: retryAfterOf(headers) };
  return new ServiceFailure(kindOfError(status, message), reason, details);
}
