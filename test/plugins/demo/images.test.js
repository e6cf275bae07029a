// Finds the demo's generated images, and checks that they give way to the operator's own table.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadImages } from '../../../src/plugins/demo/images.js';
import { planDrop } from '../../../src/publish/tables/drop.js';
import { startTestServer } from '../../support/server.js';

let server;

beforeAll(async () => {
  server = await startTestServer();
  await loadImages(server.db.pool, join(server.dataDir, 'first'));
  await server.context.queryContext.catalog.reload();
});

afterAll(() => server.close());

const ALCYONE = `SELECT access_url FROM ivoa.ObsCore
  WHERE 1 = CONTAINS(POINT(56.87, 24.105), s_region) AND 5.5e-7 BETWEEN em_min AND em_max`;

test('the images say that they are generated, and belong to the demo', async () => {
  const [[url], ...others] = await server.rows(ALCYONE);
  expect(others).toEqual([]);
  expect(await (await fetch(url)).text()).toContain('This is not an observation');
  expect(await planDrop(server.db.pool, 'demo')).toMatchObject([
    { table: { rowCount: 4, description: expect.stringContaining('generated') } },
  ]);
});

test('they are drawn again only if their folder has gone', async () => {
  expect(await loadImages(server.db.pool, server.dataDir)).toBe(false);
  await rm(join(server.dataDir, 'first'), { recursive: true });
  expect(await loadImages(server.db.pool, server.dataDir)).toBe(true);
  expect((await fetch((await server.rows(ALCYONE))[0][0])).status).toBe(200);
});

test("they give way to the operator's own ivoa.ObsCore", async () => {
  await server.import('ivoa.obscore', 'obs_id,calib_level\nmine,1\n');
  expect(await loadImages(server.db.pool, server.dataDir)).toBe(false);
  expect(await server.rows('SELECT obs_id FROM ivoa.ObsCore')).toEqual([['mine']]);
});
