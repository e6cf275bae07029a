import { sql } from '../base/sql.js';

/**
 * Makes servers and commands that set up one database take turns, until the transaction ends.
 * Two that migrate, or alter one role, at the same moment would fail.
 */
export const SET_UP_LOCK = sql`SELECT pg_advisory_xact_lock(hashtext('tapwell set-up'))`;
