// Tests that a mirror survives failing services and interrupted runs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, statSync } from 'node:fs';
import { mkdtemp, readdir, rm, symlink } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { download } from '../../../src/publish/mirror/download.js';
import { retryAfterOf } from '../../../src/publish/mirror/failure.js';
import { discardUnfinished } from '../../../src/publish/mirror/mirror.js';
import { eventually } from '../../support/client.js';
import { COMMAND } from '../../support/library.js';
import { errorDocument } from './mock-service.js';
import { isPage, useMirror } from './support.js';

const world = useMirror();
const published = (table) => findPublished(world.db.pool, { schema: 'far', name: table.slice(4) });

const START = '<VOTABLE><RESOURCE type="results"><TABLE><FIELD name="id" datatype="int"/>';
const FAULTS = {
  'status 503': (_, response) => response.writeHead(503).end('Back soon'),
  'status 408': (_, response) => response.writeHead(408).end(errorDocument('Job timeout/aborted.')),
  'an error with status 200': (_, response) => response.end(errorDocument('Job timeout/aborted.')),
  'a maintenance page': (_, response) => response.end('<html><body>Maintenance</body></html>'),
  'an empty body': (_, response) => response.end(),
  'half a document': (_, response) => response.end(START),
  'a dropped connection': (_, response) => response.write(START, () => response.destroy()) || true,
  'rows missing at the end': (request) => void (request.keep = (rows) => rows.slice(0, -1)),
  'rows missing at the start': (request) => void (request.keep = (rows) => rows.slice(1)),
  'no rows at all': (request) => void (request.keep = () => []),
};

describe('a service that fails now and then', () => {
  test.each(Object.keys(FAULTS))('with %s, on every third query', async (name) => {
    const table = await world.stars(60);
    let queries = 0;
    world.mock.fault = (request, response) =>
      request.adql && ++queries % 3 === 0 && FAULTS[name](request, response);
    await world.mirror(table, { pageSize: 25 });
    await world.expectSame(table);
    await world.mock.query(
      `DELETE FROM ${table} WHERE id = 9; UPDATE ${table} SET mag = 1 WHERE id = 40`,
    );
    await world.mirror(table, { pageSize: 25 });
    await world.expectSame(table);
  });

  test.each([
    ['before its headers', () => true],
    ['within its body', (response) => response.write(START) || true],
  ])('by stalling %s', async (_, stall) => {
    const table = await world.stars(10);
    let pages = 0;
    world.mock.fault = (request, response) => isPage(request) && ++pages === 1 && stall(response);
    // On a busy machine, other requests may take as long.
    await world.mirror(table, { timeout: 0.5, retries: 15 });
    await world.expectSame(table);
    expect(world.notes.join()).toMatch(/sent nothing for 0.5 s/);
  });

  test('by silently cutting every long answer short', async () => {
    const table = await world.stars(150);
    world.mock.fault = (request) => void (request.keep = (rows) => rows.slice(0, 20));
    await world.mirror(table);
    await world.expectSame(table);
    expect(world.notes).toContain('Going on with pages of 20 rows.');
  });

  test('by timing out on large pages', async () => {
    const table = await world.stars(60);
    world.mock.fault = (request, response) =>
      isPage(request) && request.form.get('MAXREC') > 20 && FAULTS['status 408'](request, response);
    await world.mirror(table);
    await world.expectSame(table);
    expect(world.notes).toContain('Going on with pages of 15 rows.');
  });

  test('by changing while it is read', async () => {
    const table = await world.stars(60);
    let pages = 0;
    world.mock.fault = async (request) => {
      if (isPage(request) && ++pages === 2) {
        await world.mock.query(
          `DELETE FROM ${table} WHERE id = 30; INSERT INTO ${table} (id) VALUES (61), (62)`,
        );
      }
    };
    await world.mirror(table, { pageSize: 25 });
    await world.expectSame(table);
  });
});

test.each([
  ["Field query: Could not locate table 'far.t'", 1],
  ['Something is amiss', 3],
])(
  'the lasting error "%s" with status 200 is not asked for again and again',
  async (message, queries) => {
    world.mock.fault = ({ adql }, response) => adql && response.end(errorDocument(message));
    await expect(world.mirror('far.t')).rejects.toThrow(message);
    expect(world.mock.log.filter(({ adql }) => adql.endsWith('far.t'))).toHaveLength(queries);
  },
);

