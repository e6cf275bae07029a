/** Turns a query's uploads into temporary tables that only its own session can see. */
import { rm } from 'node:fs/promises';
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import { identifier, sql } from '../base/sql.js';
import { copyInto, createTable, withDbNames } from '../db/load.js';
import { rowWidthError } from '../db/row-width.js';
import { markWideIntegers } from '../db/wide-integers.js';
import { openTable } from '../formats/open-table.js';
import { rowCountWarnings } from '../formats/read/declared-rows.js';
import type { InputFile } from '../formats/read/reader.js';
import { ANONYMOUS } from '../model/caller.js';
import type { Table } from '../model/table.js';
import { isPublicAddress } from './addresses.js';
import type { QueryContext } from './context.js';
import { download } from './download.js';
import { copyOwnResult } from './own-results.js';
import type { QueryRequest } from './request.js';
import { adviseUpload, withUploadAdvice } from './upload-advice.js';
import type { UploadOptions } from './upload-options.js';

export interface LocalUpload {
  readonly name: string;
  readonly file: InputFile;
  readonly options?: UploadOptions;
  readonly warnings?: readonly string[];
}

export interface UploadedTable extends Table {
  /** Tells the user what the file's reader guessed or changed. */
  readonly notes: readonly string[];
}

/**
 * Downloads the uploads that were given by URL, then runs `work`. Downloading comes first so that a
 * slow remote server does not tie up a database connection.
 */
export async function withLocalUploads<Value>(
  context: QueryContext,
  { uploads, caller = ANONYMOUS }: QueryRequest,
  signal: AbortSignal,
  work: (uploads: readonly LocalUpload[]) => Promise<Value>,
): Promise<Value> {
  const { settings, spool } = context;
  const { uploadTables, uploadBytes, stallSeconds } = settings.limits;
  if (uploads.length > uploadTables) {
    throw new TapwellError('too-large', `A query may upload at most ${uploadTables} tables.`);
  }
  const allows = settings.allowPrivateUploads ? () => true : isPublicAddress;
  const fetched: string[] = [];
  try {
    const local: LocalUpload[] = [];
    let maxBytes = uploadBytes;
    for (const { name, source, options } of uploads) {
      if (source instanceof URL) {
        const path = spool.newPath();
        fetched.push(path);
        const own = await copyOwnResult(context, caller, source, path, maxBytes);
        maxBytes -=
          own?.bytes ?? (await download(source, path, { maxBytes, stallSeconds, allows, signal }));
        const warnings = own?.overflowed ? ["The job's result was cut off at its row limit."] : [];
        local.push({ name, file: { path, name: `upload ${name}` }, options, warnings });
      } else {
        local.push({ name, file: source, options });
      }
    }
    return await work(local);
  } finally {
    for (const path of fetched) await rm(path, { force: true });
  }
}

/**
 * Loads the uploads in a new transaction, and leaves that open and read-only. Rolling it back
 * removes the tables.
 */
export async function loadUploads(
  queryContext: QueryContext,
  client: pg.ClientBase,
  uploads: readonly LocalUpload[],
  signal: AbortSignal,
): Promise<UploadedTable[]> {
  await client.query('BEGIN READ WRITE');
  const tables: UploadedTable[] = [];
  for (const [index, upload] of uploads.entries()) {
    try {
      tables.push(await loadUpload(queryContext, client, upload, `upload_${index + 1}`, signal));
    } catch (error) {
      throw rowWidthError(error, upload.file.name) ?? withUploadAdvice(error);
    }
  }
  await client.query('SET TRANSACTION READ ONLY');
  return tables;
}

async function loadUpload(
  { settings: { limits }, spool }: QueryContext,
  client: pg.ClientBase,
  { name, file, options, warnings = [] }: LocalUpload,
  dbName: string,
  signal: AbortSignal,
): Promise<UploadedTable> {
  const uploaded = { ...file, uploaded: true };
  const source = await openTable(uploaded, {
    ...options,
    maxBytes: limits.uploadBytes,
    maxRows: limits.uploadRows,
    maxColumns: limits.uploadColumns,
    spoolDirectory: spool.directory,
    signal,
  });
  try {
    const relation = ['pg_temp', dbName] as const;
    const declared = withDbNames(source.fields);
    await createTable(client, relation, declared);
    const rowCount = await copyInto(client, relation, declared, source.chunks());
    // The planner needs the size and spread of the table; a sample of 3,000 rows tells it that.
    await client.query(sql`
      SET LOCAL default_statistics_target = 10; ANALYZE ${identifier(...relation)}`);
    // Reading may have widened the fields.
    const fields = withDbNames(source.fields).map((field) =>
      source.untyped?.includes(field.name) ? { ...field, untyped: true } : field,
    );
    const columns = await markWideIntegers(client, relation, fields);
    const miscounts = rowCountWarnings([{ name: file.name, table: source, rows: rowCount }]);
    const remarks = [...warnings, ...source.notes, ...(source.warnings ?? []), ...miscounts];
    const notes = remarks.map((note) => `${name}: ${adviseUpload(note)}`);
    return { schema: 'TAP_UPLOAD', name, dbSchema: 'pg_temp', dbName, columns, rowCount, notes };
  } finally {
    await source.close();
  }
}
