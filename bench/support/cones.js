// Generates small cone searches at random positions, both as ADQL and as plain SQL.
import assert from 'node:assert/strict';
import { randomFrom } from '../soak-tasks.js';
import { syncUrl, withClient } from './client.js';
import { SPOINT } from './stars.js';

const SQUARE_DEGREES = 41_253;
const ROWS_IN_A_CONE = 3;
const random = randomFrom(1);

/** Returns a radius that finds the same number of rows whatever the catalogue's size. */
export function radiusFor({ rows }) {
  return Number(Math.sqrt((ROWS_IN_A_CONE * SQUARE_DEGREES) / rows / Math.PI).toPrecision(3));
}

/** Centres avoid the poles and RA 0, so that the plain SQL need not handle them. */
const nextCentre = () => ({ ra: 10 + 340 * random(), dec: 120 * random() - 60 });

function coneUrl(tapUrl, table, { ra, dec }, radius) {
  const test = `1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', ${ra}, ${dec}, ${radius}))`;
  return syncUrl(tapUrl, `SELECT * FROM ${table} WHERE ${test}`, { FORMAT: 'votable/td' });
}

/**
 * Returns the cheapest SQL that uses the table's index. The client computes `variables` from `:ra`
 * and `:dec`, and numbers are quoted, because arithmetic and casts take PostgreSQL longer to plan.
 */
export async function plainCone(site, { geometry, table }, radius) {
  const select = `SELECT * FROM ${table} WHERE`;
  if (geometry === 'pgsphere') {
    return { variables: {}, sql: `${select} ${SPOINT} <@ scircle '<(:ra d, :dec d), ${radius}d>'` };
  }
  const [{ key }] = await site.query(
    'SELECT pg_get_indexdef(indexrelid, 1, true) AS key FROM pg_index WHERE indrelid = $1::regclass',
    [table],
  );
  const height = Number(/\/ '?([\d.]+)/.exec(key)[1]);
  const zoneOf = (dec) => `int((${dec} + 90) / ${height}) - ${90 / height}`;
  const steps = Array.from({ length: Math.ceil((2 * radius) / height) + 1 }, (_, i) => i);
  const zones = steps.map((i) => [
    `zone${i}`,
    zoneOf(`:dec + ${Math.min(i * height - radius, radius)}`),
  ]);
  // pgbench has no cosine. The first two terms of its series always give a slightly smaller value.
  const reach = `${1.01 * radius} / (1 - :dec * :dec / 6565.0)`;
  return {
    variables: { ...Object.fromEntries(zones), west: `:ra - ${reach}`, east: `:ra + ${reach}` },
    sql: `${select} floor(dec / '${height}') = ANY ('{${zones.map(([name]) => `:${name}`)}}')
      AND ra - '360' * floor(floor(ra) / '360') BETWEEN ':west' AND ':east'
      AND sind(dec) * sind(':dec') + cosd(dec) * cosd(':dec') * cosd(ra - ':ra') > cosd('${radius}')`,
  };
}

/** Returns a pgbench script that draws its centres from the same area as `nextCentre`. */
export function pgbenchScript({ variables, sql }) {
  const random = 'random(0, 1000000000) / 1e9';
  const all = { ra: `10 + 340 * ${random}`, dec: `120 * ${random} - 60`, ...variables };
  const settings = Object.entries(all).map(([name, value]) => `\\set ${name} ${value}\n`);
  return `${settings.join('')}${sql};\n`;
}

/** Runs the plain SQL for one centre, as pgbench would. */
async function runPlain(site, { variables, sql }, centre) {
  const fill = (text, values) => text.replace(/:(\w+)/g, (_, name) => values[name]);
  const list = Object.entries(variables).map(
    ([name, value]) => `${fill(value, centre)} AS ${name}`,
  );
  const [values] = await site.query(`SELECT ${list.join().replaceAll('int(', 'floor(')}`);
  return site.query(fill(sql, { ...centre, ...values }));
}

export function idsIn(votable) {
  return Array.from(votable.matchAll(/<TR>\s*<TD>(\d+)/g), ([, id]) => id).sort();
}

/** Throws unless the service and the plain SQL find the same rows in some cones. */
export function checkCones(site, tapUrl, { table, plain, radius }) {
  return withClient(tapUrl, async (client) => {
    for (let i = 0; i < 25; i++) {
      const centre = nextCentre();
      const rows = await runPlain(site, plain, centre);
      const found = idsIn(await client.get(coneUrl(tapUrl, table, centre, radius)));
      assert.deepEqual(found, rows.map((row) => String(row.source_id)).sort());
    }
  });
}

/**
 * Sends cone searches on several connections while `goesOn` returns true, and returns their times.
 */
export async function sendCones(tapUrl, { table, radius }, connections, goesOn) {
  const times = [];
  const send = async (client) => {
    while (goesOn()) {
      const started = performance.now();
      const body = await client.get(coneUrl(tapUrl, table, nextCentre(), radius));
      times.push((performance.now() - started) / 1000);
      assert.ok(body.trimEnd().endsWith('</VOTABLE>'), 'The answer is cut short.');
    }
  };
  await Promise.all(Array.from({ length: connections }, () => withClient(tapUrl, send)));
  return times;
}
