/**
 * Updates a changed page without downloading all of its rows.
 *
 * It lists the page's remote keys together with the columns that the fingerprint suggests have
 * changed, and downloads the rows that differ from the local ones. The result is kept only if those
 * rows explain the whole change in the fingerprint. No transaction is open during a request.
 */
import { createReadStream } from 'node:fs';
import { appendFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type pg from 'pg';
import { identifier, sql } from '../../base/sql.js';
import { copyInto, createTable } from '../../db/load.js';
import { inTransaction } from '../../db/pool.js';
import type { CopyChunk } from '../../formats/read/reader.js';
import { columnList } from '../import/staging.js';
import { type Copy, localRowsOf, type Page, restagePage, stagingOf } from './copy.js';
import { isFailure } from './failure.js';
import { type Fingerprint, Fingerprinter } from './fingerprint.js';
import { hasLiteral, literal, rowsOf } from './range.js';
import type { Cell } from './service.js';
import type { Source, SourceColumn } from './source.js';

export interface Change {
  readonly pool: pg.Pool;
  readonly source: Source;
  readonly copy: Copy;
  readonly changedSince?: string;
  readonly page: Page;
  readonly before: Fingerprint;
  readonly after: Fingerprint;
}

type Suspects = ReturnType<Fingerprinter['unexplained']>;

const LISTED = ['pg_temp', 'mirror_listed'] as const;
const ADDED = ['pg_temp', 'mirror_added'] as const;
/** Oracle allows at most 1,000 values in an IN list. */
const KEYS_IN_A_QUERY = 500;

/** Returns the number of rows downloaded, or undefined if the whole page must be downloaded. */
export async function repairPage(change: Change): Promise<number | undefined> {
  const { source, copy, page, before, after, changedSince } = change;
  const [bound] = page.range;
  const comparable =
    before.groups && after.groups && before.groupBy.length === after.groupBy.length;
  if (!comparable || bound === undefined || bound.isNull || before.rows * after.rows === 0) {
    return undefined;
  }
  const fingerprinter = new Fingerprinter(source, copy.plan, page.range, after.groupBy);
  const names = [bound.column, ...copy.plan.key, ...(changedSince ? [changedSince] : [])];
  let listed: SourceColumn[] | undefined = [...new Set(names)].map((name) => source.column(name));

  // If the row count is unchanged and few columns differ, they were probably edited in place.
  if (before.rows === after.rows && changedSince === undefined) {
    const guess = widen(listed, fingerprinter.unexplained(before.groups, after.groups));
    if (guess && guess.length <= Math.max(2, source.columns.length / 2)) listed = guess;
  }
  // Listing pays off only while all the lists together have fewer columns than the table.
  for (let cells = 0; listed && (cells += listed.length) <= source.columns.length;) {
    const columns: SourceColumn[] = listed;
    const outcome = await attempt(change, fingerprinter, columns).catch((error: unknown) => {
      if (isFailure(error, 'incomplete') || isFailure(error, 'refused')) return undefined;
      throw error;
    });
    if (typeof outcome === 'number') return outcome;
    listed = widen(columns, outcome);
  }
  return undefined;
}

/** Adds the first set of suspected columns that is not already listed. */
function widen(listed: readonly SourceColumn[], suspects: Suspects): SourceColumn[] | undefined {
  const next = suspects?.find((set) => set.some((column) => !listed.includes(column)));
  return next && [...new Set([...listed, ...next])];
}

/**
 * Returns the number of rows downloaded if the repair succeeds, or else the columns to list next.
 */
async function attempt(
  change: Change,
  fingerprinter: Fingerprinter,
  listed: readonly SourceColumn[],
): Promise<number | Suspects> {
  const { pool, source, page, after } = change;
  const keys = await source.download(
    rowsOf(source, page.range),
    after.rows,
    (chunks) => inTransaction(pool, (client) => differingKeys(client, change, listed, chunks)),
    listed,
  );
  if (keys === undefined || keys.length > Math.max(1, after.rows / 2)) return undefined;

  const key = listed[0]!;
  const path = await downloadRows(change, key, keys);
  return inTransaction(pool, async (client) => {
    await createTable(client, ADDED, source.columns);
    const fetched = await copyInto(client, ADDED, source.columns, chunksOf(path));
    return (await replaceRows(client, change, fingerprinter, key, keys)) ?? fetched;
  });
}

/** Collects the page's rows that have these keys in a file, as COPY text, and returns its path. */
async function downloadRows(
  { source, page, after }: Change,
  key: SourceColumn,
  keys: readonly string[],
): Promise<string> {
  const path = join(source.service.options.spoolDirectory, 'changed-rows');
  await writeFile(path, '');
  for (let at = 0; at < keys.length; at += KEYS_IN_A_QUERY) {
    const literals = keys.slice(at, at + KEYS_IN_A_QUERY).map((value) => literal(key, value));
    const rows = rowsOf(source, page.range, `${key.adql} IN (${literals.join(', ')})`);
    await source.download(rows, after.rows, async (chunks) => {
      for await (const { bytes } of chunks) await appendFile(path, bytes);
    });
  }
  return path;
}

async function* chunksOf(path: string): AsyncGenerator<Pick<CopyChunk, 'bytes'>> {
  for await (const bytes of createReadStream(path)) yield { bytes: bytes as Buffer };
}

/**
 * Stages the page with the downloaded rows in place of those that have these keys. If they do not
 * explain the whole change, it stages nothing and returns the suspected columns.
 */
async function replaceRows(
  client: pg.ClientBase,
  { source, copy, page, before, after }: Change,
  fingerprinter: Fingerprinter,
  key: SourceColumn,
  keys: readonly string[],
): Promise<Suspects> {
  const own = localRowsOf(copy, page);
  const differs = sql`${columnList([key])} = ANY ($1)`;
  const removed = await fingerprinter.local(client, sql`${own} AND ${differs}`, [keys]);
  const added = await fingerprinter.local(client, identifier(...ADDED));
  const suspects = fingerprinter.unexplained(before.groups!, after.groups!, removed, added);
  if (suspects !== undefined) return suspects;

  const names = columnList(source.columns);
  await restagePage(client, copy, source.columns, page, after, () =>
    client.query(
      sql`INSERT INTO ${identifier(...stagingOf(copy))} (${names})
          SELECT ${names} FROM ${own} AND (${differs}) IS NOT TRUE
          UNION ALL SELECT ${names} FROM ${identifier(...ADDED)}`,
      [keys],
    ),
  );
  return undefined;
}

/** Returns the values of the first listed column whose remote and local rows differ. */
async function differingKeys(
  client: pg.ClientBase,
  { copy, page, after }: Change,
  listed: readonly SourceColumn[],
  remoteRows: AsyncIterable<CopyChunk>,
): Promise<string[] | undefined> {
  await createTable(client, LISTED, listed);
  const count = await copyInto(client, LISTED, listed, remoteRows);
  if (count !== after.rows) return undefined;

  const names = columnList(listed);
  const ours = sql`SELECT ${names} FROM ${localRowsOf(copy, page)}`;
  const theirs = sql`SELECT ${names} FROM ${identifier(...LISTED)}`;
  const { rows } = await client.query<{ key: Cell }>(sql`
    SELECT DISTINCT ${columnList(listed.slice(0, 1))}::text AS key
    FROM ((${ours} EXCEPT ALL ${theirs}) UNION ALL (${theirs} EXCEPT ALL ${ours})) AS differing`);
  const keys = rows.map(({ key }) => key);
  return keys.every((key) => hasLiteral(listed[0]!, key)) ? keys : undefined;
}
