// Tests starting and stopping: interrupted, misconfigured, concurrent, and on too new data.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { eventually } from '../support/client.js';
import { administer, createEmptyDatabase } from '../support/database.js';
import { Site } from '../support/site.js';

const importing = (file, table) => ['import', file, '--table', table];

async function expectNoProcess(site) {
  expect(site.postmaster).toBeUndefined();
  await eventually(() => site.processes().length === 0);
}

function expectOneLine({ code, stdout, stderr }, message) {
  expect(stderr).toMatch(/^tapwell: [^\n]+\n$/);
  expect(stderr).toMatch(message);
  expect([code, stdout]).toEqual([1, '']);
}

async function listening() {
  const listener = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void listener.close());
  await once(listener, 'listening');
  return { listener, port: listener.address().port };
}

test('a signal to the process group leaves no process, at any step of the first start', async () => {
  const site = await Site.forTest();
  // In Ctrl-C, a terminal signals the whole group.
  const interrupt = async (signal, isReady) => {
    const command = await site.start(['serve', '--demo'], { detached: true });
    await eventually(() => isReady(command));
    process.kill(-command.child.pid, signal);
    await command.ended;
    await expectNoProcess(site);
    return command;
  };
  const draft = join(site.dataDir, 'postgres.new/cluster/PG_VERSION');
  const creating = await interrupt('SIGINT', () => existsSync(draft));
  expect([creating.code, creating.stderr]).toEqual([130, 'tapwell: Interrupted.\n']);
  expect([0, 130]).toContain((await interrupt('SIGTERM', () => site.postmaster)).code);
  expect((await interrupt('SIGINT', ({ stdout }) => stdout.includes('running'))).code).toBe(0);
});

describe('one line explains', () => {
  test('a taken port, before a database is made', async () => {
    const site = await Site.forTest({ port: (await listening()).port });
    expectOneLine(await site.run(['serve']), /Port \d+ on 127.0.0.1 is already in use/);
    expect(existsSync(site.dataDir)).toBe(false);
  });

  test('a data directory that is a file', async () => {
    const site = await Site.forTest();
    const settings = { dataDir: await site.file('notes.txt', '') };
    expectOneLine(await site.run(['serve'], { settings }), /notes.txt.*is not a folder/);
  });

  test('a misspelt setting', async () => {
    const site = await Site.forTest({ limits: { maxRow: 1 } });
    expectOneLine(await site.run(['serve']), /limits.maxRow .*Did you mean `limits.maxRows`/);
  });

  test.each([
    ['refuses', 'hunter2', /Cannot connect to the database at 127.0.0.1:\d+\/db: .*REFUSED/],
    ['is silent', 'hunter2', /Cannot connect to the database at 127.0.0.1:\d+\/db: .*timeout/],
    ['has a bare slash in its password', '12/hunter2', /databaseUrl.*%2F/],
  ])('a database that %s, without the password', async (how, password, message) => {
    const { listener, port } = await listening();
    if (how === 'refuses') await once(listener.close(), 'close');
    const databaseUrl = `postgres://me:${password}@127.0.0.1:${port}/db`;
    const limits = { databaseSeconds: how === 'is silent' ? 0.5 : 60 };
    const command = await (await Site.forTest({ databaseUrl, limits })).run(['serve']);
    expectOneLine(command, message);
    expect(command.stderr).not.toContain('hunter2');
  });
});

describe('one data directory, in a private folder', () => {
  let site, file;
  beforeAll(async () => {
    site = await Site.create();
    await chmod(site.directory, 0o700);
    file = await site.file('t.csv', 'n\n7\n');
  });
  afterAll(() => site.remove());

  test('is created once by three commands that start together', async () => {
    const [server, ...imports] = await Promise.all([
      site.serve(),
      site.run(importing(file, 'cat.a')),
      site.run(importing(file, 'cat.b')),
    ]);
    expect(imports.map(({ code }) => code)).toEqual([0, 0]);
    expect(await server.rows('SELECT a.n + b.n FROM cat.a, cat.b')).toEqual([[14]]);
    expect(await server.stop()).toBe(0);
    await expectNoProcess(site);
    expect((await stat(site.directory)).mode & 0o777).toBe(0o700);
  });

  test('takes an import with no server, and is left stopped', async () => {
    expect((await site.run(importing(file, 'cat.alone'))).code).toBe(0);
    await expectNoProcess(site);
  });

  test('stays up for a server when the import that started it ends', async () => {
    const command = await site.start(importing('-', 'cat.late'));
    const postmaster = await eventually(() => site.postmaster);
    const server = await site.serve();
    command.child.stdin.end('n\n8\n');
    expect(await command.ended).toBe(0);
    expect(await server.rows('SELECT late.n + alone.n FROM cat.late, cat.alone')).toEqual([[15]]);
    expect(site.postmaster).toBe(postmaster);
    expect(await server.stop()).toBe(0);
    await expectNoProcess(site);
  });

  test.each([
    ['format', /has format 2, and this Tapwell reads up to 1/],
    ['postgresMajor', /belongs to PostgreSQL 18, and this Tapwell embeds 17/],
    ['schemaVersion', /schema version \d+, and this release knows up to/],
  ])('is refused byte for byte if its %s is too new', async (key, message) => {
    const path = join(site.dataDir, 'format.json');
    const recorded = JSON.parse(await readFile(path));
    onTestFinished(() => writeFile(path, JSON.stringify(recorded)));
    await writeFile(path, JSON.stringify({ ...recorded, [key]: recorded[key] + 1 }));
    const before = await digestOf(site.dataDir);
    expectOneLine(await site.run(key === 'format' ? importing(file, 'cat.c') : ['serve']), message);
    expect(await digestOf(site.dataDir)).toBe(before);
  });
});

