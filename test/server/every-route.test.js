// Walks every registered route as nobody, as a stranger and as the owner, and looks for leaks.
//
// Everything private here has a name or a value that starts with `zz`. A new route needs a line in
// ROUTES. Only `/testing` is left out, since it shows every request to anybody by design.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createToken } from '../../src/auth/tokens.js';
import { cards, header } from '../../src/formats/fits/write-header.js';
import { scanTestFolder } from '../../src/plugins/soar/test-data.js';
import { addCollection } from '../../src/publish/collections/commands.js';
import { restrictTables } from '../../src/publish/tables/restrict.js';
import { CLIENT, startProvider } from '../support/oidc-provider.js';
import { eventually, startTestServer, textOf } from '../support/server.js';
import { as, passwordOf, startServerWithUsers } from '../support/users.js';

const CALLERS = { nobody: {}, stranger: as('stranger'), owner: as('owner') };
/** In a route, TAP stands for all of these, and PLUS for the last. */
const MOUNTS = ['/tap', '/auth/tap', '/soar-sl-tap/tap'];
/** In a route, PARENT stands for the paths below which astroquery logs in and uploads. */
const PARENTS = ['/tap', '/soar-sl-tap'];

const RESTRICTED = 'zzschema.zztable';
const OWN = 'user_owner.zzown';
const DID = 'ivo://x-unregistered/tapwell?zzcollection/zzfile.fits';
const adql = (QUERY) => ({ LANG: 'ADQL', FORMAT: 'csv', QUERY });
const ALL = [200, 200, 200];

/** These queries show the owner something private, and the others get the given status. */
const QUERIES = [
  [`SELECT * FROM ${RESTRICTED}`, 400],
  [`SELECT * FROM ${OWN}`, 400],
  ...['schemas', 'tables', 'columns'].map((name) => [`SELECT * FROM TAP_SCHEMA.${name}`, 200]),
  ['SELECT * FROM ivoa.ObsCore', 200],
];

/**
 * A line is a route, the statuses for nobody, the stranger and the owner, and options:
 *
 * - `at` replaces the route's `*`, and `send` holds parameters. `body` is sent in place of a form.
 * - `before` makes something for the owner to change, and may return the id for `:id`. Otherwise
 *   that is the id of the owner's finished job.
 * - `shows` says that the owner's answer must hold a secret, so that the others' is worth checking.
 * - `open` says that the route needs no login even where login is compulsory.
 *
 * A line for GET also covers HEAD.
 */
