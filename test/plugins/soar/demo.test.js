// Tests the generated SOAR archive. The tests share one archive, and the last ones replace its
// rows.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SOAR_PROFILE } from '../../../src/plugins/soar/archive/mirror.js';
import { ORBIT_DISTANCES, SOAR_TABLES } from '../../../src/plugins/soar/archive/tables.js';
import { SOAR_EXAMPLES } from '../../../src/plugins/soar/demo/examples.js';
import { generatedSize } from '../../../src/plugins/soar/demo/files.js';
import { mirrorTable } from '../../../src/publish/mirror/mirror.js';
import { createDatabase } from '../../support/database.js';
import { eventually, finalPhase, textOf } from '../../support/server.js';
import { busyBackends } from '../../support/slow.js';
import { byId, fileRow, startSoar } from './support.js';

let db, demo, twin;

beforeAll(async () => {
  db = await createDatabase();
  // The twin has its own folder of results, so it must run no job.
  [demo, twin] = await Promise.all(
    [1, 0].map((workers) => startSoar({ db, demo: true, limits: { workers } })),
  );
});

afterAll(async () => {
  await Promise.all([demo.close(), twin.close()]);
  await db.drop();
});

const one = async (query, parameters, server = demo) =>
  (await server.select(query, parameters))[0][0];

describe('the generated archive', () => {
  test('is loaded once by two servers that start together', async () => {
    const [[rows, names]] = await twin.select(
      'SELECT COUNT(*), COUNT(DISTINCT file_name) FROM v_public_files',
    );
    expect(rows).toBeGreaterThan(5000);
    expect(names).toBe(rows);
  });

  test('fills every table but the restricted one, and says that it is generated', async () => {
    const { tables } = await demo.context.queryContext.catalog.current();
    const ours = tables.filter(({ schema }) => ['soar', 'time_series'].includes(schema));
    expect(ours.filter(({ rowCount }) => !rowCount).map(({ name }) => name)).toEqual([
      'v_telemetry_item',
    ]);
    expect(ours.filter(({ description }) => description.includes('Generated'))).toHaveLength(34);
    expect(await one('SELECT COUNT(*) FROM instrument')).toBe(10);
    for (const { query } of SOAR_EXAMPLES) expect(await demo.rows(query)).not.toEqual([]);
    expect(await textOf(`${demo.url}/tap/examples`)).toContain(SOAR_EXAMPLES[0].name);
  });

  test('is consistent', async () => {
    expect(
      await demo.select(`SELECT MAX(file_name) FROM v_public_files WHERE data_type = 'SCI' GROUP BY item_id
        EXCEPT SELECT filename FROM v_sc_data_item`),
    ).toEqual([]);
    expect(
      await demo.select(`SELECT DISTINCT COUNT(dimension_index) FROM v_sc_data_item AS i
        LEFT JOIN v_spi_sc_fits AS f ON f.data_item_oid = i.data_item_oid AND f.filename = i.filename
        WHERE instrument = 'SPICE' GROUP BY data_item_id`),
    ).toEqual([[4]]);
  });

  test.each(['CDF', 'FITS', 'BIN'])('serves a %s file of the listed size', async (format) => {
    const [[id, size]] = await demo.select(
      `SELECT TOP 1 data_item_id, filesize FROM v_sc_data_item WHERE file_format = '${format}'`,
    );
    const [first, second] = await Promise.all(
      [demo, twin].map(async (server) =>
        Buffer.from(await (await server.data(byId(id))).arrayBuffer()),
      ),
    );
    expect([first.length, first.equals(second)]).toEqual([size, true]);
    expect(String(first)).toContain('This is not an observation');
  });

  test('takes 30 February as the start of March, for date_average alone', async () => {
    const count = (condition) => one(`SELECT COUNT(*) FROM v_eui_sc_fits WHERE ${condition}`);
    expect(await count("date_average>'2022-02-30T12:00:00'")).toBe(
      await count("date_average>='2022-03-01'"),
    );
    expect(await count("date_average<='2022-02-30'")).toBe(
      await count("date_average<'2022-03-01'"),
    );
    await expect(count("date_begin>='2022-02-30'")).rejects.toThrow(/^400/);
  });
});

