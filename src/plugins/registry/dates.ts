/**
 * Keeps the times at which the registry record was created and last changed. A registry notices a
 * change only by the second of them, so both are stored: they must be the same after a restart, and
 * on every server of a database.
 */
import type { Queryable } from '../../db/pool.js';

export interface RecordDates {
  readonly created: Date;
  readonly updated: Date;
}

/**
 * Returns the dates of the record whose content has this digest. A new digest counts as a change,
 * and always gets a later second than the one before.
 */
export async function datesOf(database: Queryable, digest: string): Promise<RecordDates> {
  await database.query(
    `UPDATE tapwell.installation SET record_digest = $1,
       record_created = coalesce(record_created, date_trunc('second', now())),
       record_updated = greatest(record_updated + interval '1 second', date_trunc('second', now()))
     WHERE record_digest IS DISTINCT FROM $1`,
    [digest],
  );
  const { rows } = await database.query<RecordDates>(
    'SELECT record_created AS created, record_updated AS updated FROM tapwell.installation',
  );
  return rows[0]!;
}