const ROUTES = [
  ['OPTIONS *', [204, 204, 204], { at: '/tap/sync', open: true }],
  ['GET /health', ALL, { open: true }],
  ['GET /metrics', ALL],
  ['GET /registry', ALL],

  ['GET /', ALL, { open: true }],
  ...['main.js', 'style.css', 'icon.svg', 'licences.txt'].map((name) => [
    `GET /console/${name}`,
    ALL,
    { open: true },
  ]),
  ['GET /console/coverage', [404, 404, 200], { send: { NAME: RESTRICTED } }],
  ['GET /console/account', ALL, { open: true }],
  ['GET /console/service', ALL],
  ['GET /console/table', [404, 404, 200], { send: { NAME: RESTRICTED }, shows: true }],
  ['GET /console/table', [404, 404, 200], { send: { NAME: OWN }, shows: true }],
  ['POST /console/check', ALL, { body: 'SELECT * FROM zzschema.zztabel', shows: true }],

  ['POST /login', [401, 401, 401], { open: true }],
  ['POST /logout', ALL, { open: true }],
  ['POST PARENT/login', [401, 401, 401], { open: true }],
  ['POST PARENT/logout', ALL, { open: true }],
  ['GET /oidc/login', [303, 303, 303], { open: true }],
  ['GET /oidc/callback', [403, 403, 403], { open: true }],
  ['GET /tokens', [401, 200, 200], { shows: true }],
  ['POST /tokens', [401, 201, 201]],
  ['DELETE /tokens/:id', [401, 404, 204], { before: newToken }],

  ['GET /tap', [302, 302, 302], { open: true }],
  ['GET /auth/tap', [302, 302, 302], { open: true }],
  ['GET TAP/capabilities', ALL, { open: true }],
  ['GET TAP/availability', ALL, { open: true }],
  ['GET TAP/examples', ALL, { shows: true }],
  ['GET TAP/tables', ALL, { shows: true }],
  ['GET TAP/tables/*', [404, 404, 200], { at: RESTRICTED, shows: true }],
  ['GET TAP/tables/*', [404, 404, 200], { at: OWN, shows: true }],
  ['GET TAP/tables/*', [404, 404, 404], { at: 'zzschema.zztabel' }],
  ['GET TAP/sync', [400, 400, 400], { send: adql('SELECT * FROM zztabel'), shows: true }],
  ...QUERIES.map(([query, status]) => [
    'POST TAP/sync',
    [status, status, 200],
    { send: adql(query), shows: true },
  ]),

  ['GET TAP/async', ALL, { shows: true }],
  ['POST TAP/async', [303, 303, 303], { send: adql('SELECT 1') }],
  ['GET TAP/async/:id', [403, 403, 200], { shows: true }],
  ['GET TAP/async/:id', [403, 403, 200], { send: { WAIT: 30 }, shows: true }],
  ...['phase', 'executionduration', 'destruction', 'quote', 'owner', 'results'].map((child) => [
    `GET TAP/async/:id/${child}`,
    [403, 403, 200],
  ]),
  ['GET TAP/async/:id/parameters', [403, 403, 200], { shows: true }],
  ['GET TAP/async/:id/parameters/:name', [403, 403, 200], { at: 'QUERY', shows: true }],
  ['GET TAP/async/:id/results/result', [403, 403, 200], { shows: true }],
  ['GET TAP/async/:id/error', [403, 403, 404]],
  ['DELETE TAP/async/:id', [403, 403, 303], { before: newJob }],
  ['POST TAP/async/:id/phase', [403, 403, 303], { before: newJob, send: { PHASE: 'RUN' } }],
  ...[
    ['', { ACTION: 'DELETE' }, 303],
    ['/parameters', { MAXREC: 1 }],
    ['/executionduration', { EXECUTIONDURATION: 5 }],
    ['/destruction', { DESTRUCTION: '2999-01-01' }],
  ].map(([child, send, status = [200, 303]]) => [
    `POST TAP/async/:id${child}`,
    [403, 403, status],
    { before: newJob, send },
  ]),
  ['GET PLUS/jobs/async', ALL, { shows: true }],
  ['POST PLUS/deletejobs', [403, 403, 200], { before: newJob, send: { JOB_IDS: ':id' } }],

  ['GET TAP/user-tables', [401, 200, 200], { shows: true }],
  ['PUT TAP/tables/*', [401, 403, 201], { at: `${OWN}_2?REPLACE=true`, body: 'a\n1\n' }],
  ['PUT TAP/tables/*', [401, 403, 201], { at: 'kept?REPLACE=true&JOB=:id', shows: true }],
  ['POST TAP/tables/*', [401, 403, 204], { at: `${OWN}_2`, before: newTable, body: 'a\n2\n' }],
  ['POST TAP/load/*', [401, 403, 200], { at: `${OWN}_2`, before: newTable, body: 'a\n2\n' }],
  ['DELETE TAP/tables/*', [401, 403, 204], { at: `${OWN}_2`, before: newTable }],
  ['POST TAP/table-update', [401, 403, 303], { send: { table: OWN, index: 'zzcolumn' } }],
  ['POST TAP/sharing/*', [401, 403, 200], { at: OWN, shows: true }],
  ...['PARENT', 'PARENT/Upload'].map((path) => [
    `POST ${path}`,
    [401, 403, 200],
    { before: newTable, send: { TABLE_NAME: `${OWN}_2`, DELETE: 'TRUE' } },
  ]),
  ['GET PLUS/share', [401, 200, 200], { send: { action: 'GetGroups' }, shows: true }],
  ['GET PLUS/share', [401, 200, 200], { send: { action: 'GetSharedItems' } }],
  ['POST PLUS/share', [401, 403, 200], { send: { action: 'RemoveItem', resource_id: `${OWN}|a` } }],
  ['GET PLUS/users', [401, 403, 403]],

  ...['GET', 'POST'].flatMap((method) => [
    ...[RESTRICTED, OWN].map((at) => [
      `${method} /scs/*`,
      [404, 404, 200],
      { at, send: { RA: 10, DEC: 20, SR: 1 }, shows: true },
    ]),
    [`${method} /sia`, ALL, { shows: true }],
    [`${method} /sia/query`, ALL, { send: { POS: 'CIRCLE 10 20 1' }, shows: true }],
    [`${method} /sia/query`, ALL, { send: { MAXREC: 0 } }],
    [`${method} /datalink`, ALL, { send: { ID: DID }, shows: true }],
    [
      `${method} /datalink/*`,
      [404, 404, 200],
      { at: 'collections.zzcollection', send: { ID: DID }, shows: true },
    ],
    [
      `${method} /soar-sl-tap/data`,
      [404, 404, 200],
      {
        send: {
          retrieval_type: 'LAST_PRODUCT',
          product_type: 'SCIENCE',
          data_item_id: 'solo_L2_mag-zzitem_20200101',
        },
        shows: true,
      },
    ],
  ]),
  ...['/sia', '/datalink'].flatMap((service) => [
    [`GET ${service}/capabilities`, ALL, { open: true }],
    [`GET ${service}/availability`, ALL, { open: true }],
  ]),
  ['GET /files/:collection/*', [404, 404, 200], { at: 'zzfile.fits', shows: true }],
  ['GET /previews/:collection/*', [404, 404, 200], { at: 'zzfile.fits' }],
];

