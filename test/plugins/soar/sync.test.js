// Tests `tapwell soar sync` against a second Tapwell on loopback, which stands in for SOAR.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { createPool } from '../../../src/db/pool.js';
import { loadPublicFiles } from '../../../src/plugins/soar/archive/load.js';
import { filesDirOf } from '../../../src/plugins/soar/files/held.js';
import { scanFolder } from '../../../src/plugins/soar/files/scan.js';
import { parseSelection } from '../../../src/plugins/soar/sync/selection.js';
import { chooseRoot } from '../../../src/plugins/soar/sync/source.js';
import { syncArchive } from '../../../src/plugins/soar/sync/sync.js';
import { ROOT, runNode, startOnTestDatabase } from '../../support/library.js';
import { fitsOf } from './fits.js';
import { answerOf, byId, fileRow, startSoar } from './support.js';

vi.setConfig({ testTimeout: 240_000 });

const mag = (day, version = 1) => `solo_L2_mag-rtn-normal_202006${day}_V0${version}.cdf`;
const MINUTE = 'solo_L2_mag-rtn-normal-1-minute_20200601_V01.cdf';
const LATER = 'solo_L2_mag-rtn-normal_20200701_V01.cdf';
const SWA = 'solo_L2_swa-pas-grnd-mom_20200601_V01.cdf';
const JUNE = [mag('01', 2), mag('02'), mag('30')];
const MONTH = { descriptor: ['MAG-RTN-normal'], since: '2020-06-01', until: '2020-06-30' };
const SIZE = 200_000;
const contentOf = (name) => Buffer.alloc(SIZE, name);

let source, pool, local, sourceDir, folder;
const listed = [];

async function publish(...names) {
  for (const name of names) await writeFile(join(sourceDir, name), contentOf(name));
  listed.push(...names.map((name) => fileRow(name, SIZE)));
  await writeFile(join(sourceDir, 'list.json'), answerOf(listed));
  await loadPublicFiles(pool, [join(sourceDir, 'list.json')]);
}

async function sync(selection = {}, more = {}) {
  const options = { folder, from: source.soarUrl, parallel: 2, retryDelay: 0.01, ...more };
  const synced = await syncArchive(local.db.pool, {
    ...options,
    selection: parseSelection(selection),
  });
  await local.context.queryContext.catalog.reload();
  return synced;
}

const commandOf = (...args) => [
  ...[`${ROOT}dist/cli/main.js`, ...args],
  ...['--database-url', local.db.url, '--data-dir', local.dataDir],
];
const syncCommand = (...args) => commandOf('soar', 'sync', '--from', source.soarUrl, ...args);
const downloads = () => source.requests.filter(({ path }) => path.endsWith('/data'));
const held = async () => (await local.select('SELECT filename FROM held_files')).flat().sort();

beforeAll(async () => {
  sourceDir = await mkdtemp(join(tmpdir(), 'tapwell-source-'));
  source = await startOnTestDatabase({ soar: { filesDir: sourceDir } });
  pool = createPool(source.db.url, { size: 2, name: 'test' });
  await publish(mag('01'), ...JUNE, MINUTE, LATER, SWA);
  local = await startSoar();
  folder = filesDirOf(local.context.settings);
}, 120_000);
beforeEach(async () => {
  await source.faults.clear();
  source.requests.length = 0;
});
afterAll(async () => {
  await pool.end();
  await Promise.all([source.close(), local.close(), rm(sourceDir, { recursive: true })]);
});

test.each([
  [{ since: '2020-02-30' }, /--since cannot be/],
  [{ since: '2020-06-02', until: '2020-06-01' }, /later than/],
  [{ instrument: ["MAG'"] }, /--instrument cannot be/],
])('refuses the selection %j', (selection, message) => {
  expect(() => parseSelection(selection)).toThrow(message);
});

test('a dry run counts the files, even from results cut short, and changes nothing', async () => {
  source.faults.add({ kind: 'truncate', rows: 2 });
  const { plan } = await sync(MONTH, { files: true, dryRun: true });
  expect(plan).toMatchObject({ missing: JUNE.map((name) => ({ name })), bytes: 3 * SIZE });
  await expect(sync({ instrument: ['MGA'] }, { dryRun: true })).rejects.toThrow(/no file for/);
  expect(downloads()).toEqual([]);
  expect(await local.select('SELECT COUNT(*) FROM v_public_files')).toEqual([[0]]);
});

