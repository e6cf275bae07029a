// Tests a catalogue that is partitioned by declination over two postgres_fdw shards.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cluster, clusterDirectory } from '../../src/db/embedded/cluster.js';
import { findPrograms } from '../../src/db/embedded/programs.js';
import { Site } from '../support/site.js';
import { uploadForm } from '../support/uploads.js';

const TABLE = 'cat.sky (id int, ra float8, "dec" float8)';
const BOUNDS = { south: 'FROM (MINVALUE) TO (0)', north: 'FROM (0) TO (MAXVALUE)' };
/** One at every whole degree, off the poles. */
const STARS = Array.from({ length: 360 * 179 }, (_, id) => [
  id,
  id % 360,
  Math.floor(id / 360) - 89,
]);

const shards = {};
let site, server, role;

async function startShard(name) {
  const shard = (shards[name] = await Site.create());
  shard.dataDir = shard.directory;
  const programs = await findPrograms(clusterDirectory(shard.dataDir));
  await new Cluster(programs, shard.dataDir).ensureRunning({ durable: false });
  await shard.query(`CREATE SCHEMA cat; CREATE TABLE ${TABLE};
    INSERT INTO cat.sky SELECT id, id % 360, id / 360 - 89 FROM generate_series(0, ${STARS.length - 1}) AS id
      WHERE (id / 360 < 89) = ${name === 'south'};
    CREATE ROLE reader LOGIN PASSWORD 'shard secret';
    GRANT USAGE ON SCHEMA cat TO reader; GRANT SELECT ON cat.sky TO reader;
    ALTER ROLE reader SET log_statement = 'all'; ALTER ROLE reader SET log_min_messages = 'log'`);
}

beforeAll(async () => {
  site = await Site.create();
  server = await site.serve();
  for (const name of Object.keys(BOUNDS)) await startShard(name);
  role = (await site.query('SELECT query_role FROM tapwell.installation')).rows[0].query_role;
  await site.query(`CREATE EXTENSION postgres_fdw; CREATE SCHEMA cat;
    CREATE TABLE ${TABLE} PARTITION BY RANGE ("dec")`);
  for (const [name, bounds] of Object.entries(BOUNDS)) {
    const { port } = new URL(shards[name].databaseUrl);
    await site.query(`
      CREATE SERVER ${name} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '127.0.0.1',
        port '${port}', dbname 'postgres', fetch_size '10000', async_capable 'true');
      CREATE FOREIGN TABLE cat.${name} PARTITION OF cat.sky FOR VALUES ${bounds}
        SERVER ${name} OPTIONS (table_name 'sky')`);
  }
});
afterAll(() => Promise.all([site, ...Object.values(shards)].map((each) => each.remove())));

/** Gives the rows, and for each shard that was reached the SELECT that it got. */
async function watch(query) {
  const logs = () =>
    Promise.all(
      Object.values(shards).map(({ dataDir }) =>
        readFile(join(dataDir, 'postgres/server.log'), 'utf8'),
      ),
    );
  const before = await logs();
  const rows = await server.rows(query);
  const added = (await logs()).map((log, i) => [
    Object.keys(shards)[i],
    log.slice(before[i].length),
  ]);
  const reached = added.filter(([, log]) => log.includes('START TRANSACTION'));
  return {
    rows,
    remote: Object.fromEntries(reached.map(([name, log]) => [name, /SELECT .*/.exec(log)[0]])),
  };
}

function idsWithin(lon, lat, radius) {
  const [sin, cos] = [Math.sin, Math.cos].map((f) => (degrees) => f((degrees * Math.PI) / 180));
  return STARS.filter(
    ([, ra, dec]) => sin(dec) * sin(lat) + cos(dec) * cos(lat) * cos(ra - lon) > cos(radius),
  ).map(([id]) => [id]);
}

test('publish asks for the user mapping and the sky index, and finds them once they are made', async () => {
  const { code, stderr } = await site.run(['publish', 'cat.sky']);
  expect(code).toBe(0);
  expect(stderr).toContain(`until ${role} or PUBLIC has a user mapping`);
  const [index] = /CREATE INDEX[^;]*/.exec(stderr);
  await site.query(index);
  for (const [name, shard] of Object.entries(shards)) {
    await shard.query(`${index}; ANALYZE`);
    await site.query(`CREATE USER MAPPING FOR ${role} SERVER ${name}
      OPTIONS (user 'reader', password 'shard secret')`);
  }
  const again = await site.run(['publish', 'cat.sky']);
  expect([again.stdout, again.stderr]).toEqual([expect.stringContaining('sky index (zones)'), '']);
});

test.each([
  [120.3, 40.2, 2.2, ['north']],
  [0.2, -50.4, 3.1, ['south']],
  [200.1, 0.3, 2.4, ['south', 'north']],
  [10, 88.6, 2.9, ['north']],
])('a cone at %d, %d of radius %d is filtered on %j alone', async (lon, lat, radius, touched) => {
  for (const cone of [
    `CONTAINS(POINT(ra, dec), CIRCLE(${lon}, ${lat}, ${radius})) = 1`,
    `DISTANCE(ra, dec, ${lon}, ${lat}) < ${radius}`,
  ]) {
    const { rows, remote } = await watch(`SELECT id FROM cat.sky WHERE ${cone} ORDER BY id`);
    expect(rows).toEqual(idsWithin(lon, lat, radius));
    expect(Object.keys(remote)).toEqual(touched);
    // Without a filter left to apply here, the positions need not travel.
    for (const select of Object.values(remote)) {
      expect(select).toMatch(/^SELECT id FROM cat.sky WHERE /);
      expect(select).toMatch(/sind\(/);
      expect(select).toMatch(/floor\(/);
    }
  }
});

test('an upload is matched against both shards', async () => {
  const query = `SELECT s.id FROM TAP_UPLOAD.t JOIN cat.sky AS s
    ON DISTANCE(t.x, t.y, s.ra, s.dec) < 0.3 ORDER BY 1`;
  const form = uploadForm(query, { t: 'x,y\n10.1,-20.1\n30.1,40.1\n' }, { FORMAT: 'json' });
  const { data } = await (await server.post('/tap/sync', form)).json();
  expect(data).toEqual([...idsWithin(10.1, -20.1, 0.3), ...idsWithin(30.1, 40.1, 0.3)]);
});

test('a dead shard fails the queries that need it, and no others', async () => {
  await shards.south.signalDatabase('SIGKILL');
  const cone = (lat) => `SELECT id FROM cat.sky WHERE DISTANCE(ra, dec, 10, ${lat}) < 0.5`;
  expect((await server.sync(cone(-30))).status).toBe(503);
  expect(await server.rows(cone(30))).toEqual(idsWithin(10, 30, 0.5));
});
