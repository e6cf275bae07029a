/**
 * Sets the PostgreSQL parameters that Tapwell relies on, at the start of each session. A server,
 * database or role may have other defaults, which would otherwise fail jobs or change results.
 * Parameters that only tune the planner, memory, storage or logging stay as the operator set them.
 */
import type pg from 'pg';
import { identifier, join, sql, text } from '../base/sql.js';

const REQUIRED = {
  // Tapwell has its own time limits. A job runs for hours, and a slow client idles a transaction.
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  tcp_user_timeout: '0',
  exit_on_error: 'off',
  // Concurrent statements on jobs and the catalogue must see each other's commits, and not fail.
  default_transaction_isolation: 'read committed',
  default_transaction_read_only: 'off',
  default_transaction_deferrable: 'off',
  default_table_access_method: 'heap',
  // Values are read and written as text in these forms.
  client_encoding: 'UTF8',
  timezone: 'UTC',
  timezone_abbreviations: 'Default',
  datestyle: 'ISO, YMD',
  intervalstyle: 'postgres',
  extra_float_digits: '1',
  bytea_output: 'hex',
  xmlbinary: 'base64',
  xmloption: 'content',
  client_min_messages: 'warning',
  // These change what SQL means, or which rows it returns.
  standard_conforming_strings: 'on',
  array_nulls: 'on',
  transform_null_equals: 'off',
  gin_fuzzy_search_limit: '0',
  row_security: 'on',
  // Sky indexes are recognised by the text of their definitions.
  quote_all_identifiers: 'off',
};

/** Not every version of PostgreSQL has these. */
const NEWER = {
  idle_session_timeout: '0',
  transaction_timeout: '0',
  // TAP_SCHEMA is made of views.
  restrict_nonsystem_relation_kind: '',
};

/** Only a superuser may set this. With `replica`, no trigger or foreign key would act. */
const PRIVILEGED = { session_replication_role: 'origin' };

const SET_REQUIRED = join(
  Object.entries(REQUIRED).map(([name, value]) => sql`SET ${identifier(name)} = ${text(value)}`),
  sql`; `,
);

function setWhere(condition: string, parameters: Readonly<Record<string, string>>): string {
  const rows = Object.entries(parameters).map(
    ([name, value]) => sql`(${text(name)}, ${text(value)})`,
  );
  return `SELECT set_config(name, value, false) FROM (VALUES ${join(rows)}) AS wanted (name, value)
    WHERE ${condition}`;
}

const SET_OTHERS = [
  setWhere('current_setting(name, true) IS NOT NULL', NEWER),
  setWhere(`current_setting('is_superuser') = 'on'`, PRIVILEGED),
].join('; ');

/** Applies the settings, and then runs the statements in `setup`, which may override them. */
export async function applySessionSettings(client: pg.ClientBase, setup = ''): Promise<void> {
  // This comes alone, since a replica refuses any SELECT in a transaction that began serializable.
  await client.query(SET_REQUIRED);
  await client.query(`${SET_OTHERS}; ${setup}`);
}
