// Tests that nothing is left behind when a client's or the database's connection drops.
import { once } from 'node:events';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { eventually, finalPhase, textOf } from '../support/client.js';
import { addGate, GATED, QUICK, resultOf, RUN_AS_CSV, waitingAtGate } from '../support/gate.js';
import { Site } from '../support/site.js';
import { busyBackends, stalledClient, syncRequest } from '../support/slow.js';
import { uploadForm } from '../support/uploads.js';

const EXPORT = 'SELECT * FROM gate.series';
const UPLOAD = `k\n${Array.from({ length: 200_000 }, (_, i) => i + 1).join('\n')}\n`;

let site, server;

beforeAll(async () => {
  site = await Site.onDatabase({
    limits: { queries: 3, uploads: 2, leaseSeconds: 2, queueSeconds: 100 },
  });
  await addGate(site);
  // `gate.die` ends its own connection, until `gate.deaths` has counted up to zero.
  await site.query(`CREATE SEQUENCE gate.deaths MINVALUE -9;
    CREATE FUNCTION gate.dies() RETURNS boolean LANGUAGE sql SECURITY DEFINER
      AS $$ SELECT nextval('gate.deaths') <= 0 $$;
    CREATE FUNCTION gate.die() RETURNS boolean LANGUAGE sql
      AS 'SELECT NOT gate.dies() OR pg_terminate_backend(pg_backend_pid())';
    CREATE FUNCTION gate.die_in_trigger() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN PERFORM gate.die(); RETURN NEW; END'`);
  server = await site.serve();
});
afterEach(() => expectNoLeak(server));
afterAll(() => site.remove());

async function expectNoLeak({ child, metric, faults }) {
  const temporary = `SELECT FROM pg_class WHERE relpersistence = 't'`;
  const descriptors = `/proc/${child.pid}/fd`;
  const openFiles = () =>
    (existsSync(descriptors) ? readdirSync(descriptors) : [])
      .map((fd) => existsSync(`${descriptors}/${fd}`) && readlinkSync(`${descriptors}/${fd}`))
      .filter((path) => path && path.startsWith(site.dataDir));
  const leaks = async () => ({
    turns: await metric('queries_running'),
    connections: await metric('connections_busy'),
    transactions: await busyBackends(site),
    tables: (await site.query(temporary)).rowCount,
    files: (await site.filesIn('spool')).length + openFiles().length,
  });
  await expect
    .poll(leaks, { timeout: 45_000 })
    .toEqual({ turns: 0, connections: 0, transactions: 0, tables: 0, files: 0 });
  expect(faults()).toEqual([]);
}

describe('the database drops a connection', () => {
  async function dieIn(create, drop, times) {
    await site.query(`SELECT setval('gate.deaths', ${-times}); ${create}`);
    onTestFinished(() => site.query(drop));
  }
  const dieInUpdate = (condition) =>
    dieIn(
      `CREATE TRIGGER die BEFORE UPDATE ON tapwell.jobs FOR EACH ROW WHEN (${condition})
       EXECUTE FUNCTION gate.die_in_trigger()`,
      'DROP TRIGGER die ON tapwell.jobs',
      1,
    );

  test.each([
    [1, 200, '20000100000'],
    [2, 503, 'database-unavailable'],
  ])('%i times in the middle of an upload', async (times, status, text) => {
    await dieIn(
      `CREATE FUNCTION gate.mine() RETURNS event_trigger LANGUAGE plpgsql
         AS 'BEGIN ALTER TABLE pg_temp.upload_1 ADD CHECK (k <> 1000 OR gate.die()); END';
       CREATE EVENT TRIGGER mine ON ddl_command_end WHEN TAG IN ('CREATE TABLE')
         EXECUTE FUNCTION gate.mine()`,
      'DROP FUNCTION gate.mine CASCADE',
      times,
    );
    const form = uploadForm('SELECT SUM(k) FROM TAP_UPLOAD.t', { t: UPLOAD });
    const response = await server.post('/tap/sync', form);
    expect([response.status, await response.text()]).toEqual([
      status,
      expect.stringContaining(text),
    ]);
    expect((await site.query('SELECT last_value::int AS n FROM gate.deaths')).rows).toEqual([
      { n: 2 - times },
    ]);
  });

  test('in the transaction that changes a job, which stays as it was', async () => {
    const job = await server.submit(QUICK, {});
    await dieInUpdate('NEW.parameters <> OLD.parameters');
    expect((await server.post(job, uploadForm(GATED, { t: 'k\n1\n' }))).status).toBe(503);
    expect(await textOf(`${job}/parameters/query`)).toBe(QUICK);
    expect(await site.filesIn('results')).toEqual([]);
  });

  test('as a job completes, which is run again and has one result', async () => {
    await dieInUpdate(`NEW.phase = 'COMPLETED'`);
    const job = await server.submit(QUICK, RUN_AS_CSV);
    expect(await finalPhase(job)).toBe('COMPLETED');
    expect(await resultOf(job)).toBe('n\n1\n');
    expect(server.stderr).toContain('cannot record the end of a job');
    await eventually(async () => (await site.filesIn('results')).length === 1);
  });
});