describe('a search by distance', () => {
  const within = (range) => ({ REQUEST: 'doQueryFilteredByDistance', [`DISTANCE(${range})`]: '' });
  const DAY =
    "level='L2' AND descriptor='eui-fsi174-image' AND begin_time BETWEEN '2023-04-27' AND '2023-04-28'";

  test('stops reading the orbit when its query or job is aborted', async () => {
    const form = { LANG: 'ADQL', QUERY: 'SELECT * FROM v_sc_data_item', ...within('0.45,0.46') };
    const blocked = (count) => eventually(async () => (await busyBackends(db)) === count);
    const locker = await db.pool.connect();
    try {
      await locker.query(`BEGIN; LOCK ${ORBIT_DISTANCES.schema}.${ORBIT_DISTANCES.name}`);
      const client = new AbortController();
      const pending = demo.post(`${demo.root}/tap/sync`, form, { signal: client.signal });
      await blocked(1);
      client.abort();
      await expect(pending).rejects.toThrow();
      await blocked(0);

      const { headers } = await demo.post(`${demo.root}/tap/async`, { ...form, PHASE: 'RUN' });
      await blocked(1);
      await demo.post(`${headers.get('location')}/phase`, { PHASE: 'ABORT' });
      await blocked(0);
    } finally {
      await locker.query('ROLLBACK');
      locker.release();
    }
  });

  test.each([
    `SELECT COUNT(*) FROM v_sc_data_item WHERE ${DAY}`,
    `SELECT COUNT(*) FROM soar.v_sc_data_item WHERE ${DAY} OR 1 = 0`,
    `SELECT COUNT(*) FROM (SELECT * FROM v_sc_data_item WHERE ${DAY}) AS x`,
    `WITH x AS (SELECT * FROM v_sc_data_item WHERE ${DAY}) SELECT COUNT(*) FROM x`,
    `SELECT COUNT(*) FROM v_eui_sc_fits AS f JOIN v_sc_data_item AS i USING (data_item_oid, level)
       WHERE dimension_index = 1 AND ${DAY}`,
  ])('halves the day in %s', async (query) => {
    expect([await one(query), await one(query, within('0.45,0.46'))]).toEqual([96, 48]);
  });

  test('keeps just the points of the orbit that are in the range', async () => {
    const orbit = 'SELECT epoch FROM v_solo_anc_socorbit_1';
    const expected = await demo.select(
      `${orbit} WHERE hcentric_dist / 149597870.7 BETWEEN 0.3 AND 0.7 ORDER BY 1`,
    );
    expect(await demo.select(`${orbit} ORDER BY 1`, within('0.30000000000000004,0.7'))).toEqual(
      expected,
    );
    expect(await demo.select(orbit, within('1.0,1.02'))).toEqual([]);
  });

  test('reads an orbit in AU too, skips fill values, and refuses any other unit', async () => {
    const orbit = 'time_series.v_solo_anc_socorbit_1';
    const scale = (factor) =>
      db.query(`UPDATE ${orbit} SET hcentric_dist = hcentric_dist ${factor}`);
    const count = () =>
      one(`SELECT COUNT(*) FROM v_sc_data_item WHERE ${DAY}`, within('0.45,0.46'));
    await scale('* 1024');
    await expect(count()).rejects.toThrow('in km or in AU');
    await scale('/ 1024 / 149597870.7');
    await db.query(`INSERT INTO ${orbit} VALUES ('2023-04-27T03:00', 1e31)`);
    expect(await count()).toBe(48);
    await db.query(`DELETE FROM ${orbit} WHERE hcentric_dist > 1e30`);
    await scale('* 149597870.7');
  });

  test('works in a job, and for files', async () => {
    const QUERY = `SELECT COUNT(*) FROM v_sc_data_item WHERE ${DAY}`;
    const parameters = { LANG: 'ADQL', FORMAT: 'csv', PHASE: 'run', QUERY, ...within('0.45,0.46') };
    const url = (await demo.post(`${demo.root}/tap/async`, parameters)).headers.get('location');
    expect(await finalPhase(url)).toBe('COMPLETED');
    expect(await textOf(`${url}/results/result`)).toBe('COUNT_ALL\n48\n');

    const last = `SELECT TOP 1 filepath,filename FROM v_sc_data_item WHERE ${DAY} ORDER BY 2 DESC`;
    const response = await demo.data({
      retrieval_type: 'PRODUCT',
      QUERY: last,
      ...within('0.45,0.46'),
    });
    expect(response.headers.get('content-disposition')).toContain('20230427T114555000');
  });

  test.each([
    ['v_sc_data_item', within('0.45,1.2')],
    ['v_sc_data_item', within('0.5,0.4')],
    ['v_sc_data_item', within('near,far')],
    ['v_sc_data_item', { REQUEST: 'doQueryFilteredByDistance' }],
    ['soop', within('0.4,0.5')],
  ])('on %s with %o is refused', async (table, parameters) => {
    expect((await demo.ask(`SELECT * FROM ${table}`, parameters)).status).toBe(400);
  });
});

