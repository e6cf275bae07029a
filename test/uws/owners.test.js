// Tests that a user's jobs are theirs alone, and run with the rights that the user has by then.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { editUser, removeUser } from '../../src/auth/users.js';
import { requesterOf } from '../../src/http/routes/jobs.js';
import { Parameters } from '../../src/query/parameters.js';
import { listAllJobs } from '../../src/uws/overview.js';
import { eventually, startTestServer, textOf } from '../support/server.js';
import { addUsers, as, startServerWithUsers } from '../support/users.js';

const QUERY = 'SELECT n FROM demo.one';
const seen = new Map();
const SPY = {
  tasks: [{ name: 'note', run: async (given, caller) => void seen.set(given.get('KEY'), caller) }],
  async beforeJobQuery(query, { id }) {
    seen.set(id, query);
    return query;
  },
  addRoutes(app, { jobs, settings }) {
    const parameters = new Parameters([['KEY', 'task']]);
    app.post('/note', (request) =>
      jobs.create('note', requesterOf(settings, request), parameters, new Map()),
    );
  },
};

let server;
beforeAll(async () => {
  const options = { tapPlusPaths: ['/plus/tap'], plugins: [SPY], limits: { jobsPerCaller: 3 } };
  server = await startServerWithUsers({ ada: ['team'], bob: ['team'] }, options);
  await server.import('demo.one', 'n\n7\n');
});
afterAll(() => server.close());

const idOf = (url) => url.split('/').at(-1);
const statusOf = async (url, init) => (await fetch(url, { redirect: 'manual', ...init })).status;
const run = (url, init) => server.post(`${url}/phase`, { PHASE: 'RUN' }, init);
const ended = (url, init) =>
  eventually(async () => /COMPLETED|ERROR/.exec(await textOf(`${url}?WAIT=30`, init))?.[0]);

async function finished(init, path = '/tap') {
  const parameters = { LANG: 'ADQL', FORMAT: 'csv', PHASE: 'RUN', QUERY };
  const url = (await server.post(`${path}/async`, parameters, init)).headers.get('location');
  expect(await ended(url, init)).toBe('COMPLETED');
  return url;
}

test('a user sees their jobs in both dialects, and nobody else lists them', async () => {
  const ids = [await finished(as('ada')), await finished(as('ada'), '/plus/tap')].map(idOf);
  for (const list of ['/tap/async', '/plus/tap/async', '/plus/tap/jobs/async']) {
    const response = await fetch(server.url + list, as('ada'));
    const own = await response.text();
    const others = (await textOf(server.url + list, as('bob'))) + (await textOf(server.url + list));
    expect(response.headers.has('set-cookie')).toBe(false);
    expect(own).toContain('<uws:ownerId>ada</uws:ownerId>');
    for (const id of ids) expect([own.includes(id), others.includes(id)]).toEqual([true, false]);
  }
  for (const job of ids.flatMap((id) => [`/tap/async/${id}`, `/plus/tap/async/${id}`])) {
    expect(await textOf(`${server.url}${job}/owner`, as('ada'))).toBe('ada');
    expect(await textOf(`${server.url}${job}/results/result`, as('ada'))).toMatch(/^n\s+7\s+$/);
  }
  const { jobs } = await listAllJobs(server.db.pool, {});
  expect(jobs.find(({ id }) => id === ids[0])).toMatchObject({ owner: 'ada', caller: 'ada' });
});

test("a user's job shows no credentials, and still runs with them", async () => {
  const source = `${await finished(as('ada'))}/results/result`;
  const UPLOAD = `mine,${source.replace('//', '//ada:s3@cret@')}`;
  const parameters = { LANG: 'ADQL', PHASE: 'RUN', QUERY, UPLOAD, password: 's3cret' };
  const url = (await server.post('/tap/async', parameters, as('ada'))).headers.get('location');
  expect(await ended(url, as('ada'))).toBe('COMPLETED');
  expect(JSON.stringify(seen.get(idOf(url)).uploads)).toContain('cret@');
  const shown = await textOf(`${url}/parameters/upload`, as('ada'));
  expect(shown).toBe(`mine,${source.replace('//', '//[hidden]@')}`);
  for (const document of [url, `${server.url}/plus/tap/jobs/async`]) {
    expect(await textOf(document, as('ada'))).not.toMatch(/s3@?cret/);
  }
});

