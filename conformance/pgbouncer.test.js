// Tests a server behind Debian's PgBouncer in session mode, whose auth_file lists only the owner.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createToken } from '../src/auth/tokens.js';
import { addUser } from '../src/auth/users.js';
import { eventually, finalPhase } from '../test/support/client.js';
import { addGate, atGate, GATED, QUICK } from '../test/support/gate.js';
import { Site } from '../test/support/site.js';
import { bearer } from '../test/support/users.js';

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Returns a site, and the URL of its database through a new PgBouncer. */
async function behindPgBouncer(authType, { forceUser = false, authQuery = false } = {}) {
  const site = await Site.onDatabase();
  onTestFinished(() => site.remove());
  await addGate(site);
  const url = new URL(site.databaseUrl);
  url.password ||= 'unused';
  // The embedded database's URL has start-up options, which PgBouncer refuses.
  url.search = '';
  const port = await freePort();
  const users = await site.file('users.txt', `"${url.username}" "${url.password}"\n`);
  const config = await site.file(
    'pgbouncer.ini',
    `[databases]
* = host=127.0.0.1 port=${url.port} ${forceUser ? `user=${url.username} password=${url.password}` : ''}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
pool_mode = session
auth_type = ${authType}
auth_file = ${users}
${authQuery ? `auth_user = ${url.username}` : ''}
`,
  );
  const asUser = process.getuid() === 0 ? ['-u', 'nobody'] : [];
  const pooler = spawn('/usr/sbin/pgbouncer', [...asUser, config]);
  onTestFinished(() => void pooler.kill());
  let log = '';
  pooler.stderr.on('data', (text) => (log += text));
  await eventually(() => log.includes('process up') || pooler.exitCode !== null);
  expect(log).toContain('process up');
  return { site, databaseUrl: Object.assign(url, { port }).href };
}

describe.each([
  ['scram-sha-256', {}],
  ['md5', {}],
  ['trust', {}],
  ['any', { forceUser: true }],
])('with auth_type %s', (authType, options) => {
  test('queries and jobs run as the query role, and can be cancelled', async () => {
    const { site, databaseUrl } = await behindPgBouncer(authType, options);
    await site.query('CREATE VIEW gate.who AS SELECT current_user::text AS who');
    const published = await site.run(['publish', 'gate.who'], { settings: { databaseUrl } });
    expect(published.code, published.stderr).toBe(0);
    const server = await site.serve({ databaseUrl });
    const [[role]] = await server.rows('SELECT who FROM gate.who');
    expect(role).toMatch(/^tapwell_query_/);
    const warning = server.log().find(({ msg }) => msg.includes('SET ROLE'));
    expect(warning.msg).toContain(role);
    expect(warning.msg).toContain('auth_file');

    expect(await finalPhase(await server.submit(QUICK))).toBe('COMPLETED');
    const job = await server.submit(GATED);
    await atGate(site, 1);
    await server.post(`${job}/phase`, { PHASE: 'ABORT' });
    await atGate(site, 0);
    expect(await server.stop()).toBe(0);
  });
});

test('a repeated cone runs as a prepared statement, also after a restart', async () => {
  const { site, databaseUrl } = await behindPgBouncer('scram-sha-256');
  const grid = Array.from({ length: 18_000 }, (_, i) => `${i},${i % 360},${Math.floor(i / 360)}`);
  const file = await site.file('grid.csv', `id,ra,dec\n${grid.join('\n')}\n`);
  expect((await site.run(['import', file, '--table', 'sky.grid'])).code).toBe(0);
  for (let start = 0; start < 2; start++) {
    const server = await site.serve({ databaseUrl });
    for (let at = 10; at < 40; at++) {
      const cone = `SELECT id FROM sky.grid WHERE DISTANCE(ra, dec, ${at}.1, ${at}.3) < 0.4`;
      expect(await server.rows(cone)).toEqual([[361 * at]]);
    }
    const { rowCount } = await site.query(`SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND query ~ '^SELECT t1.*[$]1'`);
    expect(rowCount).toBeGreaterThan(0);
    expect(await server.stop()).toBe(0);
  }
});

test('a query role that the auth_file lacks is named, with the remedy', async () => {
  const { site, databaseUrl } = await behindPgBouncer('scram-sha-256');
  const queryDatabaseUrl = Object.assign(new URL(databaseUrl), { username: 'reader' }).href;
  const { code, stderr } = await site.run(['serve'], {
    settings: { databaseUrl, queryDatabaseUrl },
  });
  expect(code).toBe(1);
  expect(stderr).toMatch(/role reader,.*auth_file/s);
});

describe('a table is restricted', () => {
  const RESTRICT = ['restrict', 'gate', '--to', 'team'];

  test('only if roles can log in, for the command and for every server', async () => {
    const { site, databaseUrl } = await behindPgBouncer('scram-sha-256');
    const settings = { databaseUrl };
    const server = await site.serve(settings);
    expect((await site.run(RESTRICT)).stderr).toContain('a running server');
    await server.stop();
    await eventually(async () =>
      (await site.run(RESTRICT, { settings })).stderr.includes('auth_query'),
    );
    expect((await site.run(RESTRICT)).code).toBe(0);
    const refused = await site.run(['serve'], { settings });
    expect(refused.code).toBe(1);
    expect(refused.stderr).toMatch(/cannot be kept private.*auth_query/);
  });

  test('and read through PgBouncer with auth_query', async () => {
    const { site, databaseUrl } = await behindPgBouncer('scram-sha-256', { authQuery: true });
    const restricted = await site.run(RESTRICT, { settings: { databaseUrl } });
    expect(restricted.code, restricted.stderr).toBe(0);
    await addUser(site.db.pool, { name: 'ann', groups: ['team'] });
    const { secret } = await createToken(site.db.pool, 'ann');
    const server = await site.serve({ databaseUrl });
    expect((await server.sync(QUICK)).status).toBe(400);
    expect((await server.sync(QUICK, {}, bearer(secret))).status).toBe(200);
  });
});
