// Checks Basic, cookie and bearer logins, and how a server announces them.
import { request } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hashPassword, TEST_COST } from '../../../src/auth/passwords.js';
import { createToken, revokeToken } from '../../../src/auth/tokens.js';
import { editUser, removeUser } from '../../../src/auth/users.js';
import { callerOf } from '../../../src/http/caller.js';
import { TestingPlugin } from '../../../src/plugins/testing/plugin.js';
import { eventually, startTestServer } from '../../support/server.js';
import { addUsers, as, bearer, passwordOf } from '../../support/users.js';

const QUERY = 'SELECT TOP 1 table_name FROM TAP_SCHEMA.tables';
const SYNC = `/tap/sync?${new URLSearchParams({ LANG: 'ADQL', QUERY })}`;

const testing = new TestingPlugin([]);
const whoPlugin = {
  addRoutes(app) {
    app.all('/who', (request, reply) =>
      reply.header('cache-control', 'public, max-age=60').send(callerOf(request)),
    );
  },
};

let server;
/** This server shares the database. It needs a login, and trusts a proxy on loopback. */
let strict;
let withoutUsers;
let absentWithoutUsers;

beforeAll(async () => {
  const plugins = [whoPlugin, testing];
  server = await startTestServer({ plugins, tapPlusPaths: ['/esa/tap', '/esa/other'] });
  await server.import('sky.stars', 'id,ra,dec\n1,10,20\n');
  const paths = ['/tokens', '/auth/tap/tables', '/tap/capabilities', SYNC];
  withoutUsers = await Promise.all([
    send('/login', formOf('somebody')),
    ...paths.map((path) => send(path, as('somebody'))),
  ]);
  absentWithoutUsers = await Promise.all([
    send('/auth/tap/nothing'),
    send('/tap/tables/x', { method: 'PUT' }),
    send('/tap/tables/x', { method: 'OPTIONS' }),
  ]);
  await addUsers(server, { ann: ['team'], bob: [] });
  strict = await startTestServer({
    ...{ db: server.db, plugins: [whoPlugin] },
    ...{ requireLogin: true, trustedProxies: ['127.0.0.1'] },
  });
});
afterAll(async () => {
  await strict.close();
  await server.close();
});

/** Unlike `fetch`, this sends any header, Host and Sec-Fetch-Site included. */
function send(path, { headers = {}, form, method = form ? 'POST' : 'GET' } = {}, to = server) {
  return new Promise((resolve, reject) => {
    request(to.url + path, { method, headers }, async (response) => {
      const body = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, body });
    })
      .on('error', reject)
      .end(form && String(new URLSearchParams(form)));
  });
}

const plus = (init, headers) => ({ ...init, headers: { ...init.headers, ...headers } });
const formOf = (username, password = passwordOf(username)) => ({ form: { username, password } });

/** Returns the user whom a request runs as, 'anonymous', or the status that refuses it. */
async function who(init, to) {
  const { status, body } = await send('/who', init, to);
  return status === 200 ? (JSON.parse(body).user ?? 'anonymous') : status;
}

const becomes = (init, expected, to = strict) =>
  eventually(async () => (await who(init, to)) === expected);

async function logIn(name, path = '/login') {
  const { headers } = await send(path, formOf(name));
  return { headers: { cookie: headers['set-cookie'][0].split(';')[0] } };
}

const tokenOf = async (name) => (await createToken(server.db.pool, name)).secret;

test('a service without users ignores credentials, and offers no login', () => {
  expect(withoutUsers.map(({ status }) => status)).toEqual([404, 404, 404, 200, 200]);
  for (const { headers, body } of withoutUsers) {
    expect(headers).not.toHaveProperty('www-authenticate');
    expect(headers.vary ?? '').not.toContain('Authorization');
    expect(body).not.toContain('securityMethod');
  }
});

test('the routes of users are unknown until there is a user, also to CORS', async () => {
  const [unknown, put, preflight] = absentWithoutUsers;
  expect(unknown.body).toContain('There is nothing to GET at `/auth/tap/nothing`.');
  expect([put.status, put.headers.allow]).toEqual([405, 'GET, HEAD']);
  expect(preflight.headers['access-control-allow-methods']).toBe('GET, HEAD, POST, DELETE');
  expect(preflight.headers['access-control-expose-headers']).not.toContain('Authenticate');

  const { headers } = await send('/tap/tables/x', { method: 'OPTIONS' });
  expect(headers['access-control-allow-methods']).toContain('PUT');
  const { headers: login } = await send('/login');
  expect(login.allow).toBe('POST');
  expect(login['access-control-expose-headers']).toMatch(/^Location, .*, X-VO-Authenticated$/);
});

