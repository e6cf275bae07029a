/** Mirrors the tables that SOAR's clients search. Those that the source lacks are derived here. */
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../../../base/errors.js';
import { labelOf } from '../../../model/table-names.js';
import { isFailure, ServiceFailure } from '../../../publish/mirror/failure.js';
import { mirrorTable } from '../../../publish/mirror/mirror.js';
import { SOAR_PROFILE } from '../archive/mirror.js';
import type { SoarTable } from '../archive/tables.js';
import * as soar from '../archive/tables.js';
import type { Remote } from './source.js';

/** This advice of the mirror is about flags that `soar sync` does not have. */
const MIRROR_ADVICE = /^Paging by|--full/;
const DISCARD_ADVICE = ', or add --discard to give up';

export interface CatalogueCopy {
  readonly tables: number;
  readonly rows: number;
  readonly fetched: number;
  /** Names the tables that the source does not have. */
  readonly absent: readonly string[];
  /** Has a sentence for each table that could not be brought up to date. */
  readonly failures: readonly string[];
}

export type OnRows = (table: string, rows: number, total: number) => void;

/** Throws if the files or the items cannot be copied. Another table's failure is only reported. */
export async function copyCatalogue(
  pool: pg.Pool,
  remote: Remote,
  onRows: OnRows,
): Promise<CatalogueCopy> {
  const copy = { tables: 0, rows: 0, fetched: 0, absent: [] as string[], failures: [] as string[] };

  async function mirror(table: SoarTable): Promise<void> {
    const label = labelOf(table);
    const { rows, fetched } = await mirrorTable(pool, {
      ...remote,
      url: `${remote.root}/tap`,
      table: label,
      as: { schema: table.schema, name: table.name },
      profile: SOAR_PROFILE,
      onNote: (note) => (MIRROR_ADVICE.test(note) ? undefined : remote.onNote(`${label}: ${note}`)),
      onProgress: (done, total) => onRows(label, done, total),
    }).catch((cause: unknown) => {
      if (!(cause instanceof TapwellError)) throw cause;
      if (cause instanceof ServiceFailure && cause.kind === 'refused') throw cause;
      const reason = `${label}: ${cause.message.replace(DISCARD_ADVICE, '')}`;
      throw new TapwellError(cause.code, reason, { cause });
    });
    copy.tables++;
    copy.rows += rows;
    copy.fetched += fetched;
  }

  async function mirrorIfPresent(table: SoarTable): Promise<void> {
    await mirror(table).catch((error: unknown) => {
      if (!isFailure(error, 'refused')) throw error;
      copy.absent.push(labelOf(table));
    });
  }

  // The items come first, so that they need not be derived from the files and then replaced.
  const others = [soar.SOOP_NAMES, soar.ORBIT_DISTANCES, soar.ORBIT_VECTORS];
  for (const { items, headers } of soar.BRANCHES) {
    await mirrorIfPresent(items);
    // A derived item view has ids of its own, which would not join the source's FITS views.
    if (!copy.absent.includes(labelOf(items))) others.push(...headers.values());
  }
  await mirror(soar.PUBLIC_FILES);
  for (const table of others) {
    await mirrorIfPresent(table).catch((error: unknown) => {
      if (!['upstream-failed', 'conflict'].includes(codeOf(error) ?? '')) throw error;
      copy.failures.push(messageOf(error));
    });
  }
  return copy;
}
