// Tests how database URLs are shown and rewritten for the query role.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { expect, test } from 'vitest';
import { toTapwellError } from '../../src/db/errors.js';
import { loginUrl } from '../../src/db/pool.js';

test.each([
  ['postgres://owner:secret@db.example:5433/sky', 'db.example', 'sky'],
  ['postgresql://owner:p@ss@[::1]:5433/sky%20map', '::1', 'sky map'],
  ['postgres://owner@%2Frun%2Fpg:5433', '/run/pg', 'owner'],
  ['postgres://owner:50%off@/sky?host=/run/pg&port=5433', '/run/pg', 'sky'],
  ['postgres://owner:two words@localhost:5433/sky?host=/run/pg', '/run/pg', 'sky'],
])('the query role reaches the database of %s', (url, host, database) => {
  const password = 'a/b c+%&=?#';
  const client = new pg.Client({ connectionString: loginUrl(url, { name: 'reader', password }) });
  expect(client).toMatchObject({ host, port: 5433, database, user: 'reader' });
  expect(client.password).toBe(password);
});

test('a Unix socket that is gone means that the database is down', async () => {
  const client = new pg.Client({ host: join(tmpdir(), `tapwell-absent-${process.pid}`) });
  expect(await client.connect().catch(toTapwellError)).toMatchObject({
    code: 'database-unavailable',
    cause: { code: 'ENOENT' },
  });
});