describe('real rows', () => {
  const ID = 'solo_L2_mag-rtn-normal_20211127';
  const NAME = `${ID}_V01.cdf`;
  let source;

  const mirror = async (from, to, table, options = { profile: SOAR_PROFILE }) => {
    await mirrorTable(to.db.pool, { url: `${from.root}/tap`, table, retries: 0, ...options });
    await to.context.queryContext.catalog.reload();
  };

  beforeAll(async () => void (source = await startSoar()));
  afterAll(() => source.close());

  test('from a mirrored item view are not replaced by derived ones', async () => {
    const where = "descriptor = 'eui-hrilya1216-image'";
    await mirror(demo, source, 'v_sc_data_item', { profile: SOAR_PROFILE, where });
    await source.load([fileRow(NAME, generatedSize(NAME))]);
    const query = `SELECT i.*, detector FROM v_sc_data_item AS i JOIN v_eui_sc_fits USING (data_item_oid)
      WHERE ${where} AND begin_time > '2023-04-24 23:30:00' ORDER BY i.filename`;
    const [copied, original] = await Promise.all(
      [source, demo].map((server) => server.text(query, { FORMAT: 'json' })),
    );
    expect(copied).toBe(original);
    expect(await one('SELECT COUNT(*) FROM v_sc_data_item', {}, source)).toBe(20);
  });

  test('are not mirrored among generated ones without the profile', async () => {
    await expect(mirror(source, demo, 'soar.v_public_files', {})).rejects.toThrow(/generated/);
  });

  test('remove all generated ones, and are never given generated files', async () => {
    await mirror(source, demo, 'soar.v_public_files');
    const filled = [];
    for (const { name } of SOAR_TABLES) {
      const count = await one(`SELECT COUNT(*) FROM ${name}`);
      if (count > 0) filled.push(`${name} ${count}`);
    }
    expect(filled).toEqual(
      'v_public_files v_sc_data_item v_sc_repository_file cdf_dataset v_cdf_dataset instrument'
        .split(' ')
        .map((name) => `${name} 1`),
    );
    expect(await textOf(`${demo.root}/tap/tables`)).not.toContain('Generated');
    expect((await demo.data(byId(ID))).status).toBe(404);
  });

  test('keep the demo out, and are kept up to date by the mirror alone', async () => {
    await twin.close();
    twin = await startSoar({ db, demo: true });
    await source.load([fileRow(NAME), fileRow(`${ID}_V02.cdf`)]);
    await mirror(source, twin, 'soar.v_public_files');
    expect(await twin.select('SELECT filename FROM v_sc_data_item')).toEqual([[`${ID}_V02.cdf`]]);
    await expect(twin.load([fileRow(NAME)])).rejects.toThrow(/was mirrored/);
  });
});
