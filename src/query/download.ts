/** Downloads an upload that was given by URL, and explains a failure to the user who sent it. */
import { download as fetchInto, DownloadFailure, type DownloadOptions } from '../base/download.js';
import { TapwellError } from '../base/errors.js';
import { jobIdIn } from './own-results.js';

type Limits = Required<Pick<DownloadOptions, 'maxBytes' | 'stallSeconds' | 'allows' | 'signal'>>;

/** Returns the number of bytes downloaded. The caller removes the file, even after a failure. */
export async function download(url: URL, path: string, limits: Limits): Promise<number> {
  try {
    return (await fetchInto(url, path, limits)).bytes;
  } catch (error) {
    throw error instanceof DownloadFailure ? explain(error, url) : error;
  }
}

function explain(cause: DownloadFailure, url: URL): TapwellError {
  // Credentials may sit in the user part or the query.
  const shown = url.origin + url.pathname;
  if (cause.fault === 'too-large') {
    return new TapwellError('too-large', `The upload from ${shown} passes the limit in bytes.`);
  }
  const reason = `Cannot fetch the upload from ${shown}: ${cause.message}.`;
  const noJob = jobIdIn(url) === undefined ? '' : 'This service has no job with that id. ';
  const hint =
    cause.fault === 'not-allowed'
      ? `${noJob}Loopback, private and link-local addresses are refused; send the table inline.`
      : undefined;
  return new TapwellError('upload-refused', reason, { hint, cause });
}
