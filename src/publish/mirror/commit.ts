/** Puts the pages that a mirror run has staged in place, within the caller's transaction. */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { identifier, integer, join, sql } from '../../base/sql.js';
import { requireSameColumns } from '../../db/catalog/differences.js';
import type { WaitOptions } from '../../db/catalog/locks.js';
import { measureCoverage } from '../../db/coverage/measure.js';
import { saveCoverage } from '../../db/coverage/store.js';
import { withWideIntegers } from '../../db/wide-integers.js';
import { listColumns } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { type Column, dbNameOf, type Table, type TableName } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { buildIndexes, hasOwnIndex } from '../import/indexes.js';
import { columnList } from '../import/staging.js';
import { swapIn } from '../import/swap.js';
import { claimTarget } from '../import/target.js';
import { type Copy, dropCopy, findCopies, hasStaging, PAGE_COLUMN, stagingOf } from './copy.js';
import type { MirrorProfile } from './profile.js';

/** A B-tree index cannot hold an entry much larger than 2,700 bytes. */
const LONGEST_INDEXED = 2000;

/** Locks the target name and returns any existing table. Throws if that table is not a mirror. */
export async function claimMirror(
  client: pg.ClientBase,
  wanted: TableName,
  profile?: MirrorProfile,
) {
  const { name, existing, record } = await claimTarget(client, wanted, 'replace');
  if (
    existing !== undefined &&
    existing.origin !== 'mirror' &&
    !(await profile?.mayReplace?.(client, name))
  ) {
    const made = existing.origin === 'demo' ? 'holds generated demo rows' : 'is not a mirror';
    throw new TapwellError('conflict', `${labelOf(name)} exists, and ${made}.`, {
      hint: 'Choose another name with --as, or another data directory.',
    });
  }
  return { name, existing, record };
}

/**
 * Moves a copy's staged rows into its table, and returns the description for the catalogue.
 * `described` is the table as the service declares it, with `indexed` set where an index is needed.
 */
export async function commitCopy(
  client: pg.ClientBase,
  copy: Copy,
  described: Table,
  { profile, ...waiting }: WaitOptions & { readonly profile?: MirrorProfile },
): Promise<Table> {
  await client.query('SET LOCAL statement_timeout = 0');
  const { existing, record } = await claimMirror(client, copy.target, profile);
  const copies = await findCopies(client, copy.target);
  if (!copies.some(({ id }) => id === copy.id)) {
    throw new TapwellError('conflict', `${labelOf(copy.target)} was replaced during the run.`);
  }
  if (copy.live) await requireSameColumns(client, record, 'Start again with --full.');
  const staged = await hasStaging(client, copy);
  let fresh = copy.live
    ? keepExistingAttributes(described, existing!)
    : keepIndexes(described, existing);
  if (staged) {
    fresh = await fitToValues(client, copy, fresh);
    fresh = await withWideIntegers(
      client,
      stagingOf(copy),
      fresh,
      copy.live ? existing : undefined,
    );
    const coverage = await measureCoverage(client, identifier(...stagingOf(copy)), fresh, waiting);
    await saveCoverage(client, fresh, coverage, { added: copy.live });
  }
  if (!copy.live) fresh = await index(client, copy, fresh);
  else if (staged) await replacePages(client, copy, fresh.columns);
  await checkCount(client, copy, described);

  if (!copy.live) await swapIn(client, stagingOf(copy), fresh, existing !== undefined, waiting);
  await client.query(
    `WITH retired AS (DELETE FROM tapwell.mirror_pages WHERE copy = $1 AND state = 'retired'),
       staged AS (UPDATE tapwell.mirror_pages SET state = 'live' WHERE copy = $1 AND state = 'staged')
     UPDATE tapwell.mirror_copies SET relation = $2::regclass WHERE id = $1`,
    [copy.id, identifier(copy.target.schema, copy.target.name)],
  );
  for (const other of copies) if (other.id !== copy.id) await dropCopy(client, other);
  return fresh;
}

/**
 * Checks the local row count, since fingerprints only describe the remote rows. Someone may have
 * deleted local rows, or a second run may have changed the pages after this run lost its connection
 * and with it the lock.
 */
