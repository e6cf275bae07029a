/**
 * Downloads a query's result as a file. It is saved only when complete, so it is never silently
 * short.
 */
import { counted, sizeOf } from '../../../base/words.js';
import type { FormatDescription } from '../api.js';
import { h } from './dom.js';
import { showStatus } from './messages.js';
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

/** Matches how VOTable and HTML report a failure, since they stay well formed after one. */
const LATE_FAILURE = /<INFO name="QUERY_STATUS" value="ERROR"|<p role="alert">The query failed/;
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
  const blob = await response.blob().catch(() => undefined);
  signal.throwIfAborted();
  const isMarkup = /xml|html/.test(blob?.type ?? '');
  if (!blob || (isMarkup && LATE_FAILURE.test(await blob.slice(-TAIL_BYTES).text()))) {
    throw new Error(
      'The download broke off, so nothing was saved. Run it as a job to get all of it, or the cause.',
    );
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
