/** Chooses the archive that a sync copies from, and lists its files there or in the local copy. */
import type pg from 'pg';
import { TapwellError } from '../../../base/errors.js';
import { sql } from '../../../base/sql.js';
import { quoteString } from '../../../model/identifiers.js';
import { findCopies } from '../../../publish/mirror/copy.js';
import { MIRROR_DEFAULTS } from '../../../publish/mirror/defaults.js';
import type { RetryOptions } from '../../../publish/mirror/failure.js';
import { withServiceOf } from '../../../publish/mirror/mirror.js';
import { relationName } from '../archive/archive.js';
import { SOAR_PROFILE } from '../archive/mirror.js';
import { BRANCHES, PUBLIC_FILES } from '../archive/tables.js';
import type { FileLister, ListedFile } from './selection.js';

const ROOT_PATH = '/soar-sl-tap';
const ESA = `https://soar.esac.esa.int${ROOT_PATH}`;

export interface Remote extends RetryOptions {
  /** The URL above the archive's `/tap` and `/data`, without a final slash. */
  readonly root: string;
  readonly timeout: number;
}

/** Accepts the archive's root, its `/tap` or `/data`, or only its host. */
export function parseRoot(given: string): string {
  const url = URL.canParse(given) ? new URL(given) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol)) {
    throw new TapwellError('bad-parameter', '--from takes an http or https URL.', {
      hint: `For example: ${ESA}`,
    });
  }
  url.pathname = url.pathname.replace(/(\/+(tap|data))?\/*$/, '') || ROOT_PATH;
  [url.search, url.hash] = ['', ''];
  return url.href;
}

/** Returns the archive that the catalogue was copied from, even if that copy is unfinished. */
export async function rememberedRoot(pool: pg.Pool): Promise<string | undefined> {
  for (const { schema, name } of [PUBLIC_FILES, ...BRANCHES.map(({ items }) => items)]) {
    const copies = await findCopies(pool, { schema, name });
    const copy = copies.find(({ live }) => live) ?? copies[0];
    if (copy !== undefined) return parseRoot(copy.plan.subject.service);
  }
  return undefined;
}

export async function chooseRoot(pool: pg.Pool, given: string | undefined): Promise<string> {
  return given === undefined ? ((await rememberedRoot(pool)) ?? ESA) : parseRoot(given);
}

/** Leaves out the rows that a scan added, since the archive does not have their files. */
export function localLister(pool: pg.Pool): FileLister {
  return async (condition) => {
    const { rows } = await pool.query<ListedFile>(sql`
      SELECT file_name AS name, file_size::float8 AS size FROM ${relationName(PUBLIC_FILES)}
      WHERE ${condition} AND NOT EXISTS (SELECT FROM tapwell.soar_unlisted WHERE name = file_name)`);
    return rows;
  };
}

/** Asks the archive itself. SOAR may cut a result short, so only an empty page ends the list. */
export function remoteLister(remote: Remote): FileLister {
  const { pageSize } = MIRROR_DEFAULTS;
  return (condition) =>
    withServiceOf(
      { ...remote, url: `${remote.root}/tap`, profile: SOAR_PROFILE },
      async (service) => {
        const files: ListedFile[] = [];
        for (;;) {
          const last = files.at(-1)?.name;
          const { rows } = await service.select(
            `SELECT TOP ${pageSize} file_name, file_size FROM soar.v_public_files WHERE ${condition}` +
              `${last === undefined ? '' : ` AND file_name > ${quoteString(last)}`} ORDER BY file_name`,
            pageSize,
          );
          if (rows.length === 0 || rows.at(-1)?.[0] === last) return files;
          for (const [name, size] of rows)
            files.push({ name: name!, size: size ? Number(size) : null });
        }
      },
    );
}
