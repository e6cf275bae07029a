/** Writes a query's rows in the requested format, and hands the bytes to a sink. */
import type { LinkId } from '../adql/link-ids.js';
import type { TapwellError } from '../base/errors.js';
import { toTapwellError } from '../db/errors.js';
import type { Field } from '../model/field.js';
import type { Table } from '../model/table.js';
import { giveWay } from './batching.js';
import type { QueryContext } from './context.js';
import { dataOriginOf } from './data-origin.js';
import type { QueryRequest } from './request.js';
import type { Rows } from './rows.js';
import type { UploadedTable } from './uploads.js';

/** Receives the bytes of a result. If it returns a promise, the query waits for it. */
export type Sink = (chunk: Uint8Array) => Promise<void> | void;

export interface Outcome {
  readonly rows: number;
  readonly overflowed: boolean;
  /** Set if the query failed part-way. The document that was written then ends by saying so. */
  readonly failure: TapwellError | undefined;
}

interface RunningQuery {
  readonly fields: readonly Field[];
  readonly linkIds: readonly LinkId[];
  readonly rows: Rows;
  /** The tables that the query reads. Uploads may be among them. */
  readonly tables: readonly Table[];
  readonly uploads: readonly UploadedTable[];
}

export async function writeResult(
  { spool, settings }: QueryContext,
  request: QueryRequest,
  { fields, linkIds, rows, tables, uploads }: RunningQuery,
  sink: Sink,
): Promise<Outcome> {
  const { format, adql, runId } = request;
  const published = tables.filter((table) => !uploads.some((upload) => upload === table));
  const infos = [{ name: 'QUERY', value: adql }];
  if (runId !== undefined) infos.push({ name: 'RUNID', value: runId });
  for (const value of uploads.flatMap(({ notes }) => notes)) {
    infos.push({ name: 'UPLOAD_NOTE', value });
  }
  let failure: TapwellError | undefined;
  const chunks = format.write({
    fields,
    infos,
    origin: dataOriginOf(settings, request, published),
    services: request.services?.(linkIds),
    batches: rows,
    leaveOpenOnError: request.leaveOpenOnError,
    overflowed: () => rows.overflowed,
    onError: (error) => (failure = toTapwellError(error)),
    spoolDirectory: spool.directory,
    maxSpoolBytes: settings.limits.spoolBytes,
  });
  let isFirst = true;
  for await (const chunk of chunks) {
    if (!isFirst) await giveWay();
    isFirst = false;
    await sink(chunk);
  }
  return { rows: rows.count, overflowed: rows.overflowed, failure };
}
