/**
 * Downloads a query's result as a file. It is saved only when complete, so it is never silently
 * short.
 */
import { counted, sizeOf } from '../../../base/words.js';
import type { FormatDescription } from '../api.js';
import { h } from './dom.js';
import { showStatus } from './messages.js';
import { errorInLine } from './result/read.js';
import { formOf, type Query, sync } from './tap.js';

const LABELS: Readonly<Record<string, string>> = {
  votable: 'VOTable',
  'votable/td': 'VOTable, TABLEDATA',
  'votable/b2': 'VOTable, BINARY2',
  'votable/b': 'VOTable, BINARY',
  csv: 'CSV, exact',
  'csv-spreadsheet': 'CSV for spreadsheets',
  parquet: 'Parquet',
  text: 'Aligned text',
};

/** Matches how VOTable and HTML report a failure. With DALI's ending, the transfer looks whole. */
const LATE_FAILURE =
  /<INFO name="QUERY_STATUS" value="ERROR">.*|<p role="alert">The query failed.*/s;
const TAIL_BYTES = 16_384;
/** The browser keeps the file for as long as its URL lives. */
const SAVING_MS = 60_000;

export function labelOf({ name }: FormatDescription): string {
  return LABELS[name] ?? name.toUpperCase();
}

export async function download(
  query: Query,
  format: FormatDescription,
  maxRows: number,
  signal: AbortSignal,
): Promise<void> {
  const response = await sync(formOf(query, format.name, maxRows), signal);
  const { blob, tail } = await receive(response);
  signal.throwIfAborted();
  const message = failureIn(tail, response.headers.get('content-type') ?? '');
  if (!blob || message !== undefined) {
    const cause = message ?? 'Run it as a job to get all of it, or the cause.';
    throw new Error(`The download broke off, so nothing was saved. ${cause}`);
  }

  const name = `result.${format.extension}`;
  // With its own type, an HTML result could open as a page of this origin.
  const href = URL.createObjectURL(blob.slice(0, blob.size, 'application/octet-stream'));
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MS);

  const saved = `Saved ${name} (${sizeOf(blob.size)}).`;
  const limit = `the service’s limit of ${counted(maxRows, 'row')}`;
  // A streamed answer flags overflow in a trailer, which a browser cannot read.
  const mayBeCut = !response.headers.has('content-length') && blob.size >= maxRows;
  if (response.headers.has('tapwell-overflow'))
    showStatus(`${saved} It was cut at ${limit}.`, 'warning');
  else if (mayBeCut)
    showStatus(`${saved} It may have been cut at ${limit}; a job would tell.`, 'warning');
  else showStatus(saved);
}

/** Returns the body, unless the transfer broke, and in either case the last text that arrived. */
async function receive(response: Response): Promise<{ blob?: Blob; tail: string }> {
  let last = new Uint8Array();
  const keepTail = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      const before = last.subarray(Math.max(0, last.length + chunk.length - TAIL_BYTES));
      const after = chunk.subarray(-TAIL_BYTES);
      last = new Uint8Array(before.length + after.length);
      last.set(before);
      last.set(after, before.length);
      controller.enqueue(chunk);
    },
  });
  const blob = await new Response(response.body!.pipeThrough(keepTail))
    .blob()
    .catch(() => undefined);
  return { blob, tail: new TextDecoder().decode(last) };
}

/** Returns the error message at the end of a result, in the formats that can carry one. */
function failureIn(tail: string, mediaType: string): string | undefined {
  if (mediaType.includes('json')) return errorInLine(tail.split('\n').at(-2) ?? '');
  const markup = /xml|html/.test(mediaType) ? LATE_FAILURE.exec(tail)?.[0] : undefined;
  return markup && new DOMParser().parseFromString(markup, 'text/html').body.textContent.trim();
}