test('others get 403 with the id, and change nothing', async () => {
  const [url, anonymous] = [await finished(as('ada')), await finished({}, '/plus/tap')];
  const UPLOAD = `mine,${url}/results/result`;
  const reread = (init) => server.sync('SELECT * FROM TAP_UPLOAD.mine', { UPLOAD }, init);
  const JOB_IDS = `${idOf(anonymous)},${idOf(url)}`;
  for (const other of [as('bob'), {}]) {
    for (const child of ['', '?WAIT=30', '/owner', '/results/result']) {
      expect(await statusOf(url + child, other)).toBe(403);
    }
    expect(await statusOf(url, { method: 'DELETE', ...other })).toBe(403);
    expect((await server.post('/plus/tap/deletejobs', { JOB_IDS }, other)).status).toBe(403);
    expect((await reread(other)).status).toBe(403);
  }
  expect((await reread(as('ada'))).status).toBe(200);
  expect(await statusOf(anonymous)).toBe(200);
  await server.post('/plus/tap/deletejobs', { JOB_IDS }, as('ada'));
  expect([await statusOf(url, as('ada')), await statusOf(anonymous)]).toEqual([404, 404]);
});

test("an anonymous job stays open to its id, and never gains a user's rights", async () => {
  const url = await server.submit(QUERY, {});
  await run(url, as('ada'));
  expect(await ended(url, as('bob'))).toBe('COMPLETED');
  expect(seen.get(idOf(url)).caller).toEqual({ groups: [] });
  expect(await textOf(url)).toContain('<uws:ownerId xsi:nil="true"/>');
  expect(await statusOf(url.replace('/tap', '/plus/tap'), as('ada'))).toBe(404);
});

test('a job runs with the groups that its user has then, and with its root URL', async () => {
  const url = await server.submit(QUERY, {}, as('bob'));
  await editUser(server.db.pool, 'bob', { addGroups: ['new'], removeGroups: ['team'] });
  await run(url, as('bob'));
  await ended(url, as('bob'));
  const caller = { user: 'bob', groups: ['new'] };
  expect(seen.get(idOf(url))).toMatchObject({ caller, rootUrl: server.url });
});

test("limits count by user, and a new user inherits nothing of a removed one's name", async () => {
  await addUsers(server, { cy: [] });
  const urls = [];
  for (let count = 0; count < 3; count++) urls.push(await server.submit(QUERY, {}, as('cy')));
  await expect(server.submit(QUERY, {}, as('cy'))).rejects.toThrow(/^429/);
  await finished({});

  await removeUser(server.db.pool, 'cy');
  await addUsers(server, { cy: [] });
  await finished(as('cy'));
  expect(await statusOf(urls[0], as('cy'))).toBe(403);
  expect(await textOf(`${server.url}/tap/async`, as('cy'))).not.toContain(idOf(urls[0]));
  const query = (text) => server.db.pool.query(`${text} WHERE id = $1`, [idOf(urls[0])]);
  await query(`UPDATE tapwell.jobs SET phase = 'QUEUED'`);
  const error = await eventually(
    async () => (await query('SELECT error FROM tapwell.jobs')).rows[0].error,
  );
  expect(error).toEqual({ code: 'forbidden', message: "The job's user has been removed." });
});

test("an open job list leaves out other users' jobs", async () => {
  const ids = [await finished(as('ada')), await finished({})].map(idOf);
  const open = await startTestServer({ db: server.db, openJobList: true, limits: { workers: 0 } });
  const lists = [as('ada'), as('bob'), {}].map((init) => textOf(`${open.url}/tap/async`, init));
  const texts = await Promise.all(lists).finally(() => open.close());
  expect(texts.map((text) => ids.filter((id) => text.includes(id)))).toEqual([
    ids,
    [ids[1]],
    [ids[1]],
  ]);
});

test("a server from before there were users finds no user's job in its dialect", async () => {
  const query = `SELECT FROM tapwell.jobs WHERE id = $1 AND dialect = 'tap'`;
  const count = async (url) => (await server.db.pool.query(query, [idOf(url)])).rowCount;
  expect([await count(await finished(as('ada'))), await count(await finished({}))]).toEqual([0, 1]);
});

test('a task runs as a job without a result', async () => {
  const id = await (await server.post('/note', {}, as('ada'))).text();
  const url = `${server.url}/tap/async/${id}`;
  await run(url, as('ada'));
  expect(await ended(url, as('ada'))).toBe('COMPLETED');
  expect(seen.get('task')).toEqual({ user: 'ada', groups: ['team'] });
  expect(await statusOf(`${url}/results/result`, as('ada'))).toBe(404);
});
