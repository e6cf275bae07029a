// Checks that backups stay consistent while the archive changes, and that failures lose nothing.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openBackup } from '../../src/backup/restore.js';
import { countServers } from '../../src/db/status.js';
import { createDatabase } from '../support/database.js';
import { eventually, finalPhase, startTestServer, textOf } from '../support/server.js';
import {
  backUpFrom,
  CONE,
  contentsOf,
  emptyDatabase,
  folder,
  newPath,
  restored,
  restoreInto,
  resultsDir,
  serverOn,
  STARS,
  useBackups,
} from './support.js';

useBackups();

let archive, path, bytes;

beforeAll(async () => {
  archive = await startTestServer({ resultsDir });
  await archive.import('cat.stars', STARS);
  await finalPhase(await archive.submit('SELECT * FROM cat.stars'));
  ({ path } = await backUpFrom(archive.db.url));
  bytes = readFileSync(path);
});
afterAll(() => archive.close());

function saved(content) {
  const file = newPath();
  writeFileSync(file, content);
  return file;
}

test('tar reads a backup, and the file ends with its checksum, as the manual says', () => {
  const extract = (member) => execFileSync('tar', ['-xOf', path, member]);
  const gunzip = (input) => execFileSync('gzip', ['-d'], { input }).toString();
  const { tables, installation } = JSON.parse(gunzip(extract('manifest.json')));
  const at = tables.findIndex(({ name }) => name.join('.') === 'cat.stars');
  expect(gunzip(extract(`tables/${at}`))).toBe(
    '1\ta\\tb\\\\\t10\t20\tx\n2\tΩmega\t10.1\t20\ty\n3\t\\N\t200\t-5\tz\n',
  );
  const digest = createHash('sha256').update(bytes.subarray(0, -1536)).digest('hex');
  expect(extract('sha256').toString()).toBe(`${digest}\n`);
  expect(installation).not.toHaveProperty('query_password');
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('a backup that is cut, changed or extended anywhere is refused', async () => {
  const damaged = [Buffer.concat([bytes, Buffer.alloc(512)]), bytes.subarray(0, -1)];
  for (let block = 0; block < bytes.length; block += 512) {
    const changed = Buffer.from(bytes);
    changed[block + (((block / 512) * 37) % 512)] ^= 0x40;
    damaged.push(bytes.subarray(0, block), changed);
  }
  for (const content of damaged)
    await expect(openBackup(saved(content))).rejects.toThrow(/damaged/);
});

test('other files and later formats are refused by name', async () => {
  await expect(openBackup(saved(STARS))).rejects.toThrow(/not a backup/);
  await expect(openBackup(folder)).rejects.toThrow(/not a backup/);
  await expect(openBackup(newPath())).rejects.toThrow(/There is no file/);
  const later = Buffer.from(bytes.toString('latin1').replace('"format":1', '"format":2'), 'latin1');
  await expect(openBackup(saved(later))).rejects.toThrow(/has format 2.*Upgrade/);
});

test('a restore refuses a database that has anything to lose', async () => {
  const before = await contentsOf(archive.db.url, ['cat', 'tapwell']);
  await expect(restoreInto(archive.db.url, path)).rejects.toThrow(/not empty/);
  expect(await contentsOf(archive.db.url, ['cat', 'tapwell'])).toEqual(before);

  const taken = await emptyDatabase();
  await taken.query('CREATE SCHEMA cat; CREATE TABLE cat.stars ()');
  await expect(restoreInto(taken.url, path)).rejects.toThrow(/has a table cat.stars already/);
});

test('a database that was only set up is accepted, once nothing uses it', async () => {
  const db = await createDatabase();
  try {
    const server = await startTestServer({ db });
    await expect(restoreInto(db.url, path)).rejects.toThrow(/server is running/);
    await server.close();
    await db.query('CREATE VIEW public.mine AS SELECT tapwell.longitude(400)');
    await eventually(async () => (await countServers(db.pool)) === 0);
    await expect(restoreInto(db.url, path)).rejects.toThrow(/view mine uses the schema/);
    await db.query('DROP VIEW public.mine');
    await restoreInto(db.url, path);
    const again = await startTestServer({ db, resultsDir });
    expect(await again.rows(CONE('cat.stars')).finally(again.close)).toEqual([[1], [2]]);
  } finally {
    await db.drop();
  }
});

test('a restore that fails late leaves nothing, and can be repeated', async () => {
  const db = await emptyDatabase();
  const folders = readdirSync(resultsDir);
  const onProgress = (activity) => {
    if (activity === 'Building indexes') throw new Error('stopped');
  };
  await expect(restoreInto(db.url, path, { onProgress })).rejects.toThrow('stopped');
  expect(await contentsOf(db.url, ['cat', 'tapwell'])).toEqual([]);
  expect(readdirSync(resultsDir)).toEqual(folders);
  expect(await restoreInto(db.url, path)).toMatchObject({ tables: 1, rows: 3, jobs: 1 });
});

test('a backup replaces only an earlier one of the same database, and only when it is whole', async () => {
  const { url } = archive.db;
  const earlier = saved(bytes);
  const onProgress = () => {
    throw new Error('stopped');
  };
  await expect(backUpFrom(url, { path: earlier, onProgress })).rejects.toThrow('stopped');
  expect(readFileSync(earlier).equals(bytes)).toBe(true);
  expect(readdirSync(folder).filter((name) => name.startsWith('.'))).toEqual([]);
  await backUpFrom(url, { path: earlier });
  expect(readFileSync(earlier).equals(bytes)).toBe(false);

  await expect(backUpFrom(url, { path: saved(STARS) })).rejects.toThrow(/is not a backup/);
  await expect(backUpFrom(url, { path: folder })).rejects.toThrow(/one file/);
  await expect(backUpFrom(url, { path: join(folder, 'no/x') })).rejects.toThrow(/no folder/);
  const other = await serverOn();
  await expect(backUpFrom(other.db.url, { path })).rejects.toThrow(/another database/);
  await expect(backUpFrom((await emptyDatabase()).url)).rejects.toThrow(/never used/);
});

test('a backup that cannot find the results fails, and one that lacks a few says so', async () => {
  const server = await serverOn();
  const job = await server.submit('SELECT * FROM TAP_SCHEMA.tables');
  await finalPhase(job);
  const elsewhere = { resultsDir: join(folder, 'elsewhere') };
  await expect(backUpFrom(server.db.url, elsewhere)).rejects.toThrow(/results are not in/);
  const { rows } = await server.db.query(`SELECT result ->> 'file' AS file FROM tapwell.jobs`);
  rmSync(server.context.jobs.files.pathOf(rows[0].file));
  const { warnings } = await backUpFrom(server.db.url);
  expect(warnings).toEqual([expect.stringContaining(`lost files of 1 job: ${job.slice(-32)}`)]);
});

/** Stops a backup after its snapshot, while another process runs SQL and a job's file is removed. */
function backUpWhile({ db, context }, statements, file) {
  const script = `const client = new (require('pg').Client)(process.argv[1]);
    client.connect().then(() => client.query(process.argv[2])).then(() => client.end())`;
  let changed = false;
  const onProgress = () => {
    if (changed) return;
    changed = true;
    execFileSync(process.execPath, ['--input-type=commonjs', '-e', script, db.url, statements]);
    rmSync(context.jobs.files.pathOf(file));
  };
  return backUpFrom(db.url, { onProgress });
}

test('a pending job whose upload is replaced after the snapshot is saved with the new one', async () => {
  const server = await serverOn();
  const id = (await server.submit('SELECT 1', {})).slice(-32);
  const give = (file) => {
    writeFileSync(server.context.jobs.files.pathOf(file), file);
    return `UPDATE tapwell.jobs SET uploads = '[{"part": "u", "file": "${file}", "bytes": 1}]'`;
  };
  const [first, second] = [`${id}.1.upload`, `${id}.2.upload`];
  await server.db.query(give(first));
  const copy = await restored((await backUpWhile(server, give(second), first)).path);
  expect(readFileSync(copy.context.jobs.files.pathOf(second), 'utf8')).toBe(second);
  expect(await textOf(`${copy.url}/tap/async/${id}/phase`)).toBe('PENDING');
});

test('what happens after the snapshot leaves the backup consistent', async () => {
  const server = await serverOn();
  await server.import('cat.stars', STARS);
  const [deleted, kept, running] = await Promise.all(
    [1, 2, 3].map(() => server.submit('SELECT id FROM cat.stars', { PHASE: 'RUN', FORMAT: 'csv' })),
  );
  await Promise.all([deleted, kept, running].map(finalPhase));
  const idOf = (job) => job.slice(-32);
  await server.db
    .query(`UPDATE tapwell.jobs SET phase = 'EXECUTING', result = NULL, lease = 'other',
    lease_end = now() + '1 hour', attempts = 3 WHERE id = '${idOf(running)}'`);

  const { rows } = await server.db.query(`SELECT result ->> 'file' AS file FROM tapwell.jobs
    WHERE id = '${idOf(deleted)}'`);
  const backup = await backUpWhile(
    server,
    `DELETE FROM tapwell.jobs WHERE id = '${idOf(deleted)}';
     UPDATE tapwell.jobs SET phase = 'COMPLETED', result = '{"file": "late"}' WHERE lease = 'other';
     INSERT INTO cat.stars (id) VALUES (4)`,
    rows[0].file,
  );
  expect(backup).toMatchObject({ jobs: 2, rows: 3, warnings: [] });

  const copy = await restored(backup.path);
  const at = (job) => `${copy.url}/tap/async/${idOf(job)}`;
  expect((await fetch(at(deleted))).status).toBe(404);
  for (const job of [kept, running]) {
    expect(await finalPhase(at(job))).toBe('COMPLETED');
    expect(await textOf(`${at(job)}/results/result`)).toBe('id\r\n1\r\n2\r\n3\r\n');
  }
});

test('a table that is replaced while the backup waits for it is saved with its own metadata', async () => {
  const server = await serverOn();
  await server.import('cat.a', 'old\n1\n');
  await server.import('cat.b', 'n\n1\n');
  // The backup gives up its locks while it waits for cat.b, which lets the import replace cat.a.
  const blocker = await server.db.pool.connect();
  await blocker.query('BEGIN; LOCK cat.b');
  let onProgress;
  const waiting = new Promise((resolve) => (onProgress = resolve));
  const backup = backUpFrom(server.db.url, { onProgress });
  expect(await waiting).toMatch(/^Waiting/);
  await server.import('cat.a', 'x,y\n1,2\n3,4\n', { mode: 'replace' });
  await blocker.query('ALTER TABLE cat.b ALTER n TYPE int USING n + 1; COMMIT');
  blocker.release();

  const copy = await restored((await backup).path);
  expect(await copy.rows('SELECT x, y FROM cat.a')).toEqual([
    [1, 2],
    [3, 4],
  ]);
  expect((await copy.db.query('TABLE cat.b')).rows).toEqual([{ n: 2 }]);
});