describe('credentials', () => {
  test('each kind logs in, and no shared cache may keep the answer', async () => {
    for (const init of [as('ann'), await logIn('ann'), bearer(await tokenOf('ann'))]) {
      const { headers, body } = await send('/who', init);
      expect(JSON.parse(body)).toMatchObject({ user: 'ann', groups: ['team'] });
      expect(headers['cache-control']).toBe('private, no-store');
      expect((await send(SYNC, init)).headers['x-vo-authenticated']).toBe('ann');
    }
    const { headers } = await send('/who');
    expect(headers).not.toHaveProperty('x-vo-authenticated');
    expect(headers).toMatchObject({
      'cache-control': 'public, max-age=60',
      vary: 'Authorization, Cookie',
    });
  });

  test('wrong ones get 401 with a challenge', async () => {
    const session = (await logIn('ann')).headers.cookie.split('=')[1];
    const wrong = [
      ...[as('ann', 'guess'), as('Not\0a name'), bearer(''), bearer('tapwell_0'), bearer(session)],
      { headers: { authorization: 'Digest abc' } },
      { headers: { cookie: 'tapwell_session=nonsense' } },
      { headers: { cookie: `tapwell_session=${await tokenOf('ann')}` } },
    ];
    for (const { status, headers } of await Promise.all(wrong.map((init) => send(SYNC, init)))) {
      expect([status, headers['x-vo-authenticated']]).toEqual([401, undefined]);
      expect(headers['www-authenticate']).toContain('Basic realm=');
    }
  });

  test('a password may have a colon and accents, in UTF-8 or Latin-1', async () => {
    await addUsers(server, { zoe: [] });
    const passwordHash = await hashPassword('a:e\u0301', TEST_COST);
    await editUser(server.db.pool, 'zoe', { passwordHash });
    for (const encoding of ['utf8', 'latin1']) {
      const authorization = `basic ${Buffer.from('Zoe:a:é', encoding).toString('base64')}`;
      expect(await who({ headers: { authorization } })).toBe('zoe');
    }
  });

  test("a token may stand for its user's password in Basic, and stays a token", async () => {
    const token = await tokenOf('ann');
    expect([await who(as('ann', token)), await who(as('bob', token))]).toEqual(['ann', 401]);
    expect((await send('/tokens', { ...as('ann', token), form: {} })).status).toBe(403);
    expect((await send('/login', formOf('ann', token))).status).toBe(401);
  });

  test('an address may have only so many credentials waiting for their check', async () => {
    const waiting = [];
    const identify = () => new Promise((resolve) => waiting.push(resolve));
    const small = await startTestServer({
      ...{ db: server.db, limits: { requestsPerCaller: 2 } },
      plugins: [whoPlugin, { identityProvider: { identify } }],
    });
    const held = [who(bearer('a'), small), who(bearer('b'), small)];
    await eventually(() => waiting.length === 2);
    expect(await who(bearer('c'), small)).toBe(429);
    waiting.forEach((resolve, at) => resolve(['ann', undefined][at]));
    expect(new Set(await Promise.all(held))).toEqual(new Set(['ann', 401]));
    await small.close();
  });

  test("another program's JSESSIONID is wrong only in TAP+", async () => {
    const init = { headers: { cookie: 'JSESSIONID=8F3A' } };
    expect(await who(init)).toBe('anonymous');
    const { status, headers } = await send('/esa/tap/tables', init);
    expect(status).toBe(401);
    expect(headers['set-cookie'][0]).toMatch(/^JSESSIONID=; Path=\/esa; Max-Age=0;/);
  });

  test('an expired session is refused, and its cookie is cleared', async () => {
    const init = await logIn('bob');
    await server.db.query(`UPDATE tapwell.tokens SET expires = now() WHERE user_name = 'bob'`);
    const { status, headers } = await send('/who', init);
    expect(status).toBe(401);
    expect(headers['set-cookie'][0]).toMatch(/^tapwell_session=; .*Max-Age=0/);
  });

  test('the journal of a test server holds none', async () => {
    const [session, token] = [await logIn('ann'), await tokenOf('ann')];
    for (const init of [session, bearer(token), as('ann')]) await who(init);
    expect((await send(`/login?username=ann&password=hunter2`, { form: {} })).status).toBe(400);
    const journal = JSON.stringify(testing.journal.requests);
    const secrets = [session.headers.cookie, as('ann').headers.authorization, passwordOf('ann')];
    for (const secret of [...secrets, token, 'hunter2']) expect(journal).not.toContain(secret);
    expect(journal).toContain('Bearer [hidden]');
  });
});

