// Provides slow tables and stalled clients, and counts the queries that the database is running.
import { connect } from 'node:net';

/** `slow.nap` sleeps for ten minutes; `slow.series` counts to ten million in wide rows. */
export async function addSlowTables(server) {
  const n = { name: 'n', datatype: 'int' };
  await server.view('slow.nap', [n], 'SELECT 1 AS n FROM pg_sleep(600)');
  await server.view(
    'slow.series',
    [n, { name: 'pad', datatype: 'char', arraysize: '*' }],
    `SELECT n, repeat('x', 100) AS pad FROM (SELECT generate_series(1, 10000000) AS n) AS s`,
  );
}

/** Counts the query connections that are in a statement or a transaction. */
export async function busyBackends(db) {
  const { rows } = await db.query(`SELECT count(*)::int AS n FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'tapwell query' AND state <> 'idle'`);
  return rows[0].n;
}

/** Sends a request and then neither reads nor writes. */
export function stalledClient(url, request) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  socket.pause().write(request);
  return socket;
}

export const syncRequest = (query, format = 'csv') =>
  `GET /tap/sync?${new URLSearchParams({ LANG: 'ADQL', FORMAT: format, QUERY: query })} HTTP/1.1\r\n` +
  'Host: localhost\r\n\r\n';