const registered = new Set();
let server, compulsory, provider, folder, finishedJob;

async function newJob(parameters = {}) {
  const query = `SELECT zzcolumn FROM ${RESTRICTED}`;
  const url = await server.submit(query, { RUNID: 'zzrun', ...parameters }, CALLERS.owner);
  return url.split('/').at(-1);
}

async function newToken() {
  return (await createToken(server.db.pool, 'owner', { label: 'zzlabel' })).id;
}

async function newTable(name = `${OWN}_2`, body = 'a\n1\n') {
  const url = `${server.url}/tap/tables/${name}?REPLACE=true`;
  expect((await fetch(url, { method: 'PUT', body, ...CALLERS.owner })).status).toBe(201);
}

function image(OBJECT) {
  const size = { SIMPLE: true, BITPIX: 8, NAXIS: 2, NAXIS1: 4, NAXIS2: 4 };
  const axes = { CTYPE1: 'RA---TAN', CTYPE2: 'DEC--TAN', CRVAL1: 10, CRVAL2: 20 };
  const scale = { CRPIX1: 2, CRPIX2: 2, CDELT1: -0.01, CDELT2: 0.01 };
  const head = header(cards({ ...size, ...axes, ...scale, OBJECT, INSTRUME: OBJECT }));
  return Buffer.concat([Buffer.from(head), Buffer.alloc(2880)]);
}

async function addSecrets() {
  const { pool } = server.db;
  const rows = 'zzcolumn,ra,dec\nzzvalue,10,20\n';
  await server.import('sky.public', 'name,ra,dec\nopen,10,20\n');
  await server.import(RESTRICTED, rows, { overrides: { description: 'zzdescription' } });
  await scanTestFolder(pool, server.context.settings);
  for (const name of [RESTRICTED, 'soar']) await restrictTables(pool, name, ['zzgroup']);
  await addCollection(pool, { name: 'open', folder: join(folder, 'open') });
  const closed = { name: 'zzcollection', folder: join(folder, 'zzfolder'), restrict: ['zzgroup'] };
  await addCollection(pool, closed);
  await server.context.queryContext.catalog.reload();
  await newTable(OWN, rows);
  await newToken();
  finishedJob = await newJob({ PHASE: 'RUN' });
  const url = `${server.url}/tap/async/${finishedJob}?WAIT=30`;
  await eventually(async () => /COMPLETED|ERROR/.test(await textOf(url, CALLERS.owner)));
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'tapwell-routes-'));
  for (const [path, content] of Object.entries({
    'open/file.fits': image('M1'),
    'zzfolder/zzfile.fits': image('zztarget'),
    'soar/solo_L2_mag-zzitem_20200101_V01.txt': 'zzcontent',
  })) {
    await mkdir(join(folder, path, '..'));
    await writeFile(join(folder, path), content);
  }
  provider = await startProvider({});
  const settings = {
    ...{ profile: 'soar', soar: { filesDir: join(folder, 'soar') } },
    ...{ ivoid: 'ivo://example.org/tap', title: 'Archive', description: 'Stars', subjects: ['a'] },
    ...{ publisher: 'Us', contact: 'Desk <desk@example.org>' },
    oidc: { issuer: provider.issuer, ...CLIENT },
    examples: [{ name: 'zzexample', query: `SELECT zzcolumn FROM ${RESTRICTED}` }],
  };
  const collect = ({ fastify }) =>
    fastify.addHook('onRoute', ({ method, url }) => {
      for (const one of [method].flat()) registered.add(`${one} ${url.replace(/(?<=.)\/$/, '')}`);
    });
  subscribe('fastify.initialization', collect);
  server = await startServerWithUsers({ owner: ['zzgroup'], stranger: ['others'] }, settings);
  unsubscribe('fastify.initialization', collect);
  provider.open(`${server.url}/oidc/callback`);
  await addSecrets();
  const second = { ...settings, db: server.db, requireLogin: true, limits: { workers: 0 } };
  compulsory = await startTestServer(second);
});

