// Tests connection pools against a database that fails or stops responding.
import { expect, onTestFinished, test } from 'vitest';
import { toTapwellError } from '../../src/db/errors.js';
import { createPool } from '../../src/db/pool.js';
import { createDatabase } from '../support/database.js';

test('a database that falls silent after the login counts as unavailable', async () => {
  const db = await createDatabase();
  onTestFinished(() => db.drop());
  const setup = 'SELECT pg_sleep(600)';
  const pool = createPool(db.url, { size: 1, name: 'test', setup, timeoutSeconds: 0.5 });
  expect((await pool.query('SELECT').catch(toTapwellError)).code).toBe('database-unavailable');
  expect(pool.totalCount).toBe(0);
  await pool.end();
});
