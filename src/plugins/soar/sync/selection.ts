/** Defines a selection of SOAR's files, and remembers the selections that are being synced. */
import { TapwellError } from '../../../base/errors.js';
import { quote } from '../../../base/quote.js';
import { join, type Sql, sql, text } from '../../../base/sql.js';
import { parseTimestamp } from '../../../base/timestamp.js';
import type { Queryable } from '../../../db/pool.js';
import { supersededAmong } from '../files/names.js';

/** A file must match every property that is present, and one value of each list. */
export interface Selection {
  readonly instrument?: readonly string[];
  readonly level?: readonly string[];
  readonly descriptor?: readonly string[];
  /** These bound `begin_time`, and include both ends. A date alone stands for its whole day. */
  readonly since?: string;
  readonly until?: string;
}

export interface Remembered {
  readonly id: number;
  readonly selection: Selection;
}

export interface ListedFile {
  readonly name: string;
  readonly size: number | null;
}

/** Lists the rows of `v_public_files` that meet a condition, which is both SQL and ADQL. */
export type FileLister = (condition: Sql) => Promise<ListedFile[]>;

/** Checks and normalises what the operator typed. Returns undefined if nothing was chosen. */
export function parseSelection(given: Selection): Selection | undefined {
  const selection = {
    instrument: wordsOf('instrument', given.instrument, (word) => word.toUpperCase()),
    level: wordsOf('level', given.level, (word) => word.toUpperCase()),
    descriptor: wordsOf('descriptor', given.descriptor, (word) => word.toLowerCase()),
    since: timeOf('since', given.since),
    until: timeOf('until', given.until),
  };
  const { since, until } = selection;
  if (since && until && since > endOf(until)) {
    throw new TapwellError('bad-parameter', '--since is later than --until.');
  }
  return Object.values(selection).some(Boolean) ? selection : undefined;
}

function wordsOf(flag: string, given: readonly string[] | undefined, spell: (s: string) => string) {
  const words = given?.flatMap((list) => list.split(',')).map((word) => spell(word.trim()));
  const bad = words?.find((word) => !/^[a-z\d+.-]+$/i.test(word));
  if (bad === undefined) return words && [...new Set(words)].sort();
  throw new TapwellError('bad-parameter', `--${flag} cannot be ${quote(bad)}.`, {
    hint: 'For example: --instrument MAG --level L2 --descriptor mag-rtn-normal',
  });
}

function timeOf(flag: string, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const time = parseTimestamp(given);
  if (time !== undefined) return /[T:]/i.test(given) ? time.replace(' ', 'T') : time.slice(0, 10);
  throw new TapwellError('bad-parameter', `--${flag} cannot be ${quote(given)}.`, {
    hint: 'Write a date such as 2020-06-30, or a time in UTC such as 2020-06-30T12:00.',
  });
}

function endOf(until: string): string {
  return until.includes('T') ? until : `${until}T23:59:59.999999`;
}

/** Writes a selection as the flags that would make it. */
export function describeSelection(selection: Selection): string {
  const flags = (['instrument', 'level', 'descriptor', 'since', 'until'] as const).flatMap(
    (flag) => {
      const value = selection[flag];
      return value === undefined ? [] : `--${flag} ${[value].flat().join(',')}`;
    },
  );
  return flags.join(' ') || 'every file';
}

/** Lists the latest version of each item that a selection matches. */
export async function filesOf(selection: Selection, list: FileLister): Promise<ListedFile[]> {
  const { descriptor } = selection;
  const files = (await list(conditionOf(selection))).filter(
    ({ name }) => descriptor?.includes(name.split('_')[2]?.toLowerCase() ?? '') ?? true,
  );
  const isSuperseded = supersededAmong(files.map(({ name }) => name));
  return files.filter(({ name }) => !isSuperseded(name));
}

/** The test of the descriptor is a rough one, which `filesOf` completes. */
function conditionOf({ instrument, level, descriptor, since, until }: Selection): Sql {
  const oneOf = (column: Sql, values: readonly string[]) =>
    sql`UPPER(${column}) IN (${join(values.map(text))})`;
  const anyOf = (tests: Sql[]) => sql`(${join(tests, sql` OR `)})`;
  const tests = [
    sql`file_name IS NOT NULL`,
    instrument && oneOf(sql`instrument`, instrument),
    // A calibration file has no level, but its name has `CAL` in that place.
    level && anyOf([oneOf(sql`processing_level`, level), oneOf(sql`data_type`, level)]),
    descriptor && anyOf(descriptor.map((word) => sql`LOWER(file_name) LIKE ${text(`%${word}%`)}`)),
    since === undefined ? undefined : sql`begin_time >= ${text(since)}`,
    until === undefined ? undefined : sql`begin_time <= ${text(endOf(until))}`,
  ];
  return join(
    tests.filter((test) => test !== undefined),
    sql` AND `,
  );
}

export async function listSelections(database: Queryable): Promise<Remembered[]> {
  const { rows } = await database.query<Remembered>(
    'SELECT id, selection FROM tapwell.soar_selections ORDER BY id',
  );
  return rows;
}

/** Remembers a selection, unless the same one is there. The caller must hold the sync lock. */
export async function rememberSelection(database: Queryable, selection: Selection): Promise<void> {
  await database.query(
    `INSERT INTO tapwell.soar_selections SELECT coalesce(max(id), 0) + 1, $1::jsonb
     FROM tapwell.soar_selections ON CONFLICT (selection) DO NOTHING`,
    [JSON.stringify(selection)],
  );
}

/** Forgets a selection and returns it. Its files stay. */
export async function removeSelection(database: Queryable, id: number): Promise<Selection> {
  const { rows } = await database.query<Remembered>(
    'DELETE FROM tapwell.soar_selections WHERE id = $1 RETURNING selection',
    [id],
  );
  if (rows[0]) return rows[0].selection;
  throw new TapwellError('not-found', `There is no selection ${id}.`, {
    hint: '`tapwell soar sync --list` shows their numbers.',
  });
}