describe('the form login', () => {
  test('TAP+ sets JSESSIONID, which is anonymous after the logout', async () => {
    const { status, headers } = await send('/esa/login', formOf('ann'));
    expect(status).toBe(200);
    expect(headers['set-cookie']).toEqual([
      expect.stringMatching(/^JSESSIONID=\w+; Path=\/esa; .*HttpOnly; SameSite=Strict$/),
    ]);
    const init = await logIn('ann', '/esa/login');
    expect((await send('/esa/tap/tables', init)).headers['x-vo-authenticated']).toBe('ann');
    expect((await send('/esa/logout', { ...init, form: {} })).status).toBe(200);
    expect(await who(init)).toBe('anonymous');
  });

  test('a wrong or missing password gets 401 and no cookie', async () => {
    for (const init of [formOf('ann', 'guess'), { form: { username: 'ann' } }]) {
      const { status, headers } = await send('/login', init);
      expect([status, headers['set-cookie']]).toEqual([401, undefined]);
    }
  });
});

describe('passwords need TLS or loopback', () => {
  const viaProxy = (protocol) => ({
    'x-forwarded-for': '192.0.2.7',
    'x-forwarded-proto': protocol,
  });

  test.each([viaProxy('https'), { 'x-real-ip': '192.0.2.7' }, { host: 'archive.example' }])(
    'an undeclared proxy that sends %o is refused',
    async (headers) => {
      expect(await who(plus(as('ann'), headers))).toBe(403);
      expect((await send('/login', plus(formOf('ann'), headers))).status).toBe(403);
      expect(await who(plus(bearer(await tokenOf('bob')), headers))).toBe('bob');
    },
  );

  test('a trusted proxy is believed', async () => {
    expect(await who(plus(as('ann'), viaProxy('http')), strict)).toBe(403);
    expect(await who(plus(as('ann'), viaProxy('https')), strict)).toBe('ann');
    const { headers } = await send('/login', plus(formOf('ann'), viaProxy('https')), strict);
    expect(headers['set-cookie'][0]).toMatch(/; Secure$/);
  });

  test('no client is invited to send a password in the clear', async () => {
    const init = { headers: { host: 'archive.example' } };
    const { headers, body } = await send('/tap/capabilities', init);
    expect(headers['www-authenticate']).toBe('Bearer realm="Tapwell"');
    expect(body).not.toContain('BasicAA');
  });
});

describe('a page of another origin', () => {
  const origin = 'http://127.0.0.1:1';

  test.each([
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { origin },
    { origin: 'null' },
    { referer: `${origin}/page` },
  ])('can use only a token, given %o', async (headers) => {
    const session = plus(await logIn('ann'), headers);
    expect(await who(session)).toBe('anonymous');
    expect(await who(plus(as('ann'), headers))).toBe(headers.origin ? 403 : 'anonymous');
    for (const method of ['POST', 'PUT', 'DELETE']) {
      expect(await who({ ...session, method })).toBe(403);
      expect(await who({ ...plus(as('ann'), headers), method })).toBe(403);
    }
    expect((await send('/login', plus(formOf('ann'), headers))).status).toBe(403);
    expect((await send('/logout', { ...session, form: {} })).status).toBe(403);
    expect(await who(plus(bearer(await tokenOf('ann')), headers))).toBe('ann');
  });

  test("the service's own pages can use the cookie", async () => {
    const session = { ...(await logIn('ann')), method: 'POST' };
    expect(await who(plus(session, { 'sec-fetch-site': 'same-origin' }))).toBe('ann');
    expect(await who(plus(session, { origin: server.url }))).toBe('ann');
  });
});