test('a killed sync resumes within its file, and the next run needs no flags', async () => {
  const on = { path: '*/data', query: mag('02') };
  source.faults.add(
    { kind: 'disconnect', bytes: 70_000, times: 1, ...on },
    { kind: 'delay', ...on },
  );
  const flags = Object.entries(MONTH).flatMap(([flag, value]) => [`--${flag}`, String(value)]);
  const child = spawn(process.execPath, syncCommand(...flags, '--files', '--parallel', '1'));
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const isHeldUp = () => downloads().some(({ fault }) => fault === 'delay');
  await vi.waitUntil(() => isHeldUp() || child.exitCode !== null, { timeout: 200_000 });
  child.kill('SIGKILL');
  await closed;
  expect(output).toMatch(/To download: 3 files \(600.0 kB\). The disk has room/);
  expect((await readdir(folder)).sort()).toEqual(['.sync', mag('01', 2)]);
  expect(await chooseRoot(local.db.pool, undefined)).toBe(source.soarUrl);

  await source.faults.clear();
  source.requests.length = 0;
  expect((await sync()).failures).toEqual([]);
  expect(
    downloads()
      .map(({ status }) => status)
      .sort(),
  ).toEqual([200, 206]);
  expect((await readdir(folder)).sort()).toEqual(JUNE);
  for (const name of JUNE)
    expect(contentOf(name).equals(await readFile(join(folder, name)))).toBe(true);
});

test('selections add up, new versions arrive, and a bad file does not stop the rest', async () => {
  await publish(mag('02', 2), mag('30', 2));
  const path = '*/data';
  source.faults.add(
    { kind: 'status', status: 404, path, query: mag('30', 2) },
    { kind: 'status', status: 429, retryAfter: 1, path, query: SWA, times: 1 },
    { kind: 'error-body', path, query: mag('02', 2), times: 1 },
  );
  const { failures, superseded } = await sync({ instrument: ['swa'] }, { files: true });
  expect(failures).toEqual([expect.stringMatching(/20200630_V02.cdf: .* status 404/)]);
  expect(superseded).toEqual([{ name: mag('02'), size: SIZE }]);
  expect(await held()).toEqual([...JUNE, mag('02', 2), SWA].sort());
});

test('a refresh repairs and prunes, and scanned files stay listed beside the mirror', async () => {
  const own = 'solo_L2_eui-fsi174-image_20220302T101010208';
  const ownDir = await mkdtemp(join(local.dataDir, 'own-'));
  await writeFile(join(ownDir, `${own}_V01.fits`), fitsOf({ WAVELNTH: '174' }));
  await writeFile(join(ownDir, mag('30', 2)), contentOf(mag('30', 2)));
  expect(await scanFolder(local.db.pool, ownDir)).toMatchObject({ files: 2, unlisted: 1 });
  await writeFile(join(folder, SWA), 'damaged');

  const { code, stdout, stderr } = await runNode(syncCommand('--prune'));
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/Downloaded 1 file[^]*Deleted the superseded versions: 2 files/);
  expect((await readdir(folder)).sort()).toEqual(['.replaced', mag('01', 2), mag('02', 2), SWA]);
  expect(await readFile(join(folder, '.replaced', `${SWA}.7`), 'utf8')).toBe('damaged');
  await local.context.queryContext.catalog.reload();
  expect(
    await local.select(`SELECT data_item_id, wavelength FROM v_sc_data_item
      JOIN v_eui_sc_fits USING (data_item_oid) WHERE dimension_index = 1`),
  ).toEqual([[own, 174]]);
  for (const id of [own, 'solo_L2_mag-rtn-normal_20200630']) {
    expect((await local.data(byId(id), { method: 'HEAD' })).status).toBe(200);
  }
});

test('selections are listed and removed, and status counts the files', async () => {
  expect((await runNode(syncCommand('--remove', '1'))).stdout).toMatch(/Removed .*mag-rtn-normal/);
  const { stdout } = await runNode(syncCommand('--list'));
  expect(stdout.match(/^Selection.*/gm)).toEqual(['Selection 2: --instrument SWA']);
  expect((await runNode(commandOf('status'))).stdout).toMatch(
    /SOAR files +3 files \(600.0 kB\) synced/,
  );
});
