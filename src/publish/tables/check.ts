/** Lists what keeps published tables from being served as described, and how to repair each. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier } from '../../base/sql.js';
import { compareWithDatabase, publishCommand } from '../../db/catalog/differences.js';
import { mappingWarnings } from '../../db/catalog/obscore.js';
import { isMadeByTapwell } from '../../db/catalog/record.js';
import { loadCatalog } from '../../db/catalog/store.js';
import { listUserEntries, type UserEntry } from '../../db/catalog/user-tables.js';
import { listStrayGrants } from '../../db/grants.js';
import { requireRoles } from '../../db/roles.js';
import { columnsOfIndex, type FoundSkyIndex, inspectSkyIndexes } from '../../db/sky-index.js';
import { relationOf, type SkyIndex, type Table } from '../../model/table.js';
import { commandNameOf, shellWord } from '../../model/table-names.js';

export interface Problem {
  readonly table: Table;
  readonly message: string;
  /** A shell command, or SQL if it ends in a semicolon. */
  readonly repair: string;
}

/** Returns the number of tables that it looked at, and their problems. It changes nothing. */
export async function checkTables(pool: pg.Pool): Promise<{ count: number; problems: Problem[] }> {
  const tables = (await loadCatalog(pool)).tables.filter(({ origin }) => origin !== 'system');
  const problems: Problem[] = [];
  for (const table of tables) {
    const { record, differences } = await compareWithDatabase(pool, table);
    const found: Omit<Problem, 'table'>[] = [...differences];
    // Indexes are found by the columns' names, so those must be right first.
    if (!differences.some(({ kind }) => /missing|renamed/.test(kind))) {
      found.push(...(await skyIndexProblems(pool, table)));
      found.push(...(await invalidIndexes(pool, record.oid!)));
    }
    if (table.access && record.oid !== undefined) {
      found.push(...(await listStrayGrants(pool, relationOf(table), table.access)));
    }
    const repair = `tapwell metadata apply FILE --table ${commandNameOf(table)}`;
    found.push(...(await mappingWarnings(table)).map((message) => ({ message, repair })));
    problems.push(...found.map(({ message, repair }) => ({ table, message, repair })));
  }
  for (const entry of await listUserEntries(pool)) {
    const { table } = entry;
    tables.push(table);
    for (const { message, repair } of await userTableProblems(pool, entry))
      problems.push({ table, message, repair });
  }
  const table = tables.find(({ access }) => access);
  if (table !== undefined) {
    await requireRoles(pool).catch((error: unknown) => {
      if (!(error instanceof TapwellError && error.code === 'forbidden')) throw error;
      const { message, hint = '' } = error;
      problems.push({
        table,
        message: message.replace(hint, '').trim(),
        repair: hint.replace(/^.*run: /, ''),
      });
    });
  }
  return { count: tables.length, problems };
}

/** A user's table cannot be published again, so most repairs are left to its owner. */
async function userTableProblems(pool: pg.Pool, { table, owner }: UserEntry) {
  const drop = `tapwell drop ${commandNameOf(table)}`;
  if (owner === null) return [{ message: 'Its owner has been removed.', repair: drop }];
  const { record, differences } = await compareWithDatabase(pool, table);
  const problems = differences
    .filter(({ blocks }) => blocks.length > 0)
    .map(({ kind, message }) => {
      const remedy = kind === 'no-access' ? 'set its sharing again' : 'replace it';
      return { message: `${message} Its owner can ${remedy}, or you can drop it.`, repair: drop };
    });
  if (table.access === undefined || record.oid === undefined) return problems;
  return [...problems, ...(await listStrayGrants(pool, relationOf(table), table.access))];
}

async function skyIndexProblems(pool: pg.Pool, table: Table) {
  const found = await inspectSkyIndexes(pool, table);
  const usable = found.filter(({ castsReal }) => !castsReal);
  const recorded = table.skyIndexes ?? [];
  const publish = publishCommand(relationOf(table));
  const problems = new Map<string, string>();

  for (const index of recorded) {
    if (found.some((other) => isDeepStrictEqual(other.index, index))) continue;
    const isRebuiltByPublish = isMadeByTapwell(table) && index.kind !== 'footprint';
    const rebuild = isRebuiltByPublish ? undefined : indexCommand(table, index);
    problems.set(`${describe(index)} no longer exists.`, rebuild ?? publish);
  }
  for (const each of found) {
    const { index, relation } = each;
    const isRecorded = recorded.some((other) => isDeepStrictEqual(other, index));
    if (each.castsReal) {
      const hasOther = usable.some((other) => columnsOf(other.index) === columnsOf(index));
      const hasTwin = usable.some((other) => isDeepStrictEqual(other.index, index));
      if (hasTwin || (hasOther && !isRecorded)) continue;
      problems.set(
        `${describe(index)} casts \`real\` columns to double precision, so queries cannot use it.`,
        hasOther ? publish : (indexCommand(table, index) ?? uncastIndex(each)),
      );
    } else if (await hasRowFilter(pool, table, relation)) {
      problems.set(
        `${describe(index)} cannot be used under row security. Publish a view of the public rows ` +
          'instead or, only if every row may be public, turn row security off.',
        `ALTER TABLE ${relation} DISABLE ROW LEVEL SECURITY;`,
      );
    } else if (!isRecorded) {
      problems.set(`${describe(index)} is new, and queries do not use it yet.`, publish);
    }
  }
  return [...problems].map(([message, repair]) => ({ message, repair }));
}