afterAll(async () => {
  await compulsory.close();
  await Promise.all([server.close(), provider.close(), rm(folder, { recursive: true })]);
});

const CASES = ROUTES.flatMap(([route, statuses, options], index) => {
  const [, method, prefix, rest] = /^(\w+) (TAP|PLUS|PARENT|)(.*)/.exec(route);
  const starts = { TAP: MOUNTS, PLUS: MOUNTS.slice(-1), PARENT: PARENTS }[prefix] ?? [''];
  // `/auth/tap` has the handlers of `/tap`, so one line for each of its routes will do.
  const isRepeat = ROUTES.findIndex(([other]) => other === route) < index;
  return starts
    .filter((start) => !isRepeat || start !== '/auth/tap')
    .map((start) => ({ method, path: start + rest, at: '', statuses, isRepeat, ...options }));
});

/** Sends a case's request. Returns the status, and the secrets that the request did not name. */
async function ask({ url }, { method, path, at, send, body }, id, caller) {
  const form = new URLSearchParams(send).toString().replace('%3Aid', id);
  const filled = path.replace(/\*|:name/, at).replace(':collection', 'zzcollection');
  const inUrl = form !== '' && method !== 'POST';
  const target = url + filled.replace(':id', id) + (inUrl ? `?${form}` : '');
  const content = body ?? (method === 'POST' ? new URLSearchParams(form) : undefined);
  const response = await fetch(target, { method, body: content, redirect: 'manual', ...caller });
  const answer = `${[...response.headers].join('\n')}\n${await response.text()}`;
  const sent = decodeURIComponent(`${target} ${form} ${body}`);
  const words = ['schema', 'table', 'own', 'column', 'value', 'description', 'group', 'run']
    .concat('label', 'example', 'collection', 'folder', 'file', 'target', 'item', 'content')
    .map((word) => `zz${word}`);
  const secrets = [...words, 'files/zzcollection', finishedJob, passwordOf('owner')];
  const found = secrets.filter((secret) => answer.includes(secret) && !sent.includes(secret));
  return { status: response.status, found, answer, headers: response.headers };
}

test('every registered route has a line here, and every line a route', () => {
  const known = new Set(CASES.map(({ method, path }) => `${method} ${path}`));
  const routes = [...registered].map((route) => route.replace(/^HEAD/, 'GET'));
  expect(routes.filter((route) => !known.has(route))).toEqual([]);
  expect([...known].filter((route) => !registered.has(route))).toEqual([]);
});

test.each(CASES)('$method $path $at', async (given) => {
  const { path, statuses, before, shows, open, isRepeat } = given;
  const id = (await before?.()) ?? finishedJob;
  const needsLogin = path.startsWith('/auth/') && !open;
  const expected = { nobody: needsLogin ? 401 : statuses[0], stranger: statuses[1] };
  const methods = [given.method];
  if (given.method === 'GET' && !isRepeat && registered.has(`HEAD ${path}`)) methods.push('HEAD');

  for (const method of methods) {
    const request = { ...given, method };
    const check = async (site, name, status) => {
      const outcome = await ask(site, request, id, CALLERS[name]);
      expect(outcome, `${method} as ${name}: ${outcome.answer}`).toMatchObject({
        status,
        found: [],
      });
    };
    if (!isRepeat) await check(compulsory, 'nobody', open ? statuses[0] : 401);
    await check(server, 'nobody', expected.nobody);
    await check(server, 'stranger', expected.stranger);

    const { status, found, answer, headers } = await ask(server, request, id, CALLERS.owner);
    expect([statuses[2]].flat(), `${method} as owner: ${answer}`).toContain(status);
    if (shows && method !== 'HEAD') expect(found).not.toEqual([]);
    if (found.length > 0) expect(headers.get('cache-control')).toMatch(/private|no-store/);
    // A cookie of this name would replace the session of a user who logged in through TAP+.
    expect(headers.get('set-cookie') ?? '').not.toMatch(/JSESSIONID=\w/);
    // What the owner has just been shown must not come out of a cache for the next caller.
    if (method === 'GET' && shows) await check(server, 'stranger', expected.stranger);
  }
});
