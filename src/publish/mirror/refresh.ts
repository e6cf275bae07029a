/** Updates the mirrors from the sources that they remember, and adds new tables of whole schemas. */
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { didYouMean } from '../../base/suggest.js';
import { foldCase } from '../../model/identifiers.js';
import { splitListedName } from '../../model/match-name.js';
import { closestTables, selectTables } from '../../model/table-lookup.js';
import { commandNameOf, labelOf, parseName, shellWord } from '../../model/table-names.js';
import type { Batch } from './batch.js';
import type { MIRROR_DEFAULTS } from './defaults.js';
import { hasLogin, withLogin } from './logins.js';
import type { MirrorOptions } from './mirror.js';
import { hintsFor, type MirrorProfile } from './profile.js';
import { listRemembered, type MirrorRequest, recordRun, type Remembered } from './remembered.js';
import { type FollowedSchema, listFollowed, markSeen, recordSearch } from './schema.js';

export interface RefreshOptions {
  /** Local tables or schemas. By default, every mirror is refreshed. */
  readonly names?: readonly string[];
  /** Skips the mirrors whose last run ended fewer than this many seconds ago. */
  readonly olderThan?: number;
  /** The profiles that a mirror may name. Plugins define them, so the caller passes them in. */
  readonly profiles: readonly MirrorProfile[];
  /** The setting `mirror.logins`. */
  readonly logins?: readonly string[];
  /** Options that replace the remembered ones, for this refresh only. */
  readonly overrides?: Partial<typeof MIRROR_DEFAULTS> & { readonly full?: boolean };
}

/** Returns the number of mirrors that were selected. Failures go to the batch's reporter. */
export async function refreshMirrors(batch: Batch, options: RefreshOptions): Promise<number> {
  const { names = [], olderThan = -Infinity } = options;
  const isDue = ({ age }: { age: number | null }) => age === null || age >= olderThan;
  const copies = await listRemembered(batch.pool);
  const all = copies.filter((copy, at) => at === 0 || !isSameTable(copy, copies[at - 1]!));
  const selected = new Set(names.length > 0 ? names.flatMap((name) => select(all, name)) : all);

  for (const mirror of [...selected].filter(isDue)) {
    await batch.attempt(labelOf(mirror), async () => {
      try {
        // The operator may have stopped a first run on purpose, so it is not published unasked.
        if (mirror.live || names.length > 0) await refreshOne(batch, mirror, options);
        else batch.reporter.note(labelOf(mirror), howToFinish(mirror));
      } finally {
        if (!batch.signal?.aborted) await recordRun(batch.pool, mirror);
      }
    });
  }
  for (const followed of await listFollowed(batch.pool)) {
    const isNamed = names
      .map(parseName)
      .some(
        ({ schema, name }) =>
          (name ?? '*') === '*' && foldCase(schema) === foldCase(followed.schema),
      );
    if (isDue(followed) && (isNamed || names.length === 0)) {
      await batch.attempt(followed.schema, () => addNewTables(batch, followed, options));
    }
  }
  return selected.size;
}

function isSameTable(a: Remembered, b: Remembered): boolean {
  return a.schema === b.schema && a.name === b.name;
}

/** Returns the mirrors that `SCHEMA`, `SCHEMA.*`, `SCHEMA.TABLE` or `TABLE` names, or throws. */
function select(mirrors: readonly Remembered[], text: string): Remembered[] {
  const { schema, name } = parseName(text);
  const found = selectTables(mirrors, { schema, name: name === '*' ? undefined : name });
  if (found.length > 0) return found;
  const namesakes = name === undefined ? closestTables(mirrors, { name: schema }) : [];
  if (namesakes.length > 0) return namesakes;
  throw new TapwellError('not-found', `There is no mirror \`${text}\`.`, {
    hint: didYouMean(text, mirrors.map(labelOf)) ?? '`tapwell tables` lists the local names.',
  });
}

function howToFinish(mirror: Remembered): string {
  const command = `tapwell mirror --refresh ${commandNameOf(mirror)}`;
  return `Its first run did not finish. Run \`${command}\` to go on.`;
}

