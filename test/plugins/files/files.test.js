// Downloads a collection's files and previews, and follows the links to them.
import {
  appendFile,
  mkdir,
  mkdtemp,
  rename,
  rm,
  symlink,
  utimes,
  writeFile,
} from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync, inflateSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { blockPadding, cards, header } from '../../../src/formats/fits/write-header.js';
import { addCollection } from '../../../src/publish/collections/commands.js';
import { finalPhase, textOf } from '../../support/server.js';
import { as, startServerWithUsers } from '../../support/users.js';

/** Builds a file of floats. `valueAt` takes the positions along the axes, counted from 0. */
function fits(axes, valueAt, keywords = {}) {
  const [width, height = 1, depth = 1] = axes;
  const size = 4 * width * height * depth;
  const data = Buffer.alloc(size + blockPadding(size));
  for (let at = 0; at < size / 4; at++) {
    const [x, row] = [at % width, Math.floor(at / width)];
    data.writeFloatBE(valueAt(x, row % height, Math.floor(row / height)), 4 * at);
  }
  const lengths = Object.fromEntries(axes.map((length, at) => [`NAXIS${at + 1}`, length]));
  const head = header(
    cards({ SIMPLE: true, BITPIX: -32, NAXIS: axes.length, ...lengths, ...keywords }),
  );
  return Buffer.concat([Buffer.from(head), data]);
}

const SLOPE = fits([40, 30], (x, y) => (x === 3 && y === 29 ? NaN : x === 9 && y === 9 ? 1e30 : y));
const ODD = 'sub/é "a" 100%#?.fits';
const FILES = {
  'slope.fits': SLOPE,
  [ODD]: SLOPE,
  'wide.fits.gz': gzipSync(fits([1500, 30], (x) => x)),
  'cube.fits': fits([4, 4, 3], (x, _, z) => (z === 1 ? x : NaN)),
  'spectrum.fits': fits([50], (x) => x),
  ...Object.fromEntries(
    ['gone', 'grown', 'touched', 'linked', 'moved/a'].map((name) => [`${name}.fits`, SLOPE]),
  ),
  'notes.txt': 'not listed',
};

let server, base, folder;

beforeAll(async () => {
  server = await startServerWithUsers({ ann: ['team'], bob: ['other'] });
  base = await mkdtemp(join(tmpdir(), 'tapwell-files-'));
  folder = join(base, 'open');
  for (const name of ['open/sub', 'open/moved', 'closed', 'dated'])
    await mkdir(join(base, name), { recursive: true });
  for (const [name, bytes] of Object.entries(FILES)) await writeFile(join(folder, name), bytes);
  await writeFile(join(base, 'closed/a.fits'), SLOPE);
  for (const [name, RELEASE] of Object.entries({ later: '2999-01-01', released: '2001-01-01' })) {
    await writeFile(
      join(base, `dated/${name}.fits`),
      fits([4, 4], (x) => x, { RELEASE }),
    );
  }
  const descriptionFile = join(base, 'dated.yaml');
  await writeFile(descriptionFile, 'keywords: { obs_release_date: RELEASE }');
  const { pool } = server.db;
  await addCollection(pool, { name: 'open', folder });
  await addCollection(pool, {
    name: 'dated',
    folder: join(base, 'dated'),
    descriptionFile,
    earlyGroups: ['team'],
  });
  await addCollection(pool, { name: 'closed', folder: join(base, 'closed'), restrict: ['team'] });
  await server.context.queryContext.catalog.reload();
});

afterAll(async () => {
  await server.close();
  await rm(base, { recursive: true });
});

const request = (path, init) => fetch(`${server.url}/${path}`, init);
const statusOf = async (path, init) => (await request(path, init)).status;
const bytesOf = async (response) => Buffer.from(await response.arrayBuffer());
const didOf = (path) => `ivo://x-unregistered/tapwell?${path}`;