describe('announcements', () => {
  const methodsOf = (document) =>
    [...document.matchAll(/<interface .*?<\/interface>/gs)].map(([text]) =>
      [...text.matchAll(/<securityMethod(?: standardID="ivo:\/\/ivoa.net\/sso#(\w+)")?\/>/g)]
        .map(([, name = 'anonymous']) => name)
        .join(' '),
    );

  test.each(['/tap', '/esa/tap'])(
    '%s offers an optional login on every interface',
    async (path) => {
      const { status, headers, body } = await send(`${path}/capabilities`);
      expect([status, body.includes('ConeSearch')]).toEqual([200, true]);
      expect(new Set(methodsOf(body))).toEqual(new Set(['anonymous BasicAA cookie OAuth']));
      expect(headers['www-authenticate']).toContain(
        `ivoa_cookie standard_id="ivo://ivoa.net/sso#tls-with-password", access_url="${server.url}/login"`,
      );
    },
  );

  test('a compulsory login leaves open only what clients need in order to log in', async () => {
    const statusOf = async (path) => (await send(path, {}, strict)).status;
    for (const path of ['/', '/console/main.js', '/health', '/tap/availability']) {
      expect([path, await statusOf(path)]).toEqual([path, 200]);
    }
    for (const path of [SYNC, '/tap/tables', '/tap/async', '/console/service', '/metrics']) {
      expect([path, await statusOf(path)]).toEqual([path, 401]);
    }
    const { body } = await send('/tap/capabilities', {}, strict);
    expect(methodsOf(body)[0]).toBe('BasicAA cookie OAuth');
    expect(body).not.toContain('stars');
    expect((await send(SYNC, as('bob'), strict)).status).toBe(200);
  });

  test('/auth/tap always asks for a login, and keeps its jobs there', async () => {
    expect((await send(`/auth${SYNC}`)).status).toBe(401);
    const form = { LANG: 'ADQL', QUERY };
    const { headers } = await send('/auth/tap/async', { ...as('ann'), form });
    expect(headers.location).toContain('/auth/tap/async/');
  });
});

test('users manage their own tokens, but not with a token', async () => {
  const created = await send('/tokens', { ...as('bob'), form: { label: 'laptop', days: 2 } });
  const { id, token, expires, created: since } = JSON.parse(created.body);
  expect(Date.parse(expires) - Date.parse(since)).toBe(2 * 86_400_000);
  const listed = (await send('/tokens', bearer(token))).body;
  expect(JSON.parse(listed).at(-1)).toMatchObject({ id, label: 'laptop' });
  expect(listed).not.toContain(token);
  expect((await send('/tokens', { ...bearer(token), form: {} })).status).toBe(403);
  const revoke = async (init) =>
    (await send(`/tokens/${id}`, { ...init, method: 'DELETE' })).status;
  expect(await revoke({})).toBe(401);
  expect(await revoke(as('ann'))).toBe(404);
  expect(await revoke(as('bob'))).toBe(204);
  expect(await who(bearer(token))).toBe(401);
});

describe('a change reaches a running server', () => {
  test('a membership, a token, a password and a user', async () => {
    const { pool } = server.db;
    await addUsers(server, { cy: ['team'] });
    const [first, second, session] = [await tokenOf('cy'), await tokenOf('cy'), await logIn('cy')];
    for (const init of [bearer(first), bearer(second), session, as('cy')]) {
      expect(await who(init, strict)).toBe('cy');
    }
    await editUser(pool, 'cy', { removeGroups: ['team'] });
    await eventually(async () => !(await send('/who', session, strict)).body.includes('team'));
    await revokeToken(pool, first);
    await becomes(bearer(first), 401);
    await editUser(pool, 'cy', { passwordHash: await hashPassword('new', TEST_COST) });
    await becomes(session, 401);
    await becomes(as('cy'), 401);
    expect(await who(bearer(second), strict)).toBe('cy');
    await removeUser(pool, 'cy');
    await addUsers(server, { cy: [] });
    await becomes(bearer(second), 401);
  });

  test('even without a notification', async () => {
    const token = await tokenOf('bob');
    expect(await who(bearer(token), strict)).toBe('bob');
    await server.db.query('ALTER TABLE tapwell.tokens DISABLE TRIGGER announce');
    await revokeToken(server.db.pool, token);
    await becomes(bearer(token), 401);
  });

  test("the last user's credentials do not turn anonymous", async () => {
    const token = await tokenOf('ann');
    for (const name of ['ann', 'bob', 'cy', 'zoe']) await removeUser(server.db.pool, name);
    await server.context.users.refresh();
    expect([await who(as('ann')), await who(bearer(token))]).toEqual([401, 401]);
    expect(await who(as('somebody'))).toBe('anonymous');
    const other = await send('/esa/tap/tables', { headers: { cookie: 'JSESSIONID=8F3A' } });
    expect(other.status).toBe(200);
  });
});
