// Times an ADQL query on the embedded database beside an expert's SQL on pgSphere and q3c, and
// checks the rows of both.
import assert from 'node:assert/strict';
import { form, withClient } from './client.js';
import { atMost, seconds } from './report.js';
import { medians, timed } from './timing.js';

/** The expert talks to the database directly, so this is added for the HTTP request. */
const HTTP_SECONDS = 0.005;
/** Quick queries are repeated for about this long, after a warm-up of the same length. */
const LEAST_SECONDS = 1;

/**
 * `expert` is a site with pgSphere, or undefined. `expected` holds rows of numbers, which are
 * compared in any order.
 */
export function compareWithExpert({ tapUrl, expert, report, runs }, name, { adql, sql, expected }) {
  return withClient(tapUrl, async (client) => {
    const request = form(adql, { FORMAT: 'csv', MAXREC: 1e6 });
    const ours = () => client.send('POST', `${tapUrl}/sync`, request);
    const lines = (await ours()).body.split(/\r?\n/).slice(1, -1);
    const cells = lines.map((line) => line.split(',').map((cell) => (cell === '' ? null : cell)));
    assertSameRows(cells, expected, `${name}: Tapwell gave wrong rows.`);
    const measures = { ours: () => timed(ours) };
    if (expert) {
      assertSameRows(await expert.query(sql), expected, `${name}: the expert got other rows.`);
      measures.theirs = () => timed(() => expert.query(sql));
    }
    const repeats = Math.min(Math.floor(LEAST_SECONDS / (await measures.ours())), 100);
    await medians(repeats, measures);
    const times = await medians(Math.max(runs, repeats), measures);
    if (!expert) return report.state(name, seconds(times.ours).text);
    report.compare(
      name,
      seconds(times.ours),
      'expert',
      seconds(times.theirs + HTTP_SECONDS),
      atMost(1.5),
    );
  });
}

function assertSameRows(actual, expected, message) {
  const lineOf = (row) =>
    Object.values(row)
      .map((cell) => (cell === null ? '' : Number(Number(cell).toPrecision(10))))
      .join();
  assert.deepEqual(actual.map(lineOf).sort(), expected.map(lineOf).sort(), message);
}

/** Returns the site if it has both extensions. Otherwise it notes that there is no comparison. */
export async function expertOf(site, report) {
  const found = await site.query(`SELECT FROM pg_extension WHERE extname IN ('pg_sphere', 'q3c')`);
  if (found.length === 2) return site.query('SET jit = off').then(() => site);
  report.note("Skipped the expert's SQL: it needs a --database-url with pgSphere and q3c.");
  return undefined;
}
