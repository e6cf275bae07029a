/** Defines the lock that lets only one process at a time set up a database. */
import { sql } from '../base/sql.js';

/**
 * Takes the lock until the transaction ends. Without it, two processes that migrate the schema or
 * alter the same role at the same moment would fail.
 */
export const SET_UP_LOCK = sql`SELECT pg_advisory_xact_lock(hashtext('tapwell set-up'))`;
