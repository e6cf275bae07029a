/** Logs the text of queries that were slow or failed, if the setting `queryLog` asks for that. */
import type { Logger } from '../base/log.js';
import type { Settings } from '../config/settings.js';
import { toTapwellError } from '../db/errors.js';

/** A query may be megabytes long, and its start is enough to recognise it. */
const MAX_LOGGED_LENGTH = 10_000;

export interface FinishedQuery {
  readonly adql: string;
  readonly seconds: number;
  /** Holds what the query failed with, if it did. */
  readonly thrown?: unknown;
}

/** `log` should already carry the id of the request or job. */
export function logQuery(
  log: Pick<Logger, 'warn'>,
  { queryLog: { failed: logsFailures, slowSeconds = Infinity } }: Settings,
  { adql, seconds, thrown }: FinishedQuery,
): void {
  const error = thrown === undefined ? undefined : toTapwellError(thrown);
  // A query that its user gave up on has not failed, but it may have been slow.
  const failed = error !== undefined && error.code !== 'aborted';
  if (!(failed && logsFailures) && seconds < slowSeconds) return;
  log.warn(
    {
      query: adql.slice(0, MAX_LOGGED_LENGTH),
      queryLength: adql.length > MAX_LOGGED_LENGTH ? adql.length : undefined,
      ms: Math.round(seconds * 1000),
      error: error?.code,
      reason: error?.message,
    },
    failed ? 'failed query' : 'slow query',
  );
}