describe('Retry-After', () => {
  const date = 'Sun, 06 Nov 1994 08:49:37 GMT';
  test.each([
    ['120', 120],
    ['Sun, 06 Nov 1994 08:50:07 GMT', 30],
    ['Sunday, 06-Nov-94 08:50:07 GMT', 30],
    ['Sun Nov  6 08:50:07 1994', 30],
    ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
    ['soon', undefined],
  ])('%s', (value, seconds) => {
    expect(retryAfterOf({ date, 'retry-after': value })).toBe(seconds);
  });

  test('is waited for, unless it is hours', async () => {
    const table = await world.stars(3);
    const waits = ['1'];
    world.mock.fault = (_, response) =>
      waits.length > 0 && response.writeHead(429, { 'retry-after': waits.pop() }).end();
    await world.mirror(table);
    expect(world.notes[0]).toMatch(/status 429. Trying again in 1.0 s/);
    waits.push('7200');
    await expect(world.mirror(table)).rejects.toThrow(/left alone for 120 minutes/);
  });
});

test('a redirect keeps the query, and credentials stay out of the stored plan', async () => {
  const table = await world.stars(3);
  world.mock.fault = ({ url }, response) =>
    url.startsWith('/old') &&
    response.writeHead(301, { location: url.replace('old', 'tap') }).end();
  const url = world.mock.url.replace('/tap', '/old/sync').replace('//', '//me:se%40cret@');
  await world.mirror(table, { url });
  await world.expectSame(table);
  expect(world.mock.log.at(-1).headers.authorization).toBe(`Basic ${btoa('me:se@cret')}`);
  expect(JSON.stringify(await world.db.query('TABLE tapwell.mirror_copies'))).not.toMatch(/cret/);
});

test('an answer may travel gzipped, and is asked for again if that is cut short', async () => {
  const table = await world.stars(10);
  let pages = 0;
  world.mock.fault = (request, response) => {
    if (!request.adql) return;
    const cut = isPage(request) && ++pages === 1;
    const end = response.setHeader('content-encoding', 'gzip').end.bind(response);
    response.end = (body) => end(gzipSync(body).subarray(0, cut ? -20 : undefined));
  };
  await world.mirror(table);
  await world.expectSame(table);
  expect(world.mock.log.at(-1).headers['accept-encoding']).toBe('gzip');
  expect(world.notes.join()).toMatch(/broke off/);
});

test('text that is longer than an old VOTable declares is kept whole', async () => {
  const table = await world.create(`SELECT i AS id, 'abcdef' AS name FROM generate_series(1, 4) i`);
  world.mock.fault = (request, response) => {
    if (!isPage(request)) return;
    const end = response.end.bind(response);
    response.end = (body) => end(body.replace('"1.3"', '"1.1"').replace('"*"', '"4"'));
  };
  await world.mirror(table);
  await world.expectSame(table);
});

test('a reset does not pass for the end of an answer without a length', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const path = join(folder, 'answer');
  world.mock.fault = async (_, { socket }) => {
    socket.write('HTTP/1.0 200 OK\r\n\r\nhalf');
    await eventually(() => existsSync(path) && statSync(path).size > 0);
    return socket.resetAndDestroy();
  };
  const url = new URL(world.mock.url);
  await expect(download(url, undefined, path, { timeout: 60 })).rejects.toThrow(/broke off/);
});

test('a redirect to a result is followed without the form, and elsewhere without credentials', async () => {
  const other = createServer(({ method, headers }, response) =>
    response.end(`${method} ${headers.authorization}`),
  );
  await once(other.listen(0, '127.0.0.1'), 'listening');
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
  onTestFinished(() =>
    Promise.all([rm(folder, { recursive: true }), once(other.close(), 'close')]),
  );
  const url = new URL(`${world.mock.url.replace('//', '//me:secret@')}/sync`);
  const methodAfter = async (status, path) => {
    const location = `http://127.0.0.1:${other.address().port}${path}`;
    world.mock.fault = (_, response) => response.writeHead(status, { location }).end();
    const form = new URLSearchParams({ QUERY: 'q' });
    return (await download(url, form, join(folder, 'answer'), { timeout: 60 })).head;
  };
  expect(await methodAfter(303, '/sync')).toBe('GET undefined');
  expect(await methodAfter(302, '/sync/7/result')).toBe('GET undefined');
  expect(await methodAfter(302, '/sync')).toBe('POST undefined');
  expect(await methodAfter(307, '/query')).toBe('POST undefined');
});

