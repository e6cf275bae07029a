import { startServer } from 'tapwell';
import { afterAll, afterEach, expect, test } from 'vitest';

const stars = [
  { name: 'Sirius', mag: -1.44 },
  { name: 'Vega', mag: 0.03 },
];
const server = await startServer({ tables: { 'sky.stars': stars } });
afterEach(() => server.faults.clear());
afterAll(() => server.close());

// The client under test.
async function query(adql, attempts = 3) {
  const body = new URLSearchParams({ LANG: 'ADQL', FORMAT: 'json', QUERY: adql });
  const response = await fetch(`${server.tapUrl}/sync`, { method: 'POST', body });
  if (response.status === 503 && attempts > 1) return query(adql, attempts - 1);
  if (!response.ok) throw new Error(`Status ${response.status}`);
  return (await response.json()).data;
}

test('sends ADQL and reads the rows', async () => {
  expect(await query('SELECT name FROM sky.stars WHERE mag < 0')).toEqual([['Sirius']]);
  expect(server.requests.at(-1).parameters).toMatchObject({ LANG: 'ADQL' });
});

test('tries again when the service is busy', async () => {
  server.faults.add({ kind: 'status', status: 503, times: 2 });
  expect(await query('SELECT COUNT(*) FROM sky.stars')).toEqual([[2]]);
  expect(server.requests.slice(-3).map(({ status }) => status)).toEqual([503, 503, 200]);
});

test('takes no broken answer for a whole one', async () => {
  server.faults.add({ kind: 'disconnect', path: '/tap/sync' });
  await expect(query('SELECT * FROM sky.stars')).rejects.toThrow();
});
