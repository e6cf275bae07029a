// Tests geometry through a running server, where queries run as the query role.
import { afterEach, expect, test } from 'vitest';
import { savePublished } from '../../../../src/db/catalog/store.js';
import { findSkyIndexes } from '../../../../src/db/sky-index.js';
import { createDatabase, GEOMETRIES } from '../../../support/database.js';
import { startTestServer } from '../../../support/server.js';
import { expectClose, int, shape } from './support.js';

const cleanups = [];
afterEach(async () => {
  while (cleanups.length > 0) await cleanups.pop()();
});

async function start(db) {
  cleanups.push(() => db.drop());
  const server = await startTestServer({ db });
  cleanups.push(() => server.close());
  return server;
}

test('an imported table is indexed, and a bad shape is the fault of the query', async () => {
  const server = await start(await createDatabase());
  await server.import('lab.t', 'id,ra,dec\n1,359.5,0\n2,10,89\n');
  const { rows } = await server.db.query(
    'SELECT definition FROM tapwell.published WHERE table_name = $1',
    ['t'],
  );
  expect(rows[0].definition.skyIndexes).toMatchObject([{ kind: 'zones', ra: 'ra', dec: 'dec' }]);
  expectClose(
    await server.rows(`SELECT POINT(ra, dec), INTERSECTS(BOX(ra, dec, 2, 2), CIRCLE(1, 0, 1))
      FROM lab.t WHERE DISTANCE(ra, dec, 0, 0) < 1`),
    [[[359.5, 0], 1]],
  );
  const response = await server.sync('SELECT POINT(ra, dec + 2) FROM lab.t');
  expect(await response.text()).toContain('The latitude 91 is outside');
  expect(response.status).toBe(400);
});

test.runIf(GEOMETRIES.includes('pgsphere'))(
  'pgSphere may live in a schema of its own',
  async () => {
    const db = await createDatabase({ pgsphere: true });
    await db.query(`DROP EXTENSION pg_sphere; CREATE SCHEMA "Sphere"; CREATE SCHEMA lab;
    CREATE EXTENSION pg_sphere SCHEMA "Sphere";
    CREATE TABLE lab.t AS SELECT 1 AS id, '<(10d,20d),2d>'::"Sphere".scircle AS c;
    CREATE INDEX ON lab.t USING gist (c)`);
    const table = {
      schema: 'lab',
      name: 't',
      columns: [int('id'), shape('c', 'circle', { dbType: 'scircle' })],
    };
    const skyIndexes = await findSkyIndexes(db.pool, table);
    expect(skyIndexes).toEqual([{ kind: 'pgsphere-column', column: 'c' }]);
    await savePublished(db.pool, { ...table, skyIndexes, origin: 'publish' });
    const server = await start(db);
    expect(await server.rows('SELECT c FROM lab.t WHERE 1 = CONTAINS(POINT(10, 21), c)')).toEqual([
      [[10, 20, 2]],
    ]);
  },
);
