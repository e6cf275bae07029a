// Tests ESA's TAP+ dialect over HTTP: its formats, errors, jobs and tables.
import { once } from 'node:events';
import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SOAR_TABLES } from '../../../src/plugins/soar/archive/tables.js';
import { javaFloat } from '../../../src/plugins/tap-plus/formats.js';
import { finalPhase, textOf } from '../../support/server.js';
import { startSoar } from '../soar/support.js';

const TIMES = ['2020-06-03T00:00:16.0', '2020-09-23T13:30:02.04', '2025-01-20T10:44:39.187231'];

let soar;

beforeAll(async () => {
  soar = await startSoar({ tapPlusPaths: ['/tap-server/tap'] });
  const fields = [
    { name: 'n', datatype: 'int' },
    { name: 't', datatype: 'char', arraysize: '*', xtype: 'timestamp' },
    { name: 'x', datatype: 'double', unit: 'deg' },
    { name: 's', datatype: 'char', arraysize: '*' },
    { name: 'b', datatype: 'boolean' },
  ];
  await soar.view(
    'data.t',
    fields,
    `SELECT n, t::timestamp, x::float8, s, b FROM (VALUES
       (1, '${TIMES[0]}', 2016, 'a', true), (2, '${TIMES[1]}', 1.0205575e-13, 'b,"c"', false),
       (3, '${TIMES[2]}', 12345678, 'd', NULL), (4, NULL, NULL, NULL, NULL)) AS v (n, t, x, s, b)`,
  );
});
afterAll(() => soar.close());

describe('results', () => {
  test('JSON has the layout that SOAR was seen to send', async () => {
    const response = await soar.ask('SELECT COUNT(*) FROM data.t', { FORMAT: 'JSON' });
    expect(response.headers.get('content-type')).toBe('application/json');
    expect(response.headers.get('content-disposition')).toMatch(
      /^attachment;filename="\d{13}OPE-result\.json"$/,
    );
    expect(await response.text()).toBe(`{"metadata":
[
{"name": "COUNT_ALL", "datatype": "long", "xtype": null, "arraysize": null, "description": null, "unit": null, "ucd": null, "utype": null}
],
"data":
[
[4]
]
}
`);
  });

  test('CSV is spelled as by Java', async () => {
    const response = await soar.ask('SELECT * FROM data.t ORDER BY n', { FORMAT: 'CSV' });
    expect(response.headers.get('content-type')).toBe('text/csv');
    expect(await response.text()).toBe(`n,t,x,s,b
1,${TIMES[0]},2016.0,a,true
2,${TIMES[1]},1.0205575E-13,"b,""c""",false
3,${TIMES[2]},1.2345678E7,d,
4,,,,
`);
  });

  test.each([
    ['-0', '-0.0'],
    ['0.001', '0.001'],
    ['0.0001', '1.0E-4'],
    ['-9999999', '-9999999.0'],
    ['1e+20', '1.0E20'],
    ['-Infinity', '-Infinity'],
  ])('the float %s is %s', (given, spelled) => expect(javaFloat(given)).toBe(spelled));

  test.each([undefined, 'votable', 'votable_gzip'])('FORMAT %s gives BINARY2', async (FORMAT) => {
    const response = await soar.ask('SELECT t, n FROM data.t ORDER BY n', FORMAT && { FORMAT });
    const bytes = Buffer.from(await response.arrayBuffer());
    const xml = String(FORMAT === 'votable_gzip' ? gunzipSync(bytes) : bytes);
    expect(xml).toContain('<FIELD name="t" datatype="char" arraysize="*"/>');
    const rows = [...TIMES, ''].map((time, row) =>
      Buffer.from([time ? 0 : 0x80, 0, 0, 0, time.length, ...Buffer.from(time), 0, 0, 0, row + 1]),
    );
    const [, stream] = /<BINARY2>\s*<STREAM encoding="base64">([^<]*)/.exec(xml);
    expect(Buffer.from(stream, 'base64')).toEqual(Buffer.concat(rows));
  });

  test('a VOTable has the INFOs of TAP+', async () => {
    const parameters = { FORMAT: 'votable_plain', PAGE: '1', PAGE_SIZE: '1', jobname: 'a"b' };
    const xml = await soar.text('SELECT t FROM data.t ORDER BY n', parameters);
    const names = Array.from(xml.matchAll(/<INFO name="(\w+)"/g), ([, name]) => name);
    expect(names.join(' ')).toBe(
      'QUERY_STATUS QUERY CAPTION CITATION PAGE PAGE_SIZE JOBID JOBNAME',
    );
    expect(xml).toContain('<INFO name="JOBNAME" value="a&quot;b"/>');
    expect(xml).toContain(`<TR><TD>${TIMES[0]}</TD></TR>`);
    expect(xml).not.toContain('xtype');
  });

  test.each([
    ['SELECT COUNT(n), MAX(x), MAX(n), MIN(n) AS low FROM data.t', 'COUNT,MAX,MAX_2,low'],
    ['SELECT ABS(n), a.*, UPPER(s) FROM data.t AS a', 'ABS,n,t,x,s,b,UPPER'],
    ['SELECT COUNT(*) FROM data.t UNION SELECT n FROM data.t', 'COUNT_ALL'],
    ['SELECT table_name FROM tap_schema.tables', 'table_name'],
  ])('%s has the names %s', async (query, names) => {
    expect((await soar.text(query, { FORMAT: 'csv' })).split('\n')[0]).toBe(names);
  });

  test('/tap stays standard', async () => {
    const response = await soar.sync('SELECT COUNT(*), MIN(t) FROM data.t', { FORMAT: 'json' });
    const { metadata, data } = await response.json();
    expect([metadata[0].name, metadata[1].xtype]).toEqual(['count_all', 'timestamp']);
    expect(data).toEqual([[4, '2020-06-03T00:00:16']]);
  });
});

