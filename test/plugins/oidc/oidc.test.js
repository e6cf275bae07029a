// Tests logins through a real OpenID Connect provider, by bearer token and by the code flow.
import { generateKeyPair, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { editUser, findCaller, findUser, removeUser } from '../../../src/auth/users.js';
import { loadSettings } from '../../../src/config/load.js';
import {
  AUDIENCE,
  CLIENT,
  cookieClient,
  logInAt,
  startProvider,
} from '../../support/oidc-provider.js';
import { startTestServer } from '../../support/server.js';
import { as, bearer, startServerWithUsers } from '../../support/users.js';

const ACCOUNTS = {
  tapwell: { preferred_username: 'pipeline', groups: ['robots'] },
  'id-17': { preferred_username: 'Zoë.Field@example.org', groups: ['/institute/team', 'eui'] },
};
const NOW = Math.floor(Date.now() / 1000);

let provider, server;
const open = () => provider.open(`${server.url}/oidc/callback`);
beforeAll(async () => {
  provider = await startProvider(ACCOUNTS);
  const oidc = { issuer: provider.issuer, audience: AUDIENCE, ...CLIENT };
  server = await startServerWithUsers({ ada: ['local'] }, { oidc });
  open();
});
afterAll(() => Promise.all([server.close(), provider.close()]));

/** Returns the name that the server gives the caller, or the status of its refusal. */
async function whoIs(init, visit = fetch, { url } = server) {
  const response = await visit(`${url}/tap/tables`, init);
  return response.ok ? response.headers.get('x-vo-authenticated') : response.status;
}
const withClaims = async (...given) => whoIs(bearer(await provider.sign(...given)));
const groupsOf = async (name) => (await findCaller(server.db.pool, name)).groups;

test("the provider's access token logs in, with the groups of its claim", async () => {
  const token = bearer(await provider.issue());
  const names = await Promise.all([1, 2, 3, 4].map(() => whoIs(token)));
  expect(new Set(names)).toEqual(new Set(['pipeline']));
  expect(await groupsOf('pipeline')).toEqual(['robots']);
  expect(await whoIs(as('pipeline', ''))).toBe(401);
});

test('a token that is not meant for this service gets 401, and makes no user', async () => {
  const claims = { sub: 'nobody', preferred_username: 'nobody' };
  const whole = { ...claims, iss: provider.issuer, aud: AUDIENCE, iat: NOW, exp: NOW + 3600 };
  const { privateKey } = await generateKeyPair('RS256');
  const changes = [
    ...[{ iss: `${provider.issuer}/other` }, { aud: CLIENT.clientId }, { sub: undefined }],
    ...[{ exp: NOW - 60 }, { exp: undefined }, { nbf: NOW + 3600 }, { sub: 17 }],
  ];
  const tokens = await Promise.all([
    ...changes.map((change) => provider.sign({ ...claims, ...change })),
    provider.issue('https://other.example/'),
    provider.sign(claims, {}, privateKey),
    provider.sign(claims, { kid: 'unknown' }, privateKey),
    provider.sign(claims, { alg: 'HS256' }, Buffer.from(CLIENT.clientSecret)),
    new UnsecuredJWT(whole).encode(),
    'opaque',
  ]);
  for (const token of tokens) expect(await whoIs(bearer(token))).toBe(401);
  expect(await findUser(server.db.pool, 'nobody')).toBeUndefined();
  expect(await withClaims(whole)).toBe('nobody');
});

test('a name in a claim takes over neither a local user nor another subject', async () => {
  const names = [];
  for (const sub of ['a', 'b']) names.push(await withClaims({ sub, preferred_username: 'ada' }));
  for (const name of names) expect(name).toMatch(/^ada_[0-9a-f]{6}$/);
  expect(names[0]).not.toBe(names[1]);
  expect(await groupsOf(names[0])).toEqual([]);
  expect(await withClaims({ sub: 'a', preferred_username: 'renamed' })).toBe(names[0]);
  expect(await withClaims({ sub: 'ada' })).toMatch(/^oidc_[0-9a-f]{6}$/);
  expect(await groupsOf('ada')).toEqual(['local']);
});

test("the newest token decides the groups, and the operator's own groups stay", async () => {
  const old = { sub: 'c', preferred_username: 'cy', iat: NOW - 20, groups: ['a', 'b', 7, 'x,y'] };
  await withClaims(old);
  expect(await groupsOf('cy')).toEqual(['a', 'b']);
  await editUser(server.db.pool, 'cy', { addGroups: ['guests'] });
  await withClaims({ ...old, iat: NOW - 10, groups: 'b' });
  await withClaims(old);
  expect(await groupsOf('cy')).toEqual(['b', 'guests']);
  await withClaims({ ...old, iat: NOW, groups: undefined });
  expect(await groupsOf('cy')).toEqual(['guests']);
});

test("a removed user's token stops working, and a newer one starts afresh", async () => {
  const claims = { sub: 'd', preferred_username: 'di', iat: NOW - 10 };
  expect(await withClaims(claims)).toBe('di');
  await editUser(server.db.pool, 'di', { addGroups: ['guests'] });
  await removeUser(server.db.pool, 'di');
  expect(await withClaims(claims)).toBe(401);
  expect(await withClaims({ ...claims, iat: NOW })).toBe('di');
  expect(await groupsOf('di')).toEqual([]);
});

test('a browser logs in by the code flow, and ends with a session', async () => {
  const visit = cookieClient();
  const start = (await visit(`${server.url}/oidc/login`)).headers.get('location');
  expect(start).toMatch(/(?=.*&state=)(?=.*&nonce=)(?=.*code_challenge_method=S256)/);
  const back = await logInAt(visit, start, 'id-17');
  expect((await visit(back)).headers.get('location')).toBe(`${server.url}/`);
  expect(await whoIs({}, visit)).toBe('zoe_field');
  expect(await groupsOf('zoe_field')).toEqual(['/institute/team', 'eui']);
  expect((await visit(back)).status).toBe(403);
});

test('a login is finished only by the browser that started it', async () => {
  const [first, second] = [cookieClient(), cookieClient()];
  const back = await logInAt(first, `${server.url}/oidc/login`, 'id-17');
  expect((await second(back)).status).toBe(403);
  const startSecond = async () =>
    new URL((await second(`${server.url}/oidc/login`)).headers.get('location')).searchParams;
  await startSecond();
  expect(await (await second(back)).text()).toMatch(/state/);
  // With the right state, the code still belongs to the first browser's PKCE challenge.
  back.searchParams.set('state', (await startSecond()).get('state'));
  expect(await (await second(back)).text()).toContain('refused the login: invalid_grant');
  expect(await whoIs({}, second)).toBeNull();
});

test('an ID token with another nonce is refused', async () => {
  const visit = cookieClient();
  const start = new URL((await visit(`${server.url}/oidc/login`)).headers.get('location'));
  start.searchParams.set('nonce', 'other');
  expect(await (await visit(await logInAt(visit, start, 'id-17'))).text()).toMatch(/nonce/);
  expect(await whoIs({}, visit)).toBeNull();
});

test('while the provider is down, the server starts and serves everybody else', async () => {
  provider.shut();
  onTestFinished(open);
  const oidc = { issuer: provider.issuer, audience: AUDIENCE, groupsClaim: 'realm.roles' };
  const second = await startTestServer({ db: server.db, oidc });
  onTestFinished(() => second.close());
  const claims = { sub: 'e', preferred_username: 'eve', realm: { roles: ['staff'] } };
  const token = bearer(await provider.sign(claims));
  const callers = [{}, as('ada'), bearer('opaque'), token];
  const answers = await Promise.all(callers.map((init) => whoIs(init, fetch, second)));
  expect(answers).toEqual([null, 'ada', 401, 502]);
  open();
  expect(await whoIs(token, fetch, second)).toBe('eve');
  expect(await groupsOf('eve')).toEqual(['staff']);
  expect((await fetch(`${second.url}/oidc/login`)).status).toBe(404);
});

test.each([
  [{ issuer: 'http://login.example', clientId: 'a' }, /oidc.issuer.*https/],
  [{ issuer: 'https://login.example' }, /clientId.*audience/],
  [{ clientId: 'a' }, /issuer/],
  [{ issuer: 'https://login.example', clientId: 'a', scope: 'profile' }, /oidc.scope.*openid/],
])('the settings %j are refused', (oidc, message) => {
  expect(() => loadSettings({ given: { oidc } })).toThrow(message);
});