async function refreshOne(batch: Batch, listed: Remembered, options: RefreshOptions) {
  // Earlier tables may have taken hours, in which this one may have been dropped or redefined.
  const [mirror, unfinished] = await listRemembered(batch.pool, listed);
  if (mirror === undefined || (listed.live && !mirror.live)) return;
  const { request, schema, name } = mirror;
  if (unfinished && !hasSameRows(unfinished.request, request)) {
    throw new TapwellError('conflict', 'A run with another source or condition has not finished.', {
      hint: `Run \`${commandOf(unfinished)}\` to go on, or add --discard to give it up.`,
    });
  }
  if (request.partial) requireNoProfile(mirror, options.profiles);
  const repeated = optionsOf(request, options);
  await batch.mirror(labelOf(mirror), { ...repeated, as: { schema, name }, refreshes: mirror });
}

function hasSameRows(a: MirrorRequest, b: MirrorRequest): boolean {
  return a.url === b.url && a.where === b.where;
}

/**
 * Refuses a mirror that may have been made with a profile whose name was not stored. A wrong guess
 * would change the columns' types, and either leave derived tables stale or replace them.
 */
function requireNoProfile(mirror: Remembered, profiles: readonly MirrorProfile[]): void {
  const { schema = '', name } = splitListedName(mirror.request.table);
  const profile = profiles.find(
    (each) => hintsFor(each, { schema, name }) ?? hintsFor(each, mirror),
  );
  if (profile === undefined) return;
  const flag = `--profile ${profile.name}`;
  throw new TapwellError(
    'bad-parameter',
    `An earlier release made this mirror, and did not record whether it had ${flag}.`,
    { hint: `Run \`${commandOf(mirror)} ${flag}\` once, or the same without the profile.` },
  );
}

/** Writes the command that makes this mirror, for the operator to paste into a shell. */
function commandOf(mirror: Remembered): string {
  const { url, table, where, key, changedSince, profile } = mirror.request;
  const flags = Object.entries({
    where,
    key: key?.join(),
    'changed-since': changedSince,
    profile,
  }).flatMap(([flag, value]) => (value === undefined ? [] : [` --${flag} ${shellWord(value)}`]));
  return `tapwell mirror ${shellWord(url)} ${shellWord(table)} --as ${commandNameOf(mirror)}${flags.join('')}`;
}

/** Turns a remembered request back into the options of a run, with its login and its profile. */
function optionsOf(
  request: MirrorRequest,
  { logins, profiles, overrides = {} }: RefreshOptions,
): MirrorOptions {
  const { needsLogin, partial, ...remembered } = request;
  const url = withLogin(request.url, logins);
  if (needsLogin && !hasLogin(url)) {
    const example = request.url.replace('//', '//USER:PASSWORD@');
    throw new TapwellError('bad-setting', 'It was mirrored with a login, which is never stored.', {
      hint: `Add ${example} to the setting mirror.logins (TAPWELL_MIRROR_LOGINS).`,
    });
  }
  const profile = profiles.find(({ name }) => name === request.profile);
  if (request.profile !== undefined && profile === undefined) {
    throw new TapwellError('bad-setting', `Its profile \`${request.profile}\` is unknown.`);
  }
  return patch<MirrorOptions>({ ...remembered, url: url.href, profile }, overrides);
}

/** Mirrors the tables that have appeared in a schema. One that was dropped here is not new. */
async function addNewTables(batch: Batch, followed: FollowedSchema, options: RefreshOptions) {
  const { pool } = batch;
  const { id, schema, request, seen } = followed;
  try {
    const repeated = optionsOf(request, options);
    const { tables } = (await batch.findSchema(repeated))!;
    for (const table of tables.filter((name) => !seen.includes(name))) {
      if (!(await listFollowed(pool)).some((other) => other.id === id)) return;
      // The operator may have mirrored the table already, with options of its own.
      const local = { schema, name: splitListedName(table).name };
      const taken = closestTables(await listRemembered(pool), local).some(
        (mirror) =>
          mirror.name === local.name && (mirror.live || !hasSameRows(mirror.request, request)),
      );
      if (taken) await markSeen(pool, id, table);
      else await batch.mirrorMember(id, { ...repeated, table, as: { schema } });
    }
  } finally {
    if (!batch.signal?.aborted) await recordSearch(pool, id);
  }
}
