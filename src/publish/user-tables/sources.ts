/** Turns what a user wants to keep as a table into a local file, under the rules for uploads. */
import { rm, stat } from 'node:fs/promises';
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import type { InputFile } from '../../formats/read/reader.js';
import type { Caller } from '../../model/caller.js';
import { isPublicAddress } from '../../query/addresses.js';
import type { QueryContext } from '../../query/context.js';
import { download } from '../../query/download.js';
import { copyJobResult, copyOwnResult } from '../../query/own-results.js';
import { badParameter } from '../../query/parameters.js';
import type { InlineFiles } from '../../query/request.js';
import { maxFileBytes } from './quota.js';

/** `path` is a temporary file that the server has written itself. */
export type Source =
  { readonly path: string } | { readonly url: string } | { readonly jobId: string };

/** Returns the one source that a request gives. astroquery sends an empty file beside the others. */
export async function chooseSource(files: InlineFiles, url?: string, jobId?: string) {
  const sources: Source[] = [...(url ? [{ url }] : []), ...(jobId ? [{ jobId }] : [])];
  for (const { path } of files.values()) if ((await stat(path)).size > 0) sources.push({ path });
  if (sources.length === 1) return sources[0]!;
  const reason = `The request has ${sources.length > 0 ? 'more than one' : 'no'} table.`;
  throw badParameter(reason, 'Send one file that is not empty, or give a URL or a job.');
}

/** `overflowed` tells `work` that the file is a job's result that was cut off at its row limit. */
export async function withSource<Value>(
  context: QueryContext,
  caller: Caller,
  source: Source,
  signal: AbortSignal,
  work: (file: InputFile, overflowed: boolean) => Promise<Value>,
): Promise<Value> {
  const path = 'path' in source ? source.path : context.spool.newPath();
  const { limits, allowPrivateUploads } = context.settings;
  const maxBytes = maxFileBytes(limits);
  try {
    let result;
    if ('jobId' in source) {
      result = await copyJobResult(context, caller, source.jobId, path, maxBytes);
      if (!result) throw new TapwellError('not-found', `There is no job ${quote(source.jobId)}.`);
    } else if ('url' in source) {
      if (!/^https?:/i.test(source.url) || !URL.canParse(source.url))
        throw badParameter('URL must be an http: or https: URL.');
      const url = new URL(source.url);
      const allows = allowPrivateUploads ? () => true : isPublicAddress;
      result = await copyOwnResult(context, caller, url, path, maxBytes);
      if (!result) await download(url, path, { ...limits, maxBytes, allows, signal });
    }
    if (/^text\/(plain|html)/.test(result?.mediaType ?? '')) {
      throw badParameter(
        "The job's result is laid out for people, and cannot be loaded.",
        'Run the query again, with a format such as VOTable.',
      );
    }
    // With `uploaded`, no reader looks for other files beside this one.
    return await work({ path, name: 'The upload', uploaded: true }, result?.overflowed ?? false);
  } finally {
    await rm(path, { force: true });
  }
}