async function linksOf(id, init, path = 'datalink') {
  const query = new URLSearchParams({ ID: id, RESPONSEFORMAT: 'json' });
  const { metadata, data } = await (await request(`${path}?${query}`, init)).json();
  return data.map((row) => Object.fromEntries(metadata.map(({ name }, at) => [name, row[at]])));
}

/** Returns the rows of a preview's greys, from the top. */
async function preview(path) {
  const png = await bytesOf(await request(`previews/open/${path}`));
  const [width, rows] = [png.readUInt32BE(16), inflateSync(png.subarray(41, -16))];
  return Array.from({ length: png.readUInt32BE(20) }, (_, y) => [
    ...rows.subarray(y * (width + 1) + 1, (y + 1) * (width + 1)),
  ]);
}

describe('access_url', () => {
  const QUERY = "SELECT access_url FROM ivoa.ObsCore WHERE obs_id = 'slope'";

  test.each(['votable', 'votable/b2', 'csv', 'fits'])('is absolute in %s', async (FORMAT) => {
    let body = await (await server.sync(QUERY, { FORMAT })).text();
    if (FORMAT === 'votable/b2') body = atob(/base64">([^<]*)/.exec(body)[1]);
    expect(body).toContain(`${server.url}/files/open/slope.fits`);
  });

  test('is absolute in a job and in a condition, and follows the address used', async () => {
    const job = await server.submit(QUERY);
    await finalPhase(job);
    expect(await textOf(`${job}/results/result`)).toContain(
      `>${server.url}/files/open/slope.fits<`,
    );
    const condition = `access_url = '${server.url}/files/open/slope.fits'`;
    expect(await server.rows(`SELECT obs_id FROM collections."open" WHERE ${condition}`)).toEqual([
      ['slope'],
    ]);
    const url = `${server.url}/tap/sync?${new URLSearchParams({ LANG: 'ADQL', QUERY })}`;
    const response = await new Promise((resolve) =>
      get(url, { headers: { host: 'archive.test' } }, resolve),
    );
    const body = await text(response);
    expect(body).toContain('>http://archive.test/files/open/slope.fits<');
  });
});

describe('a file', () => {
  test('is reached through its links, whatever its name', async () => {
    const [[id]] = await server.rows(
      "SELECT obs_publisher_did FROM ivoa.ObsCore WHERE obs_id LIKE 'sub/%'",
    );
    const [file, picture] = await linksOf(id.replace('ivo://x-un', 'IVO://X-UN'));
    expect(file).toMatchObject({
      semantics: '#this',
      content_length: SLOPE.length,
      link_authorized: true,
    });
    const response = await fetch(file.access_url);
    expect(response.headers.get('content-type')).toBe('application/fits');
    expect(await bytesOf(response)).toEqual(SLOPE);
    expect((await fetch(picture.access_url)).headers.get('content-type')).toBe('image/png');
    expect(await linksOf(id, {}, 'datalink/collections.open')).toHaveLength(2);
  });

  test('takes HEAD, ranges and its ETag', async () => {
    const path = 'files/open/slope.fits';
    const { headers } = await request(path, { method: 'HEAD' });
    expect(headers.get('content-length')).toBe(String(SLOPE.length));
    const etag = headers.get('etag');
    const part = await request(path, { headers: { range: 'bytes=3000-3009', 'if-range': etag } });
    expect([part.status, await bytesOf(part)]).toEqual([206, SLOPE.subarray(3000, 3010)]);
    expect(await statusOf(path, { headers: { range: 'bytes=0-1', 'if-range': '"x"' } })).toBe(200);
    expect(await statusOf(path, { headers: { range: 'bytes=999999-' } })).toBe(416);
    expect(await statusOf(path, { headers: { 'if-none-match': etag } })).toBe(304);
  });

  test.each(['notes.txt', 'sub', '..%2Fclosed%2Fa.fits', 'sub%2F..%2Fslope.fits', 'a%00'])(
    '%s is not listed',
    async (path) => expect(await statusOf(`files/open/${path}`)).toBe(404),
  );

  test('is not sent once it has gone, changed, or become a link out of the folder', async () => {
    const at = (name) => join(folder, name);
    const before = (await request('files/open/touched.fits')).headers.get('etag');
    await Promise.all(['gone.fits', 'linked.fits'].map((name) => rm(at(name))));
    await symlink(join(base, 'closed/a.fits'), at('linked.fits'));
    await rename(at('moved'), join(base, 'away'));
    await symlink(join(base, 'closed'), at('moved'));
    await appendFile(at('grown.fits'), 'more');
    await Promise.all(
      ['touched.fits', '../dated/released.fits'].map((name) => utimes(at(name), 5, 5)),
    );
    for (const route of ['files', 'previews']) {
      const names = ['gone', 'linked', 'moved/a', 'grown', '../dated/released', 'touched'];
      const statuses = await Promise.all(
        names.map((name) => statusOf(`${route}/open/${name}.fits`)),
      );
      expect(statuses).toEqual([404, 404, 404, 409, 409, 200]);
    }
    expect((await request('files/open/touched.fits')).headers.get('etag')).not.toBe(before);
  });
});

describe('access', () => {
  const forEach = (path) =>
    Promise.all([{}, as('bob'), as('ann')].map((init) => statusOf(path, init)));

  test('a restricted collection exists only for its groups', async () => {
    expect(await forEach('files/closed/a.fits')).toEqual([404, 404, 200]);
    expect(await forEach('previews/closed/a.fits')).toEqual([404, 404, 200]);
    const id = didOf('closed/a.fits');
    expect(await linksOf(id, as('bob'))).toMatchObject([
      { error_message: 'NotFoundFault: There is no such ID.' },
    ]);
    expect(await linksOf(id, as('ann'))).toHaveLength(2);
    expect(await textOf(`${server.url}/sia/query?MAXREC=0`)).not.toContain('closed');
  });

  test('a file before its release is listed, but goes only to the early groups', async () => {
    // The group's preview is drawn first, so that the others would find it in the cache.
    expect(await statusOf('previews/dated/later.fits', as('ann'))).toBe(200);
    expect(await forEach('previews/dated/later.fits')).toEqual([401, 403, 200]);
    expect(await forEach('files/dated/later.fits')).toEqual([401, 403, 200]);
    expect((await request('files/dated/later.fits')).headers.get('www-authenticate')).toContain(
      'Basic',
    );
    const rights = async (init) =>
      (await linksOf(didOf('dated/later.fits'), init)).map((link) => link.link_authorized);
    expect([await rights(), await rights(as('ann'))]).toEqual([
      [false, false],
      [true, true],
    ]);
  });
});

describe('a preview', () => {
  test('has the first row at the bottom, NaN black, and ignores a hot pixel', async () => {
    const rows = await preview('slope.fits');
    expect([rows.length, rows[0].length]).toEqual([30, 40]);
    expect([rows[0][0], rows[0][3], rows[29][0], rows[20][9]]).toEqual([255, 0, 0, 255]);
    expect(new Set(rows.map((row) => row[0])).size).toBe(30);
  });

  test('of a large image is shrunk, and of a cube shows the middle plane', async () => {
    const rows = await preview('wide.fits.gz');
    expect([rows.length, rows[0].length, rows[0][0], rows[0][499]]).toEqual([10, 500, 0, 255]);
    expect((await preview('cube.fits'))[0]).toMatchObject({ 0: 0, 3: 255 });
  });

  test('is neither offered nor made for a spectrum', async () => {
    expect(await linksOf(didOf('open/spectrum.fits'))).toMatchObject([{ semantics: '#this' }]);
    expect(await statusOf('previews/open/spectrum.fits')).toBe(404);
  });
});