describe('a run that cannot finish', () => {
  const failAfter = (pages) => (request, response) =>
    isPage(request) && --pages < 0 && response.writeHead(503).end();

  test('shows nothing, and the next goes on from there, checking what it has', async () => {
    const table = await world.stars(100);
    world.mock.fault = failAfter(3);
    await expect(world.mirror(table, { pageSize: 20, retries: 2 })).rejects.toThrow(
      /status 503. Gave up after 3 attempts. Readers see no change/,
    );
    expect(await published(table)).toBeUndefined();
    await world.mock.query(`UPDATE ${table} SET size = 0 WHERE id = 1`);
    world.mock.reset();
    expect((await world.mirror(table, { pageSize: 20 })).fetched).toBe(40 + 1);
    await world.expectSame(table);
  });

  test('leaves the old rows whole during an update, which can be discarded or resumed', async () => {
    const table = await world.stars(100);
    await world.mirror(table, { pageSize: 20 });
    await world.mock.query(`UPDATE ${table} SET size = 0`);
    const interrupt = async () => {
      world.mock.fault = failAfter(3);
      await expect(world.mirror(table, { retries: 0 })).rejects.toThrow(/503/);
      expect((await world.db.query(`SELECT FROM ${table} WHERE size > 0`)).rowCount).toBe(100);
      world.mock.reset();
    };
    await interrupt();
    expect(await discardUnfinished(world.db.pool, { table })).toHaveLength(1);
    expect(await world.leftovers()).toEqual([]);
    await interrupt();
    expect((await world.mirror(table)).fetched).toBe(40);
    await world.expectSame(table);
  });

  test('because it is killed leaves nothing visible, and nothing behind after the next', async () => {
    const table = await world.stars(100);
    const folder = await mkdtemp(join(tmpdir(), 'tapwell-test-'));
    const command = [
      'mirror',
      world.mock.url,
      table,
      '--page-size=20',
      '--database-url',
      world.db.url,
    ];
    const run = () =>
      spawn(process.execPath, [...COMMAND, ...command], {
        env: { ...process.env, TMPDIR: folder },
        stdio: 'ignore',
      });
    const child = run();
    let pages = 0;
    world.mock.fault = (request) => isPage(request) && ++pages === 4 && child.kill('SIGKILL');
    expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
    expect(await published(table)).toBeUndefined();
    expect((await world.db.query('SELECT to_regclass($1) AS t', [table])).rows[0].t).toBeNull();

    world.mock.reset();
    expect(await once(run(), 'exit')).toEqual([0, null]);
    expect(world.mock.rowsSent()).toBe(40);
    await world.expectSame(table);
    expect(await world.leftovers()).toEqual([]);
    expect((await readdir(folder)).filter((name) => name.startsWith('tapwell'))).toEqual([]);
    await rm(folder, { recursive: true });
  });

  test.skipIf(!existsSync('/dev/full'))('because the disk is full says so', async () => {
    world.mock.documents['/tap/tables'] = '<tableset/>';
    const url = new URL(`${world.mock.url}/tables`);
    // Through a link, so that code which removes its output after a failure spares the device.
    const folder = await mkdtemp(join(tmpdir(), 'full-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const path = join(folder, 'page');
    await symlink('/dev/full', path);
    await expect(download(url, undefined, path, { timeout: 60 })).rejects.toMatchObject({
      code: 'storage-full',
    });
  });

  test('because a view needs the old table keeps that table', async () => {
    const table = await world.stars(5);
    await world.mirror(table);
    await world.db.query(`CREATE VIEW ${table}_view AS SELECT id FROM ${table}`);
    await expect(world.mirror(table, { full: true })).rejects.toThrow(
      /depend on it. Readers see no change/,
    );
    await discardUnfinished(world.db.pool, { table });
    expect((await world.mirror(table)).updated).toBe(true);
  });

  test('because another holds the table says so', async () => {
    const table = await world.stars(5);
    let second;
    world.mock.fault = async (request) => {
      if (isPage(request)) await (second = world.mirror(table).catch((error) => error));
    };
    await world.mirror(table);
    expect((await second).message).toMatch(/Another run is mirroring/);
  });
});
