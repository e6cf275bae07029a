// Tests the users, restricted tables, compulsory login and TLS that `startServer` takes.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../../src/index.js';
import { makeCertificate, requestOverTls } from '../../support/certificate.js';
import { startOnTestDatabase } from '../../support/library.js';
import { as, bearer } from '../../support/users.js';

const users = {
  ada: { password: 'secret', groups: ['team'], tokens: ['tapwell_ada'] },
  bob: { tokens: ['tapwell_bob'] },
};
const tables = { 'sky.embargoed': { rows: [{ n: 7 }], restrict: ['team'] } };

let server;
beforeAll(async () => {
  server = await startOnTestDatabase({ users, tables });
});
afterAll(() => server.close());

const pathOf = (table) => `/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT+n+FROM+${table}`;
const statusOf = async (init, table = 'sky.embargoed') =>
  (await fetch(server.tapUrl + pathOf(table), init)).status;

test('only a member reads a restricted table, by password or by token', async () => {
  const callers = [as('ada', 'secret'), bearer('tapwell_ada'), bearer('tapwell_bob'), {}];
  expect(await Promise.all(callers.map((init) => statusOf(init)))).toEqual([200, 200, 400, 400]);
  expect(await statusOf(as('ada', 'wrong'))).toBe(401);
  expect(server.requests.at(-1)).toMatchObject({
    status: 401,
    headers: { authorization: 'Basic [hidden]' },
  });
});

test('users and restricted tables come and go while the server runs', async () => {
  await server.addTable('sky.later', { rows: [{ n: 1 }], restrict: ['late'] });
  await server.addUser('cy', { groups: ['late'], tokens: ['tapwell_1', 'tapwell_2'] });
  const read = (token) => statusOf(bearer(token), 'sky.later');
  expect([await read('tapwell_1'), await read('tapwell_ada')]).toEqual([200, 400]);
  await server.revokeToken('tapwell_1');
  expect([await read('tapwell_1'), await read('tapwell_2')]).toEqual([401, 200]);
  await server.removeUser('cy');
  expect(await read('tapwell_2')).toBe(401);
});

test('a second start takes the same users, with TLS and compulsory login', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tapwell-tls-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const tls = makeCertificate(folder);
  const second = await startServer({ databaseUrl: server.db.url, users, tls, requireLogin: true });
  onTestFinished(() => second.close());
  const ask = (init) => requestOverTls(tls, second.tapUrl + pathOf('sky.embargoed'), init);
  expect((await ask()).status).toBe(401);
  expect((await ask(as('ada', 'secret'))).body).toMatch(/^n\s+7\s+$/);
});

test.each([
  ['ada', { password: 'other', groups: ['team'] }, /already a user/],
  ['di', { tokens: ['tapwell_bob'] }, /already in use/],
  ['di', { tokens: ['abc'] }, /at `tokens.0`: expected such as tapwell_abc/],
  ['di', { group: ['team'] }, /Did you mean `groups`/],
  ['Di Smith', 'secret', /cannot be a user's name/],
])('the user %s with %j is refused', async (name, details, message) => {
  await expect(server.addUser(name, details)).rejects.toThrow(message);
});