async function checkCount(client: pg.ClientBase, copy: Copy, { rowCount }: Table): Promise<void> {
  const relation = copy.live ? [copy.target.schema, copy.target.name] : stagingOf(copy);
  const { rows } = await client.query<{ count: string }>(
    sql`SELECT count(*) FROM ${identifier(...relation)}`,
  );
  const { count } = rows[0]!;
  if (Number(count) === rowCount) return;
  throw new TapwellError(
    'conflict',
    `The copy of ${labelOf(copy.target)} has ${count} rows, but the service counts ${rowCount}. ` +
      `Something else has changed it; start again with ${copy.live ? '--full' : '--discard'}.`,
  );
}

/**
 * Carries over the existing table's index flags and widened string types. An update builds no
 * index, and what `fitToValues` found earlier still applies to the rows that are kept.
 */
function keepExistingAttributes(table: Table, existing: Table): Table {
  const before = new Map(listColumns(existing).map((column) => [dbNameOf(column), column]));
  const columns = table.columns.map((column) => {
    const { indexed = null, datatype, arraysize, wideInteger } = before.get(dbNameOf(column)) ?? {};
    return patch(column, {
      indexed,
      wideInteger,
      datatype: datatype === 'unicodeChar' ? datatype : undefined,
      arraysize: arraysize === '*' ? arraysize : undefined,
    });
  });
  return { ...table, columns };
}

/** Asks again for the indexes that the copy being replaced has, such as those added by hand. */
function keepIndexes(table: Table, existing: Table | undefined): Table {
  if (existing?.origin !== 'mirror') return table;
  const indexed = listColumns(existing).filter((column) => hasOwnIndex(existing, column));
  const names = new Set(indexed.map(dbNameOf));
  const columns = table.columns.map((column) =>
    names.has(dbNameOf(column)) ? { ...column, indexed: true } : column,
  );
  return { ...table, columns };
}

/**
 * Widens string types to fit the staged values. Services send non-ASCII text as `char`, and longer
 * text than they declare.
 */
async function fitToValues(client: pg.ClientBase, copy: Copy, table: Table): Promise<Table> {
  const texts = table.columns.filter((column) => storageSql(column) === 'text');
  if (texts.length === 0) return table;
  const measures = texts.map((column) => {
    const name = identifier(dbNameOf(column));
    return sql`ARRAY[max(octet_length(${name})), max(octet_length(${name}) - length(${name}))]`;
  });
  const { rows } = await client.query<[number | null, number | null][]>({
    text: sql`SELECT ${join(measures)} FROM ${identifier(...stagingOf(copy))}`,
    rowMode: 'array',
  });
  const columns = table.columns.map((column) => {
    const [bytes, beyondAscii] = rows[0]![texts.indexOf(column)] ?? [];
    return patch(column, {
      datatype: beyondAscii ? 'unicodeChar' : undefined,
      arraysize: (bytes ?? 0) > parseInt(column.arraysize ?? '1') ? '*' : undefined,
      indexed: (bytes ?? 0) > LONGEST_INDEXED && !copy.live ? null : undefined,
    });
  });
  return { ...table, columns };
}

/**
 * Indexes a new copy. No index is unique, because a column that a service flags as primary may
 * still hold duplicates.
 */
async function index(client: pg.ClientBase, copy: Copy, table: Table): Promise<Table> {
  const staging = stagingOf(copy);
  await client.query(sql`ALTER TABLE ${identifier(...staging)} ALTER ${PAGE_COLUMN} DROP DEFAULT`);
  const inPosition = Object.values(table.position ?? {});
  const columns = table.columns.map(({ primary, ...column }) =>
    inPosition.includes(column.name) ? { ...column, indexed: false } : column,
  );
  const { skyIndexes } = await buildIndexes(client, staging, { ...table, columns });
  return { ...table, skyIndexes };
}

/** Swaps the changed pages' rows without blocking queries, which see the old rows until commit. */
async function replacePages(client: pg.ClientBase, copy: Copy, columns: readonly Column[]) {
  const live = identifier(copy.target.schema, copy.target.name);
  const staging = identifier(...stagingOf(copy));
  const names = sql`${columnList(columns)}, ${PAGE_COLUMN}`;
  await client.query(sql`
    DELETE FROM ${live} WHERE ${PAGE_COLUMN} = ANY (ARRAY(
      SELECT id FROM tapwell.mirror_pages WHERE copy = ${integer(copy.id)} AND state = 'retired'));
    INSERT INTO ${live} (${names}) SELECT ${names} FROM ${staging};
    DROP TABLE ${staging};
    ANALYZE ${live}`);
}
