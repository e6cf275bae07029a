/** Tests the console's login, tokens, jobs and own tables in Chromium. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { bundleConsole } from '../scripts/bundle-console.js';
import { restrictTables } from '../src/publish/tables/restrict.js';
import { eventually, startTestServer } from '../test/support/server.js';
import { as, bearer, passwordOf, startServerWithUsers } from '../test/support/users.js';
import { launchChromium } from './chromium.js';

const SECRET_QUERY = 'SELECT name FROM team.embargoed';

let server, browser, page, problems;

beforeAll(async () => {
  await bundleConsole();
  server = await startServerWithUsers({ ann: ['team'], bob: ['team'], eve: [] });
  await server.import('team.embargoed', 'name,ra,dec\nNova Secreta,10,20\n');
  await restrictTables(server.db.pool, 'team.embargoed', ['team']);
  await server.context.queryContext.catalog.reload();
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await server?.close();
});

beforeEach(async () => {
  problems = [];
  page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => {
    const isRefusal = /status of 40\d/.test(message.text());
    if (message.type() === 'error' && !isRefusal) problems.push(message.text());
  });
});

afterEach(async () => {
  await page.context().close();
  expect(problems).toEqual([]);
});

const press = (name) => page.getByRole('button', { name, exact: true }).click();
const follow = (name) => page.getByRole('link', { name, exact: true }).first().click();
const sees = (selector, text) => page.locator(selector).getByText(text).first().waitFor();
const run = () => page.locator('#run').click();

async function open(query) {
  await page.goto(`${server.url}/#${new URLSearchParams({ query })}`);
  await sees('#editor', query);
}

async function submitLogin(name, password = passwordOf(name)) {
  await page.getByLabel('User name').fill(name);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
}

async function logIn(name, query = SECRET_QUERY) {
  await open(query);
  await press('Log in');
  await submitLogin(name);
  await sees('#account', 'Log out');
  await sees('#editor', query);
}

async function drop(name, content) {
  const dataTransfer = await page.evaluateHandle(
    ([name, content]) => {
      const transfer = new globalThis.DataTransfer();
      transfer.items.add(new File([content], name));
      return transfer;
    },
    [name, content],
  );
  await page
    .getByRole('group', { name: 'Drop files here' })
    .dispatchEvent('drop', { dataTransfer });
}

test('a user logs in, reads a restricted table and logs out', async () => {
  await open(SECRET_QUERY);
  await run();
  await sees('#failure', 'team.embargoed');
  await press('Log in');
  await submitLogin('ann', 'a guess');
  await sees('dialog', 'The user name or the password is wrong.');
  await submitLogin('ann');
  await sees('#tables', 'embargoed');
  await run();
  await sees('#table', 'Nova Secreta');

  await press('Log out');
  await sees('#account', 'Log in');
  await sees('#tables', 'columns');
  expect(await page.content()).not.toContain('embargoed');
});

test('a dropped file becomes a table, which can be shared, queried and deleted', async () => {
  const statusFor = async (init) =>
    (await server.sync('SELECT * FROM user_ann.my_targets', {}, init)).status;
  await logIn('ann');
  await follow('My tables');
  await drop('My targets.csv', 'name,ra,dec\nVega,279.23,38.78\nDeneb,310.36,45.28\n');
  await drop('broken.fits', 'SIMPLE  =                    T');
  await sees('.loads', 'Saved 2 rows as user_ann.my_targets.');
  await sees('.loads', 'broken.fits was not loaded.');
  await sees('.entries', /2 rows · 3 columns .* sky positions · private/);
  await sees('#page', /and 1 of \d+ tables/);
  await sees('#tables', 'my_targets');
  expect(await statusFor(as('bob'))).toBe(400);

  await press('Share user_ann.my_targets');
  await page.getByLabel('Group team').check();
  await press('Save');
  await sees('.entries', 'shared with team');
  await eventually(async () => (await statusFor(as('bob'))) === 200);
  expect(await statusFor(as('eve'))).toBe(400);

  await press('Query user_ann.my_targets');
  await sees('#table', 'Deneb');
  await page.getByRole('tab', { name: 'Share' }).click();
  await sees('#share', 'TAP_TOKEN');
  await follow('My tables');
  await press('Delete user_ann.my_targets');
  await press('Delete it');
  await sees('.entries', 'You have no tables yet.');
  expect(await statusFor(as('ann'))).toBe(400);
});

test('a job from another client is listed, and its result can be kept as a table', async () => {
  await server.submit(SECRET_QUERY, { PHASE: 'RUN' }, as('bob'));
  await logIn('bob');
  await follow('My jobs');
  await press('Keep as table');
  await page.getByLabel('Name of the table').fill('kept');
  await press('Keep');
  await sees('#jobs', 'Saved 1 row as user_bob.kept.');
  const kept = await server.sync('SELECT * FROM user_bob.kept', { FORMAT: 'csv' }, as('bob'));
  expect(await kept.text()).toContain('Nova Secreta');
});

test('a token is shown once, runs the snippets, and can be revoked', async () => {
  await logIn('ann');
  await page.getByRole('tab', { name: 'Share' }).click();
  const snippetOf = (name) => page.getByRole('group', { name }).textContent();
  const [python, curl] = [await snippetOf('pyvo program'), await snippetOf('curl command')];
  await follow('Create a token');
  await page.getByLabel('What it is for').fill('<b>laptop</b>');
  await press('Create token');
  const token = await page.locator('.secret code').textContent();

  const options = { env: { ...process.env, TAP_TOKEN: token }, cwd: server.dataDir };
  const outputOf = async (program, script) =>
    (await promisify(execFile)(program, ['-c', script], options)).stdout;
  expect(await outputOf('/usr/bin/python3', python)).toContain('Nova Secreta');
  expect(await outputOf('bash', `${curl}\ncat result.*`)).toContain('value="OK"');

  await page.reload();
  await sees('.entries', '<b>laptop</b>');
  expect(await page.content()).not.toContain(token);
  await press('Revoke <b>laptop</b>');
  await press('Revoke it');
  await sees('.entries', 'You have no tokens.');
  expect((await server.sync(SECRET_QUERY, {}, bearer(token))).status).toBe(401);
});

test('an ended session brings up the login, also after a reload', async () => {
  const endSessions = async () => {
    await server.db.query(`DELETE FROM tapwell.tokens WHERE kind = 'session'`);
    await server.context.users.refresh();
  };
  await logIn('ann');
  await endSessions();
  // A request that was still under way may already have brought up the dialog, which covers Run.
  await page.keyboard.press('Control+Enter');
  await sees('dialog', 'Your session has ended.');
  await submitLogin('ann');
  await sees('#account', 'Log out');
  await page.goto('about:blank');
  await endSessions();
  await open(SECRET_QUERY);
  await sees('#account', 'Log in');
});

test("a page on another port cannot use the visitor's login", async () => {
  await logIn('ann');
  const other = createServer((_, response) => response.end('Another site'));
  await once(other.listen(0, '127.0.0.1'), 'listening');
  try {
    await page.goto(`http://127.0.0.1:${other.address().port}/`);
    const url = `${server.url}/tap/sync?${new URLSearchParams({ LANG: 'ADQL', QUERY: SECRET_QUERY })}`;
    const statusOf = async (method, target) => {
      const response = page.waitForResponse(target);
      await page.evaluate(
        ([method, url]) =>
          void fetch(url, { method, mode: 'no-cors', credentials: 'include' }).catch(() => {}),
        [method, target],
      );
      return (await response).status();
    };
    expect(await statusOf('GET', url)).toBe(400);
    expect(await statusOf('POST', `${server.url}/tokens`)).toBe(403);
  } finally {
    other.close();
  }
});

test('a compulsory login comes first, and offers the provider', async () => {
  const identityProvider = { loginPath: '/provider/login', identify: async () => undefined };
  const strict = await startTestServer({
    ...{ db: server.db, requireLogin: true },
    plugins: [{ identityProvider }],
  });
  try {
    await page.goto(strict.url);
    const link = page.getByRole('link', { name: 'Log in with your institute' });
    expect(await link.getAttribute('href')).toBe('provider/login');
    await submitLogin('ann');
    await sees('#tables', 'embargoed');
    await page.goto('about:blank');
  } finally {
    await strict.close();
  }
});