async function digestOf(directory) {
  const hash = createHash('md5');
  for (const name of (await readdir(directory, { recursive: true })).sort()) {
    const info = await stat(join(directory, name));
    hash.update(`${name} ${info.mtimeMs}`);
    if (info.isFile()) hash.update(await readFile(join(directory, name)));
  }
  return hash.digest('hex');
}

describe("the operator's database", () => {
  /** An empty database, and roles with the given attributes that may create schemas in it or not. */
  async function siteWith(...attributes) {
    const empty = await createEmptyDatabase();
    const names = attributes.map(() => `role_${randomBytes(4).toString('hex')}`);
    const site = await Site.create({ databaseUrl: empty.url });
    onTestFinished(async () => {
      await site.remove();
      await empty.drop();
      for (const name of names) await administer(inject('databaseUrl'), `DROP ROLE ${name}`);
    });
    for (const [i, name] of names.entries()) {
      await site.query(`CREATE ROLE ${name} LOGIN PASSWORD 'pw' ${attributes[i]}`);
    }
    const database = new URL(empty.url).pathname.slice(1);
    if (names[0]) await site.query(`GRANT CREATE ON DATABASE ${database} TO ${names[0]}`);
    const urls = names.map(
      (username) => Object.assign(new URL(empty.url), { username, password: 'pw' }).href,
    );
    return { site, names, urls };
  }

  async function expectToServe(site, settings, role) {
    const file = await site.file('t.csv', 'n\n7\n');
    expect((await site.run(importing(file, 'cat.t'), { settings })).code).toBe(0);
    const server = await site.serve(settings);
    expect(await server.rows('SELECT n FROM cat.t')).toEqual([[7]]);
    const { rows } = await site.query(`SELECT DISTINCT usename FROM pg_stat_activity
      WHERE datname = current_database() AND application_name = 'tapwell query'`);
    expect(rows).toEqual([{ usename: role }]);
    expect(await server.stop()).toBe(0);
  }

  test('is migrated once by two servers that start together', async () => {
    const { site } = await siteWith();
    for (const server of await Promise.all([site.serve(), site.serve()])) {
      expect(await server.rows('SELECT COUNT(*) FROM TAP_SCHEMA.tables')).toEqual([[5]]);
    }
    expect(JSON.parse(await readFile(join(site.dataDir, 'format.json')))).toEqual({ format: 1 });
  });

  test('is refused, without a write, if its schema is too new', async () => {
    const site = await Site.onDatabase();
    onTestFinished(() => site.remove());
    await site.query(`INSERT INTO tapwell.migrations (version) VALUES (999);
      ALTER DATABASE ${new URL(site.databaseUrl).pathname.slice(1)}
        SET default_transaction_read_only = on`);
    await mkdir(site.dataDir);
    expectOneLine(await site.run(['serve']), /schema version 999/);
    expect(await readdir(site.dataDir)).toEqual([]);
  });

  test('gets its grants back after a restore that left them out', async () => {
    const { site, names, urls } = await siteWith('', '');
    const settings = { databaseUrl: urls[0], queryDatabaseUrl: urls[1] };
    await site.run(importing(await site.file('t.csv', 'n\n7\n'), 'cat.t'), { settings });
    await site.query(`DROP OWNED BY ${names[1]}`);
    expect(await (await site.serve(settings)).rows('SELECT n FROM cat.t')).toEqual([[7]]);
  });

  test('needs a user with CREATEROLE, and no superuser', async () => {
    const { site, urls } = await siteWith('CREATEROLE');
    await expectToServe(site, { databaseUrl: urls[0] }, expect.stringMatching(/^tapwell_query_/));
  });

  test('asks for a superuser to limit temporary files only until one has', async () => {
    const { site, urls } = await siteWith('CREATEROLE');
    const advice = async () => {
      const server = await site.serve({ databaseUrl: urls[0] });
      await server.stop();
      return server.log().flatMap(({ msg }) => msg.match(/ALTER ROLE .*temp_file_limit.*/) ?? []);
    };
    const statements = await advice();
    expect(statements).toHaveLength(1);
    await site.query(statements[0]);
    expect(await advice()).toEqual([]);
  });

  test('or else a second user for the queries', async () => {
    const { site, names, urls } = await siteWith('', '');
    const settings = { databaseUrl: urls[0] };
    expectOneLine(await site.run(['serve'], { settings }), /CREATEROLE.*--query-database-url/);
    await expectToServe(site, { ...settings, queryDatabaseUrl: urls[1] }, names[1]);
  });
});
