/** Stores how each mirror was made, so that a refresh can repeat the run. Credentials are left out. */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../../base/errors.js';
import type { Queryable } from '../../db/pool.js';
import type { TableName } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import type { Copy } from './copy.js';
import type { MIRROR_DEFAULTS } from './defaults.js';
import { hasLogin } from './logins.js';
import type { MirrorOptions } from './mirror.js';
import { addressOf, parseServiceUrl } from './service.js';

/** The options of a run that a refresh uses again. */
export interface MirrorRequest extends Partial<typeof MIRROR_DEFAULTS> {
  readonly url: string;
  readonly table: string;
  readonly where?: string;
  readonly key?: readonly string[];
  readonly changedSince?: string;
  /** The profile's name. */
  readonly profile?: string;
  /** True if the run logged in. Without the login, the service might show fewer rows. */
  readonly needsLogin?: boolean;
  /** True if release 0.1.0 made the mirror, which stored only the URL, table and condition. */
  readonly partial?: boolean;
}

export interface Remembered extends TableName {
  /** The id of the copy. */
  readonly id: number;
  readonly request: MirrorRequest;
  /** False until the mirror's first run has finished. */
  readonly live: boolean;
  /** The seconds since a run finished or a refresh failed, or null if that is not known. */
  readonly age: number | null;
}

export function requestOf(options: MirrorOptions): MirrorRequest {
  const { table, where, key, changedSince, pageSize, retries, retryDelay, timeout } = options;
  const url = parseServiceUrl(options.url);
  return {
    ...{ url: addressOf(url), table, where, key, changedSince },
    ...{ pageSize, retries, retryDelay, timeout },
    profile: options.profile?.name,
    needsLogin: hasLogin(url),
  };
}

export async function saveRequest(client: Queryable, { id }: Copy, request: MirrorRequest) {
  await client.query('UPDATE tapwell.mirror_copies SET request = $2 WHERE id = $1', [id, request]);
}

/** Restarts the wait for a mirror's next scheduled refresh. */
export async function recordRun(client: Queryable, { id }: Pick<Copy, 'id'>): Promise<void> {
  await client.query(
    'UPDATE tapwell.mirror_copies SET last_run = clock_timestamp() WHERE id = $1',
    [id],
  );
}

/**
 * Lists the copies of all tables, or of one, with a table's published copy first. A copy whose
 * table has been dropped, renamed or replaced is left out.
 */
export async function listRemembered(client: Queryable, table?: TableName): Promise<Remembered[]> {
  const { rows } = await client.query<Remembered>(
    `SELECT id, schema_name AS schema, table_name AS name, relation IS NOT NULL AS live,
       extract(epoch FROM clock_timestamp() - last_run)::float8 AS age,
       coalesce(request, jsonb_strip_nulls(jsonb_build_object(
         'url', plan #> '{subject,service}', 'table', plan #> '{subject,table}',
         'where', plan #> '{subject,where}', 'partial', true))) AS request
     FROM tapwell.mirror_copies
     WHERE (relation IS NULL OR relation = to_regclass(format('%I.%I', schema_name, table_name)))
       AND ($1::text IS NULL OR (schema_name, table_name) = ($1, $2))
     ORDER BY schema_name COLLATE "C", table_name COLLATE "C", live DESC`,
    [table?.schema, table?.name],
  );
  return rows;
}

/** Throws if a mirror has been dropped, replaced or given other options since it was listed. */
export async function requireUnchanged(client: Queryable, mirror: Remembered): Promise<void> {
  const [now] = await listRemembered(client, mirror);
  const unchanged = now?.live === mirror.live && isDeepStrictEqual(now.request, mirror.request);
  if (unchanged) return;
  throw new TapwellError('conflict', `${labelOf(mirror)} was dropped or changed meanwhile.`);
}