describe('pages', () => {
  test.each([
    ['SELECT n FROM data.t ORDER BY n', 1, 3, [1, 2, 3]],
    ['SELECT n FROM data.t ORDER BY n', 2, 3, [4]],
    ['SELECT TOP 3 n FROM data.t ORDER BY n', 2, 2, [3]],
    ['SELECT TOP 1 n FROM data.t ORDER BY n', 2, 2, []],
    ['SELECT n FROM data.t ORDER BY x OFFSET 1', 2, 1, [3]],
    ['SELECT n FROM data.t UNION SELECT n + 2 FROM data.t ORDER BY 1 DESC', 2, 2, [4, 3]],
  ])('%s, page %i of size %i', async (query, PAGE, PAGE_SIZE, expected) => {
    expect((await soar.select(query, { PAGE, PAGE_SIZE })).flat()).toEqual(expected);
  });

  test.each([{ PAGE: 2 }, { PAGE: 0, PAGE_SIZE: 1 }, { PAGE: 1e15, PAGE_SIZE: 1e15 }])(
    '%o is refused',
    async (paging) => expect((await soar.ask('SELECT n FROM data.t', paging)).status).toBe(400),
  );
});

describe('requests', () => {
  test('an error has the shape of TAP+, whatever the format', async () => {
    const response = await soar.ask('SELECT pos FROM data.t WHERE n < 1', { FORMAT: 'json' });
    expect(response.status).toBe(400);
    const lines = (await response.text()).split('\n');
    expect(lines.splice(3, 1)[0]).toMatch(
      /^Cannot parse query 'SELECT pos FROM data.t WHERE n &lt; 1' for job '\w+': No column `pos`/,
    );
    expect(lines).toEqual([
      '<VOTABLE version="1.2" xmlns="http://www.ivoa.net/xml/VOTable/v1.2">',
      '<RESOURCE type="results">',
      '<INFO name="QUERY_STATUS" value="ERROR">',
      '</INFO>',
      '<INFO name="HttpErrorCode" value="400"/>',
      '<INFO name="Action" value="Handling request"/>',
      '</RESOURCE>',
      '</VOTABLE>',
      '',
    ]);
  });

  test('a timeout is a 408', async () => {
    const hasty = await startSoar({ db: soar.db, limits: { syncSeconds: 0.2 } });
    try {
      await hasty.view(
        'data.slow',
        [{ name: 'n', datatype: 'int' }],
        'SELECT 1 AS n FROM pg_sleep(60)',
      );
      const response = await hasty.ask('SELECT n FROM data.slow');
      expect(response.status).toBe(408);
      expect(await response.text()).toContain('\nJob timeout/aborted.');
    } finally {
      await hasty.close();
    }
  });

  test('two slashes, mixed spaces and parameters that mean nothing', async () => {
    const query = "SELECT+n%20FROM+t+WHERE+t='2020-06-03+00:00:16'";
    const url = `${soar.root}/tap//sync?LANG=ADQL&FORMAT=csv&PHASE=RUN&tapclient=x&QUERY=${query}`;
    expect(await textOf(url)).toBe('n\n1\n');
  });

  test('a URL with raw spaces is redirected to its proper spelling', async () => {
    const target = '/soar-sl-tap/tap/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT n FROM t WHERE n<2';
    const socket = connect(new URL(soar.url).port, '127.0.0.1');
    await once(socket, 'connect');
    socket.write(`GET ${target} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    const [, location] = /^HTTP\/1.1 301 .*\r\nLocation: (\S+)/.exec(await readText(socket));
    expect(await textOf(soar.url + location)).toBe('n\n1\n');
  });

  test('a search by distance says that it needs an orbit', async () => {
    const parameters = { REQUEST: 'doQueryFilteredByDistance', 'DISTANCE(0.3,0.4)': '' };
    expect(await soar.text('SELECT * FROM v_sc_data_item', parameters)).toContain(
      'needs the orbit',
    );
  });
});

describe('/tables', () => {
  const tables = (query) => fetch(`${soar.root}/tap/tables?${query}`);
  const namesIn = async (query) =>
    Array.from((await (await tables(query)).text()).matchAll(/<name>(.*?)</g), ([, name]) => name);

  test('without data, every table is there and empty', async () => {
    expect(SOAR_TABLES).toHaveLength(34);
    for (const { name } of SOAR_TABLES)
      expect(await soar.select(`SELECT * FROM ${name}`)).toEqual([]);
  });

  test('filters', async () => {
    expect(await namesIn('tables=soar.soop')).toEqual(['soar', 'soar.soop', 'soop_name']);
    expect(await namesIn('tables=sensor,SOAR.SOOP&only_tables=true')).toEqual([
      'soar',
      'soar.sensor',
      'soar.soop',
    ]);
    expect(await namesIn('schemas=time_series,soar&only_schemas=true')).toEqual([
      'time_series',
      'soar',
    ]);
    expect((await tables('tables=soar.nothing')).status).toBe(404);
    const doubled = await tables('tables=soar.soar.soop');
    expect([doubled.status, await doubled.text()]).toEqual([
      500,
      expect.stringContaining('Schema cannot be null'),
    ]);
  });

  test('columns have flags, bare names and no xtype', async () => {
    const xml = await (await tables('tables=soar.v_sc_data_item&share_accessible=true')).text();
    expect(xml).toContain('<vod:tableset ');
    expect(xml).toContain('esatapplus:flags="0"><name>level</name>');
    expect(xml).not.toContain('timestamp');
    const [columns] = /<column.*<\/column>/s.exec(xml);
    expect(await textOf(`${soar.root}/tap/tables/soar.v_sc_data_item`)).toContain(columns);
  });
});

describe('TAP_SCHEMA', () => {
  test('agrees with the results and /tables', async () => {
    const query = `SELECT column_name, xtype FROM tap_schema.columns
      WHERE table_name = 'soar.v_sc_data_item' AND column_index IN (1, 16) ORDER BY column_index`;
    expect(await soar.select(query)).toEqual([
      ['begin_time', null],
      ['level', null],
    ]);
    expect(await soar.rows(query)).toEqual([
      ['begin_time', 'timestamp'],
      ['"level"', null],
    ]);
  });

  test.each([
    "SELECT TAP_SCHEMA.columns.* FROM TAP_SCHEMA.columns WHERE tap_schema.columns.column_name = 'x'",
    "SELECT c.* FROM tap_schema.tables JOIN tap_schema.columns AS c USING (table_name) WHERE tables.schema_name = 'data' AND column_name = 'x'",
    'SELECT * FROM tap_schema.keys NATURAL JOIN tap_schema.key_columns ORDER BY key_id',
  ])('is otherwise the standard one: %s', async (query) => {
    const rows = await soar.rows(query);
    expect(rows).not.toEqual([]);
    expect(await soar.select(query)).toEqual(rows);
  });
});

describe('jobs', () => {
  const create = (parameters, init) =>
    soar.post(`${soar.root}/tap/async?`, { LANG: 'ADQL', ...parameters }, init);
  const urlOf = (response) => response.headers.get('location');
  const idOf = (url) => url.split('/').at(-1);

  test('a link creates and runs one, whose result bears its id', async () => {
    const link = `${soar.root}/tap/async?PHASE=run&LANG=ADQL&QUERY=SELECT+n+FROM+t`;
    const url = urlOf(await fetch(link, { redirect: 'manual' }));
    expect(idOf(url)).toMatch(/^[0-9a-f]{32}$/);
    expect(await finalPhase(url)).toBe('COMPLETED');
    const result = await fetch(`${url}/results/result`);
    expect(result.headers.get('content-disposition')).toBe(
      `attachment;filename="${idOf(url)}-result.vot"`,
    );
    expect(await result.text()).toContain(`<INFO name="JOBID" value="${idOf(url)}"/>`);
    expect((await fetch(`${soar.url}/tap/async/${idOf(url)}`)).status).toBe(404);
  });

  test('a change gets 200, a start gets 303, and an error names the query', async () => {
    const url = urlOf(await create({ jobname: 'mine' }));
    expect((await soar.post(url, { QUERY: 'SELECT' })).status).toBe(200);
    expect((await soar.post(`${url}/phase`, { PHASE: 'RUN' })).status).toBe(303);
    expect(await finalPhase(url)).toBe('ERROR');
    expect(await textOf(`${url}/error`)).toContain(`query 'SELECT' for job '${idOf(url)}': `);
    expect(await textOf(url)).toMatch(/<uws:locationId>.*\n<uws:name>mine</);
  });

  test('a refused job leaves nothing', async () => {
    expect((await create({ jobname: 'refused', PHASE: 'WALK' })).status).toBe(400);
    expect(await textOf(`${soar.root}/tap/jobs/async?jobname=refused`)).not.toContain('uws:jobId');
  });

  test('are searched and deleted', async () => {
    const ids = [];
    for (let n = 0; n < 3; n++) ids.unshift(idOf(urlOf(await create({ jobname: 'batch' }))));
    const search = async (filter) => {
      const xml = await textOf(`${soar.root}/tap/jobs/async?jobname=batch&${filter}`);
      return Array.from(xml.matchAll(/<uws:jobId>(\w+)/g), ([, id]) => id);
    };
    expect(await search('offset=1&limit=1')).toEqual([ids[1]]);
    expect(await search('phaseid=COMPLETED')).toEqual([]);
    const JOB_IDS = `${ids[0]},${ids[2]},gone`;
    expect((await soar.post(`${soar.root}/tap/deletejobs`, { JOB_IDS })).status).toBe(200);
    expect(await search('')).toEqual([ids[1]]);
  });

  test("only the local user sees the local user's list", async () => {
    const id = idOf(urlOf(await create({})));
    const strangers = [{ 'x-forwarded-for': '192.0.2.1' }, { origin: 'https://example.org' }];
    const behindProxy = await startSoar({ db: soar.db, publicUrl: 'https://example.org' });
    try {
      for (const list of ['async', 'jobs/async']) {
        expect(await textOf(`${soar.root}/tap/${list}`)).toContain(id);
        expect(await textOf(`${behindProxy.root}/tap/${list}`)).not.toContain(id);
        for (const headers of strangers) {
          expect(await textOf(`${soar.root}/tap/${list}`, { headers })).not.toContain(id);
        }
      }
    } finally {
      await behindProxy.close();
    }
    const foreign = idOf(urlOf(await create({}, { headers: strangers[0] })));
    expect(await textOf(`${soar.root}/tap/async`)).not.toContain(foreign);
  });
});

test("another path has the dialect without SOAR's additions", async () => {
  const ask = (REQUEST) =>
    soar.post('/tap-server/tap/sync', {
      REQUEST,
      LANG: 'ADQL',
      FORMAT: 'csv',
      QUERY: 'SELECT COUNT(*) FROM t',
    });
  expect(await (await ask('doQuery')).text()).toBe('COUNT_ALL\n4\n');
  expect((await ask('doQueryFilteredByDistance')).status).toBe(400);
  expect((await fetch(`${soar.url}/tap-server/data`)).status).toBe(404);
});
