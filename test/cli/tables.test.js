// Tests `tapwell tables`, `check`, `index` and `drop` as an operator runs them.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/client.js';
import { Site } from '../support/site.js';

let site, file;
beforeAll(async () => {
  site = await Site.onDatabase();
  file = await site.file('stars.csv', 'id,ra,dec,mag\n1,200,10,3\n2,201,11,4\n');
  await site.query('CREATE TABLE public.theirs AS SELECT 1 AS x');
  await tapwell('publish', 'public.theirs');
});
afterAll(() => site.remove());

const tapwell = (...args) => site.run(args);
const exists = async (name) =>
  (await site.query(`SELECT WHERE to_regclass('${name}') IS NOT NULL`)).rowCount === 1;
const listed = async () => JSON.parse((await tapwell('tables', '--json')).stdout);

async function answering(text, ...args) {
  const command = await site.start(args);
  command.child.stdin.end(text);
  await command.ended;
  return command;
}

test('a table is listed, indexed, checked and repaired', async () => {
  await tapwell('import', file, '--table', 'cat.stars');
  expect((await tapwell('index', 'cat.stars', 'mag')).stdout).toBe('Indexed `mag` of cat.stars.\n');
  expect((await tapwell('tables')).stdout).toMatch(
    /^cat\.stars +2 +4 +[\d.]+ kB +import +sky index$/m,
  );
  expect(await listed()).toMatchObject([
    { name: 'cat.stars', rows: 2, published: true, indexedColumns: ['ra', 'dec', 'mag'] },
    { name: 'public.theirs', origin: 'publish' },
  ]);

  await site.query('ALTER TABLE cat.stars ALTER mag TYPE float8');
  const { code, stdout } = await tapwell('check');
  expect(code).toBe(1);
  await tapwell(.../Repair: tapwell (.*)/.exec(stdout)[1].split(' '));
  expect(await tapwell('check')).toMatchObject({
    code: 0,
    stdout: 'Checked 2 tables, and found no problems.\n',
  });
});

test('drop asks first, and takes all of its tables or none', async () => {
  for (const answer of ['', 'n\n']) {
    expect(await answering(answer, 'drop', 'cat.stars')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/cat.stars \(2 rows\)[^]*Nothing was dropped/),
    });
  }
  expect((await tapwell('drop', 'cat.stars', 'public.theirs', '--yes')).stderr).toMatch(
    /published in place.*`tapwell unpublish public.theirs`/,
  );
  await site.query('CREATE VIEW cat.bright AS TABLE cat.stars');
  expect((await tapwell('drop', 'cat.stars', '--yes')).stderr).toMatch(/view cat.bright depends/);
  await site.query('DROP VIEW cat.bright');
  expect([await exists('cat.stars'), await exists('theirs')]).toEqual([true, true]);
});

test('a drop that is killed after its DROP TABLE loses nothing', async () => {
  const other = await site.db.pool.connect();
  try {
    await other.query('BEGIN; LOCK tapwell.published IN SHARE ROW EXCLUSIVE MODE');
    const command = await site.start(['drop', 'cat.stars', '--yes']);
    const waiting = `SELECT FROM pg_stat_activity
      WHERE wait_event = 'relation' AND datname = current_database()`;
    await eventually(async () => (await site.query(waiting)).rowCount > 0);
    await command.stop('SIGKILL');
  } finally {
    await other.query('ROLLBACK').finally(() => other.release());
  }
  expect((await site.query('TABLE cat.stars')).rowCount).toBe(2);
  expect((await listed())[0]).toMatchObject({ name: 'cat.stars', published: true });
});

test("an unpublished table can be dropped, but not another's that took its name", async () => {
  await tapwell('unpublish', 'cat.stars');
  expect((await listed())[1]).toMatchObject({ name: 'cat.stars', published: false });
  expect((await answering('y\n', 'drop', 'CAT.stars')).stdout).toBe(
    'Dropped cat.stars (2 rows).\n',
  );
  expect((await tapwell('import', file, '--table', 'cat.stars')).stderr).not.toMatch(/unpublished/);

  await site.query('DROP TABLE cat.stars; CREATE TABLE cat.stars (precious int)');
  expect((await tapwell('drop', 'cat.stars', '--yes')).code).toBe(1);
  expect(await exists('cat.stars')).toBe(true);
});

test('a server says how to remove the demo, and that removes nothing else', async () => {
  await (await site.serve({ demo: true })).stop();
  await tapwell('import', file, '--table', 'demo.mine');
  const server = await site.serve();
  expect(server.stderr).toContain('`tapwell drop --demo`');
  expect((await tapwell('drop', '--demo', '--yes')).stdout).toContain('Dropped demo.stars');
  await eventually(async () => {
    const schemas = await server.rows('SELECT schema_name FROM TAP_SCHEMA.schemas ORDER BY 1');
    return schemas.flat().sort().join() === '"public",TAP_SCHEMA,cat,demo';
  });
  expect([await exists('demo.mine'), await exists('soar.v_public_files')]).toEqual([true, false]);
});