function columnsOf(index: SkyIndex): string {
  return columnsOfIndex(index).join(', ');
}

function describe(index: SkyIndex): string {
  const kind = {
    zones: 'sky',
    footprint: 'footprint',
    q3c: 'q3c',
    pgsphere: 'pgSphere',
    'pgsphere-column': 'pgSphere',
  };
  return `The ${kind[index.kind]} index on (${columnsOf(index)})`;
}

/** Returns the command that builds a sky index in place of this one, where Tapwell can. */
function indexCommand(table: Table, index: SkyIndex): string | undefined {
  const { position, type } = table;
  const isOnPosition = position && columnsOf(index) === `${position.ra}, ${position.dec}`;
  if (type === 'view' || !(isOnPosition || index.kind === 'footprint')) return undefined;
  return `tapwell index ${commandNameOf(table)} ${columnsOfIndex(index).map(shellWord).join(' ')}`;
}

function uncastIndex({ index, relation, key }: FoundSkyIndex): string {
  const method = index.kind === 'q3c' ? '' : ' USING gist';
  return `CREATE INDEX CONCURRENTLY ON ${relation}${method} (${key.replaceAll(/\)::double precision(?=[,)]| \* pi)/g, ')')});`;
}

/**
 * PostgreSQL applies a row security policy before any function that is not marked leakproof, and
 * none of the sky indexes' functions is. A policy that admits every row is no obstacle. The tables
 * behind a view are read with its owner's rights, unless it has `security_invoker`.
 */
async function hasRowFilter(pool: pg.Pool, table: Table, relation: string): Promise<boolean> {
  const { rowCount } = await pool.query(
    `SELECT FROM pg_class c, pg_class published, tapwell.installation, pg_roles reader
     WHERE c.oid = to_regclass($1) AND published.oid = to_regclass($2) AND c.relrowsecurity
       AND CASE WHEN published.relkind = 'v' AND NOT EXISTS (
             SELECT FROM pg_options_to_table(published.reloptions)
             WHERE option_name = 'security_invoker' AND option_value::bool)
           THEN reader.oid = published.relowner ELSE reader.rolname = query_role END
       AND NOT (reader.rolsuper OR reader.rolbypassrls)
       AND (c.relforcerowsecurity OR NOT pg_has_role(reader.oid, c.relowner, 'USAGE'))
       AND NOT coalesce((
         SELECT bool_or(polpermissive AND admits_all) AND bool_and(polpermissive OR admits_all)
         FROM pg_policy, LATERAL (SELECT pg_get_expr(polqual, polrelid) = 'true') AS q (admits_all)
         WHERE polrelid = c.oid AND polcmd IN ('r', '*') AND EXISTS (
           SELECT FROM unnest(polroles) AS role
           WHERE role = 0 OR pg_has_role(reader.oid, nullif(role, 0), 'USAGE'))), false)`,
    [relation, identifier(...relationOf(table))],
  );
  return rowCount === 1;
}

/** An index that a concurrent build left unfinished slows down writes, and serves no query. */
async function invalidIndexes(pool: pg.Pool, oid: number) {
  const { rows } = await pool.query<{ schema: string; name: string }>(
    `SELECT nspname AS schema, relname AS name
     FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_namespace n ON n.oid = relnamespace
     WHERE indrelid = $1 AND NOT indisvalid AND relkind = 'i'
       AND NOT EXISTS (SELECT FROM pg_stat_progress_create_index WHERE relid = $1)
     ORDER BY relname`,
    [oid],
  );
  return rows.map(({ schema, name }) => ({
    message: `The index \`${name}\` was not finished, so queries cannot use it.`,
    repair: `REINDEX INDEX CONCURRENTLY ${identifier(schema, name)};`,
  }));
}
