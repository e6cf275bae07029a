// Tests `tapwell jobs` beside a running server.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { finalPhase } from '../support/client.js';
import { addGate, atGate, GATED, QUICK } from '../support/gate.js';
import { Site } from '../support/site.js';

let site, server;
beforeAll(async () => {
  site = await Site.onDatabase();
  await addGate(site);
  server = await site.serve();
});
afterAll(() => site.remove());

const idOf = (url) => url.split('/').at(-1);

test('lists unfinished jobs first, and aborts a running one in the database', async () => {
  expect(await site.run(['jobs'])).toMatchObject({ code: 0, stdout: 'There are no jobs.\n' });
  const done = await server.submit(QUICK);
  await finalPhase(done);
  const pending = await server.submit(`SELECT '\x1b[2J'\n  FROM ${'t'.repeat(100)}`, {});
  const running = await server.submit(GATED);
  await atGate(site, 1);

  const lines = (await site.run(['jobs'])).stdout.trimEnd().split('\n');
  expect(lines.map((line) => line.split(/ {2,}/))).toEqual([
    ['ID', 'PHASE', 'CREATED (UTC)', 'SECONDS', 'ROWS', 'CALLER', 'QUERY'],
    [idOf(running), 'EXECUTING', expect.any(String), expect.any(String), '127.0.0.1', GATED],
    [
      idOf(pending),
      'PENDING',
      expect.any(String),
      '127.0.0.1',
      `SELECT ' [2J' FROM ${'t'.repeat(38)}...`,
    ],
    [idOf(done), 'COMPLETED', expect.any(String), expect.any(String), '1', '127.0.0.1', QUICK],
  ]);

  const aborted = await site.run(['jobs', 'abort', 'nothing', idOf(done), running]);
  expect(aborted).toMatchObject({ code: 1, stdout: `Aborted the job ${idOf(running)}.\n` });
  expect(aborted.stderr).toMatch(/no job `nothing`.*already ended as COMPLETED/s);
  await atGate(site, 0);
  expect([await finalPhase(running), await finalPhase(done)]).toEqual(['ABORTED', 'COMPLETED']);
  expect((await site.run(['jobs', 'abort', idOf(running)])).code).toBe(0);
});

test('says how many finished jobs it leaves out', async () => {
  await site.query('DELETE FROM tapwell.jobs');
  for (let n = 0; n < 22; n++) await finalPhase(await server.submit('SELECT nothing'));
  const recent = await site.run(['jobs', '--json']);
  expect(JSON.parse(recent.stdout)).toHaveLength(20);
  expect(recent.stderr).toContain('2 older jobs');
  const all = JSON.parse((await site.run(['jobs', '--json', '--all'])).stdout);
  expect(all).toHaveLength(22);
  expect(all[0]).toMatchObject({ phase: 'ERROR', query: 'SELECT nothing', rows: null });
  expect(all[0].error.message).toContain('nothing');
});
