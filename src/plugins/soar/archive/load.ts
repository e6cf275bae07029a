/**
 * Loads saved results of `SELECT * FROM v_public_files`, and derives SOAR's other tables from them.
 */
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../../base/errors.js';
import { identifier, integer, join, type Sql, sql, text } from '../../../base/sql.js';
import { withTemporaryFolder } from '../../../base/temporary.js';
import { copyInto, createTable, withDbNames } from '../../../db/load.js';
import { inTransaction } from '../../../db/pool.js';
import { openTable } from '../../../formats/open-table.js';
import { badFile } from '../../../formats/read/errors.js';
import type { InputFile, ReadOptions } from '../../../formats/read/reader.js';
import { findColumn } from '../../../model/columns.js';
import { storageOf, storageSql } from '../../../model/field.js';
import { type Column, dbNameOf } from '../../../model/table.js';
import { rereadable } from '../../../publish/import/rereadable.js';
import { Archive, relationName } from './archive.js';
import { deriveTables } from './derive.js';
import { PUBLIC_FILES } from './tables.js';
import { removeUnlisted } from './unlisted.js';

const FILES = relationName(PUBLIC_FILES);
const REQUIRED = ['data_type', 'file_name', 'instrument', 'item_id', 'item_version'];
const HINT = 'Save the answer to `SELECT * FROM v_public_files`.';
const DATA_EXCEPTION = '22';

export interface Loaded {
  /** Counts the files that each loaded instrument now has. */
  readonly files: readonly { readonly instrument: string; readonly count: number }[];
  readonly removedGenerated: boolean;
}

export interface LoadOptions {
  readonly signal?: AbortSignal;
  readonly onStep?: (activity: string) => void;
}

/**
 * Replaces the rows of the instruments that the files cover, in one transaction. Other rows stay.
 */
export function loadPublicFiles(
  pool: pg.Pool,
  paths: readonly string[],
  { signal, onStep }: LoadOptions = {},
): Promise<Loaded> {
  return withTemporaryFolder((spoolDirectory) =>
    inTransaction(pool, async (client) => {
      const archive = await Archive.open(client);
      if (!archive.isManaged(PUBLIC_FILES)) {
        throw new TapwellError(
          'conflict',
          'soar.v_public_files was mirrored, imported or published.',
          {
            hint: 'Update it in the same way, or choose another data directory.',
          },
        );
      }
      await client.query(sql`CREATE TEMPORARY TABLE loaded (LIKE ${FILES}) ON COMMIT DROP`);
      for (const [index, path] of paths.entries()) {
        onStep?.(`Reading ${path}`);
        const file = await rereadable(path, `${spoolDirectory}/${index}`, signal);
        await stage(client, file, { signal, spoolDirectory });
      }
      onStep?.('Deriving the item views');
      const removedGenerated = await archive.removeGenerated();
      await removeUnlisted(archive, PUBLIC_FILES);
      const files = await replaceInstruments(client);
      await archive.record([PUBLIC_FILES], 'real');
      await deriveTables(archive);
      signal?.throwIfAborted();
      return { files, removedGenerated };
    }),
  );
}

/** Adds a file's rows to the temporary table `loaded`. */
async function stage(client: pg.ClientBase, file: InputFile, options: ReadOptions): Promise<void> {
  const source = await openTable(file, options);
  try {
    const columns = withDbNames(source.fields);
    const values = PUBLIC_FILES.columns.map((column) => valueOf(column, columns, file));
    await createTable(client, ['pg_temp', 'answer'], columns);
    const rows = await copyInto(client, ['pg_temp', 'answer'], columns, source.chunks());
    if (rows === 0) throw badFile(file, 'It has no rows.', { hint: HINT });
    if (source.overflowed) throw badFile(file, 'It was cut off at a limit on rows.');
    await client.query(
      sql`INSERT INTO loaded SELECT ${join(values)} FROM answer; DROP TABLE answer`,
    );
    await checkValues(client, file);
  } catch (cause) {
    if (!codeOf(cause)?.startsWith(DATA_EXCEPTION)) throw cause;
    throw badFile(file, `A value does not fit its column: ${messageOf(cause)}.`, { cause });
  } finally {
    await source.close();
  }
}

/**
 * Converts a loaded column to SOAR's type. In 2020 SOAR wrote a missing time as the string `null`.
 */
function valueOf(wanted: Column, columns: readonly Column[], file: InputFile): Sql {
  const column = findColumn(columns, wanted.name);
  if (column === undefined) {
    throw badFile(file, `It has no column \`${wanted.name}\`.`, { hint: HINT });
  }
  const value = sql`${identifier(dbNameOf(column))}::text`;
  return storageOf(wanted).type === 'timestamp'
    ? sql`nullif(${value}, 'null')::timestamptz`
    : sql`${value}::${storageSql(wanted)}`;
}

/** Checks that text is ASCII and within SOAR's lengths, as the catalogue declares. */
async function checkValues(client: pg.ClientBase, file: InputFile): Promise<void> {
  const texts = PUBLIC_FILES.columns.filter((column) => storageOf(column).type === 'text');
  const faults = texts.flatMap(({ name, arraysize }) => {
    const value = identifier(name);
    const fault = (test: Sql, what: string) =>
      sql`WHEN ${test} THEN ${text(`\`${name}\` ${what}`)}`;
    const size = Number(arraysize);
    return [
      fault(sql`octet_length(${value}) > length(${value})`, 'is not ASCII'),
      ...(size ? [fault(sql`length(${value}) > ${integer(size)}`, `is longer than ${size}`)] : []),
      ...(REQUIRED.includes(name) ? [fault(sql`coalesce(${value}, '') = ''`, 'is empty')] : []),
    ];
  });
  const { rows } = await client.query<{ fault: string; name: string | null }>(sql`
    SELECT fault, left(file_name, 200) AS name
    FROM (SELECT file_name, CASE ${join(faults, sql` `)} END AS fault FROM loaded) AS checked
    WHERE fault IS NOT NULL LIMIT 1`);
  const [row] = rows;
  if (row) throw badFile(file, `In the row for ${row.name ?? 'a nameless file'}, ${row.fault}.`);
}

/** Swaps in the loaded rows. If two rows describe the same file, the later one is kept. */
async function replaceInstruments(client: pg.ClientBase): Promise<Loaded['files']> {
  await client.query(sql`
    ANALYZE loaded;
    DELETE FROM loaded USING loaded AS later
      WHERE later.file_name = loaded.file_name AND later.ctid > loaded.ctid;
    DELETE FROM ${FILES} WHERE instrument IN (SELECT instrument FROM loaded);
    DELETE FROM ${FILES} WHERE file_name IN (SELECT file_name FROM loaded);
    INSERT INTO ${FILES} SELECT * FROM loaded`);
  const { rows } = await client.query<Loaded['files'][number]>(
    'SELECT instrument, count(*)::int FROM loaded GROUP BY instrument ORDER BY instrument',
  );
  return rows;
}