function connectTo({ url }, request) {
  const socket = stalledClient(url, request);
  onTestFinished(() => void socket.destroy());
  return socket;
}

const UNFINISHED_UPLOAD =
  'POST /tap/sync HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n' +
  'Content-Type: multipart/form-data; boundary=b\r\n\r\n' +
  '--b\r\nContent-Disposition: form-data; name="t"; filename="t"\r\n\r\nk\n1\n';
const spooled = (count) => eventually(async () => (await site.filesIn('spool')).length === count);
const running = ({ metric }, count) =>
  eventually(async () => (await metric('queries_running')) === count);

describe('a client hangs up', () => {
  test('while it sends an upload', async () => {
    const socket = connectTo(server, UNFINISHED_UPLOAD);
    await spooled(1);
    socket.destroy();
  });

  test.each(['csv', 'fits', 'parquet'])('while its upload is joined, for %s', async (FORMAT) => {
    const hangUp = new AbortController();
    const form = uploadForm(`${GATED}, TAP_UPLOAD.t`, { t: 'k\n1\n' }, { FORMAT });
    const response = server.post('/tap/sync', form, { signal: hangUp.signal });
    await eventually(() => waitingAtGate(site));
    hangUp.abort();
    await expect(response.then((answer) => answer.text())).rejects.toThrow();
  });

  test('on requests that it has pipelined', async () => {
    const socket = connectTo(server, syncRequest('SELECT COUNT(*) FROM gate.numbers').repeat(20));
    await running(server, 3);
    socket.destroy();
  });

  test("while it fetches a job's result", async () => {
    const job = await server.submit(EXPORT, { ...RUN_AS_CSV, MAXREC: 200_000 });
    expect(await finalPhase(job)).toBe('COMPLETED');
    const path = `${new URL(job).pathname}/results/result`;
    const socket = connectTo(server, `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    await once(socket, 'readable');
    socket.destroy();
  });
});

describe('others get their turn from clients that', () => {
  test.each([
    ['have stopped reading', 0],
    ['read slowly', 1000],
  ])('%s', async (_, bytes) => {
    const sockets = [1, 2, 3].map(() => connectTo(server, syncRequest(EXPORT)));
    const sip = setInterval(() => sockets.forEach((socket) => socket.read(bytes)), 50);
    onTestFinished(() => clearInterval(sip));
    await running(server, 3);
    expect(await server.rows(QUICK)).toEqual([[1]]);
    for (const socket of sockets) socket.destroy();
  });

  test('send slowly', async () => {
    const sockets = [1, 2].map(() => connectTo(server, UNFINISHED_UPLOAD));
    const drip = setInterval(() => sockets.forEach((socket) => socket.write('1\n')), 50);
    onTestFinished(() => clearInterval(drip));
    await spooled(2);
    const form = uploadForm('SELECT COUNT(*) FROM TAP_UPLOAD.t', { t: UPLOAD });
    expect(await (await server.post('/tap/sync', form)).text()).toContain('200000');
    for (const socket of sockets) socket.destroy();
  });
});

test('a client that stalls is cut off even if nobody waits', async () => {
  const impatient = await site.serve({ limits: { stallSeconds: 0.5 } });
  connectTo(impatient, syncRequest(EXPORT));
  connectTo(impatient, UNFINISHED_UPLOAD);
  await eventually(() => impatient.log().filter(({ complete }) => complete === false).length === 2);
  await expectNoLeak(impatient);
});
