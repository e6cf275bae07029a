// Defines the soak test's catalogue and its clients' tasks. A task throws if an answer is wrong.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

export const TABLE = 'soak.stars';

const STEP = 0.5;
const COLUMNS = 360 / STEP;
/** The catalogue is a grid from -60 to 60 degrees, so a cone's rows can be computed here. */
const ROWS = COLUMNS * (120 / STEP);
const ENDLESS = `SELECT COUNT(*) FROM ${TABLE} AS a, ${TABLE} AS b WHERE a.ra + b.dec < 0`;
const TASK_MS = 120_000;

const BAD_QUERIES = [
  [`SELEC id FROM ${TABLE}`, 'adql-syntax'],
  [`SELECT magg FROM ${TABLE}`, 'unknown-column'],
  ['SELECT * FROM tapwell.jobs', 'unknown-table'],
  [`SELECT 1 / (id - id) FROM ${TABLE}`, 'query-failed'],
];

const positionOf = (id) => [(id % COLUMNS) * STEP, Math.floor(id / COLUMNS) * STEP - 60];
const count = (length) => Array.from({ length }, (_, i) => i);

export function catalogueCsv() {
  const lines = count(ROWS).map((id) => [id, ...positionOf(id), `star ${id}`].join());
  return `id,ra,dec,name\n${lines.join('\n')}\n`;
}

/** Returns a seeded random number generator (Lehmer's), so that a run can be repeated. */
export function randomFrom(seed) {
  let state = seed * 104_729;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

function idsWithin(lon, lat, radius) {
  const [sin, cos] = [Math.sin, Math.cos].map((f) => (degrees) => f((degrees * Math.PI) / 180));
  const first = Math.floor((lat - radius + 60) / STEP) * COLUMNS;
  return count((Math.ceil((2 * radius) / STEP) + 2) * COLUMNS)
    .map((i) => first + i)
    .filter((id) => {
      const [ra, dec] = positionOf(id);
      return sin(dec) * sin(lat) + cos(dec) * cos(lat) * cos(ra - lon) > cos(radius);
    });
}

/** Returns the first column of a CSV file as numbers. */
const idsIn = (csv) =>
  csv
    .trimEnd()
    .split('\n')
    .slice(1)
    .map((line) => parseInt(line));

/** Returns a function that picks one client's next task. */
export function tasksFor(url, address, random) {
  const below = (limit) => Math.floor(random() * limit);
  const send = (path, init) =>
    fetch(new URL(path, url), {
      headers: { 'x-forwarded-for': address },
      redirect: 'manual',
      signal: AbortSignal.timeout(TASK_MS),
      ...init,
    });
  const post = (path, body, init) => send(path, { method: 'POST', body, ...init });
  const form = (QUERY, more) =>
    new URLSearchParams({ LANG: 'ADQL', FORMAT: 'csv', QUERY, ...more });

  async function textOf(request, status = 200) {
    const response = await request;
    const text = await response.text();
    assert.equal(response.status, status, `status ${response.status}: ${text.slice(-250)}`);
    return text;
  }

  function crossMatch(more) {
    const ids = count(1 + below(5000)).map(() => below(ROWS));
    const query = `SELECT s.id FROM TAP_UPLOAD.t JOIN ${TABLE} AS s
      ON DISTANCE(t.x, t.y, s.ra, s.dec) < 0.01 ORDER BY t.n`;
    const body = new FormData();
    for (const entry of form(query, { UPLOAD: 't,param:t', ...more })) body.append(...entry);
    const lines = ids.map((id, n) => [n, ...positionOf(id)].join());
    body.append('t', new Blob([`n,x,y\n${lines.join('\n')}\n`]), 't.csv');
    return { body, ids };
  }

  async function withJob(body, use) {
    const created = await post('/tap/async', body);
    await textOf(created, 303);
    const location = created.headers.get('location');
    try {
      await use(location);
    } finally {
      await textOf(send(location, { method: 'DELETE' }), 303);
    }
  }

  async function finalPhase(location) {
    for (const end = Date.now() + TASK_MS; Date.now() < end;) {
      const [, phase] = /<uws:phase>(\w+)/.exec(await textOf(send(`${location}?WAIT=30`)));
      if (phase !== 'QUEUED' && phase !== 'EXECUTING') return phase;
    }
    throw new Error('the job does not end');
  }

  async function cone() {
    const [lon, lat, radius] = [360 * random(), 110 * random() - 55, 2 * random()];
    const query = `SELECT id FROM ${TABLE} WHERE DISTANCE(ra, dec, ${lon}, ${lat}) < ${radius} ORDER BY id`;
    const ids = idsIn(await textOf(post('/tap/sync', form(query))));
    assert.deepEqual(ids, idsWithin(lon, lat, radius), `wrong rows for ${query}`);
  }

  async function exportRows() {
    const rows = below(ROWS);
    const [FORMAT, rowsIn] = [
      ['csv', (text) => idsIn(text).length],
      ['votable', (text) => text.endsWith('</VOTABLE>\n') && text.split('<TR>').length - 1],
      ['json', (text) => JSON.parse(text).data.length],
      ['fits', (text) => Number(/XTENSION.*?NAXIS2 *= *(\d+)/.exec(text)[1])],
    ][below(4)];
    const query = `SELECT * FROM ${TABLE} WHERE id < ${rows}`;
    const text = await textOf(post('/tap/sync', form(query, { FORMAT })));
    assert.equal(rowsIn(text), rows, `wrong number of rows in ${FORMAT}`);
  }

  async function upload() {
    const { body, ids } = crossMatch();
    assert.deepEqual(idsIn(await textOf(post('/tap/sync', body))), ids, 'wrong matches');
  }

  async function job() {
    const { body, ids } = crossMatch({ PHASE: 'RUN' });
    await withJob(body, async (location) => {
      assert.equal(await finalPhase(location), 'COMPLETED');
      const result = await textOf(send(`${location}/results/result`));
      assert.deepEqual(idsIn(result), ids, 'wrong matches');
    });
  }

  async function abort() {
    await withJob(form(ENDLESS, { PHASE: 'RUN' }), async (location) => {
      await sleep(below(200));
      await textOf(post(`${location}/phase`, new URLSearchParams({ PHASE: 'ABORT' })), 303);
      assert.equal(await finalPhase(location), 'ABORTED');
    });
  }

  async function hangUp() {
    const body = [form(ENDLESS), form(`SELECT * FROM ${TABLE}`), crossMatch().body][below(3)];
    const signal = AbortSignal.timeout(below(200));
    await textOf(post('/tap/sync', body, { signal })).catch((error) => {
      if (!signal.aborted) throw error;
    });
  }

  async function badQuery() {
    const [query, code] = BAD_QUERIES[below(BAD_QUERIES.length)];
    assert.ok((await textOf(post('/tap/sync', form(query)), 400)).includes(code), `not ${code}`);
  }

  async function metadata() {
    assert.ok((await textOf(send('/tap/tables'))).includes(TABLE), 'the table is not listed');
  }

  const shares = [
    [cone, 70],
    [exportRows, 2],
    [upload, 4],
    [job, 6],
    [abort, 3],
    [hangUp, 4],
    [badQuery, 8],
    [metadata, 3],
  ];
  const deck = shares.flatMap(([task, share]) => count(share).map(() => task));
  return () => deck[below(deck.length)];
}
