/** Tests the console in Chromium, through a proxy that adds a path prefix. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { bundleConsole } from '../scripts/bundle-console.js';
import { eventually, startTestServer } from '../test/support/server.js';
import { addSlowTables, busyBackends } from '../test/support/slow.js';
import { launchChromium } from './chromium.js';

const PREFIX = '/archive';
const MARKUP = '<img src=x onerror=alert(1)>';
const PATIENCE_MS = 60_000;

let server, proxy, browser, root, page, problems;
/** Chromium logs each failed request as an error; a test that causes one says so here. */
let expectedFailure;

/** Starts a proxy that hides its prefix from the server, so that only relative URLs work. */
async function startProxy(target) {
  const listener = createServer((incoming, outgoing) => {
    const { url, method, headers } = incoming;
    if (!url.startsWith(`${PREFIX}/`)) {
      problems.push(`request outside the prefix, to ${url}`);
      return outgoing.writeHead(404).end();
    }
    const onward = request(target + url.slice(PREFIX.length), { method, headers }, (answer) => {
      pipeline(answer, outgoing.writeHead(answer.statusCode, answer.headers), () => {});
    });
    incoming.pipe(onward).on('error', () => outgoing.destroy());
    outgoing.on('close', () => outgoing.writableFinished || onward.destroy());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return listener;
}

async function addTables() {
  const text = { datatype: 'unicodeChar', arraysize: '*' };
  await addSlowTables(server);
  await server.view(
    'cat.odd',
    [
      { name: 'id', datatype: 'long', description: 'A 100% exact identifier.' },
      { name: 'V-Mag', datatype: 'double', unit: 'mag' },
      { name: MARKUP, ...text, description: MARKUP, unit: MARKUP },
      { name: 'seen', datatype: 'char', arraysize: '*', xtype: 'timestamp' },
    ],
    `SELECT id, v AS "V-Mag", t AS "${MARKUP}", seen FROM (VALUES
      (9007199254740993, 1.5::float8, '${MARKUP}', timestamp '2020-01-01'),
      (9007199254740992, NULL, '=1+1', '2021-06-01')) AS t(id, v, t, seen)`,
  );
  await server.view(
    'slow.failing',
    [
      { name: 'n', datatype: 'int' },
      { name: 'pad', ...text },
    ],
    'SELECT n / sign(9000 - n)::int AS n, repeat(md5(n::text), 20) AS pad FROM generate_series(1, 9000) AS n',
  );
}

beforeAll(async () => {
  await bundleConsole();
  server = await startTestServer({
    demo: true,
    title: 'Test <i>archive</i>',
    description: `Our ${MARKUP} holdings.\n\nSee https://example.org/more, not javascript:alert(1).`,
    publisher: MARKUP,
    contact: 'Desk <desk@example.org>',
    licence: 'CC-BY-4.0',
    citation: 'Smith 2020, doi:10.1234/abc.',
    limits: { maxRows: 50_000 },
  });
  await addTables();
  proxy = await startProxy(server.url);
  root = `http://127.0.0.1:${proxy.address().port}${PREFIX}/`;
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  proxy?.close();
  await server?.close();
});

beforeEach(async () => {
  [problems, expectedFailure] = [[], undefined];
  page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
  page.setDefaultTimeout(PATIENCE_MS);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('dialog', (dialog) => problems.push(`dialog: ${dialog.message()}`));
  page.on('console', (message) => {
    if (message.type() === 'error' && !expectedFailure?.test(message.text()))
      problems.push(message.text());
  });
  page.on('request', (sent) => {
    if (new URL(sent.url()).origin !== new URL(root).origin)
      problems.push(`request to ${sent.url()}`);
  });
  await page.goto(root);
  await editor().getByText('demo.stars').waitFor();
});

afterEach(async () => {
  await page.close();
  expect(problems).toEqual([]);
});

const editor = () => page.getByRole('textbox', { name: 'ADQL query' });
const button = (name) => page.getByRole('button', { name, exact: true });
const openTab = (name) => page.getByRole('tab', { name }).click();
const poll = (probe) => expect.poll(probe, { timeout: PATIENCE_MS });
const texts = (selector) => page.locator(selector).allTextContents();
const textOf = (selector) => poll(() => page.locator(selector).textContent());
const typed = async () => (await texts('.cm-line')).join('\n');
const cells = () =>
  page
    .locator('tbody tr')
    .evaluateAll((rows) =>
      rows.map((row) => [...row.cells].slice(1).map((cell) => cell.textContent)),
    );

async function write(adql) {
  await editor().press('Control+a');
  await page.keyboard.insertText(adql);
  await page.keyboard.press('Escape');
}

async function run(adql) {
  await write(adql);
  await page.keyboard.press('Control+Enter');
  await page.locator('#summary:not(:empty), #failure:not(:empty)').waitFor();
}

async function attach(name, text) {
  const [chooser] = await Promise.all([
    page.waitForEvent('filechooser'),
    button('Upload a table').click(),
  ]);
  await chooser.setFiles({ name, mimeType: 'text/csv', buffer: Buffer.from(text) });
}

async function saved(control) {
  const [download] = await Promise.all([page.waitForEvent('download'), control.click()]);
  return {
    name: download.suggestedFilename(),
    text: await readFile(await download.path(), 'utf8'),
  };
}

describe('the table browser', () => {
  test('finds tables and columns, and puts their names into the query', async () => {
    expect(await page.title()).toBe('Test <i>archive</i>');
    await write('SELECT');
    await page.getByRole('searchbox').fill('v-mag');
    await button('Insert "V-Mag"').click();
    expect(await typed()).toBe('SELECT "V-Mag"');

    await page.getByRole('searchbox').fill('0% EXACT');
    await textOf('#search-status').toBe('0 tables and 1 column');
    await page.getByRole('searchbox').fill("_%'\\");
    await textOf('#search-status').toBe('0 tables and 0 columns');

    await page.getByRole('searchbox').fill('cat.odd');
    await page.getByLabel('cat.odd', { exact: true }).click();
    await button('Query cat.odd').click();
    expect(await typed()).toBe('SELECT TOP 100 *\nFROM cat.odd');
    expect(await texts('.table li button')).toEqual(['id', '"V-Mag"', `"${MARKUP}"`, 'seen']);
  });

  test('copes with 2,000 tables of 100 columns', async () => {
    const columns = Array.from({ length: 100 }, (_, i) => ({ name: `c${i}`, datatype: 'int' }));
    await server.db.query(
      `INSERT INTO tapwell.published (schema_name, table_name, definition, adql_schema, adql_name, adql_columns, adql_keys)
       SELECT 'many', 't' || n, jsonb_build_object('schema', 'many', 'name', 't' || n, 'columns', $1::jsonb),
         'many', 'many.t' || n, $2, '[]' FROM generate_series(1, 2000) AS n`,
      [JSON.stringify(columns), columns.map(({ name }) => name)],
    );
    try {
      await page.reload();
      await page.getByRole('button', { name: 'Show more' }).click();
      expect(await page.locator('.table').count()).toBe(200);
      await page.getByRole('searchbox').fill('c42');
      await textOf('#search-status').toBe('0 tables and more than 200 columns');
      await page.getByRole('searchbox').fill('t1999');
      await page.getByLabel('many.t1999', { exact: true }).click();
      await poll(() => page.locator('.table li').count()).toBe(100);
    } finally {
      await server.db.query("DELETE FROM tapwell.published WHERE schema_name = 'many'");
    }
  });
});

describe('the editor', () => {
  async function complete(keys, choice) {
    await page.keyboard.type(keys);
    await page
      .locator('.cm-tooltip-autocomplete:not(.cm-tooltip-autocomplete-disabled) li', {
        hasText: choice,
      })
      .first()
      .click();
  }

  test('completes keywords, tables, functions and quoted columns', async () => {
    await editor().press('Control+a');
    await complete('sele', 'SELECT');
    await complete(' * FROM od', 'cat.odd');
    await complete(' AS o WHERE ivo_hasw', 'ivo_hasword');
    await complete('o.v', '"V-Mag"');
    expect(await typed()).toBe('SELECT * FROM cat.odd AS o WHERE ivo_hasword(o."V-Mag"');
  });

  test('lets Enter end the line after a name that is already whole', async () => {
    await write('SELECT * FROM');
    await page.keyboard.type(' cat.odd');
    await page.getByRole('option', { name: 'cat.odd', selected: true }).waitFor();
    await page.keyboard.press('Enter');
    expect(await typed()).toBe('SELECT * FROM cat.odd\n');
  });

  test('underlines mistakes in place, until they are mended', async () => {
    expectedFailure = /status of 400/;
    await run("SELECT '🌟', magg,\n  nme FROM demo.stars");
    await poll(() => texts('.cm-lintRange-error')).toEqual(['magg', 'nme']);
    await textOf('#failure').toContain('Did you mean mag?');
    await button('Line 2').click();
    await page.keyboard.type('name');
    await poll(() => texts('.cm-lintRange-error')).toEqual(['magg']);
  });

  test('offers the examples of the service', async () => {
    await page.getByRole('combobox', { name: 'Examples' }).selectOption('A cone search');
    await textOf('#example-note').toContain('Pleiades');
    await button('Run').click();
    await page.getByRole('cell', { name: 'Alcyone' }).waitFor();
  });

  test('gives a link that restores the query without running it', async () => {
    const adql = "SELECT 'a+b & c=%20 #é'\nFROM slow.nap";
    await write(adql);
    await button('Copy link').click();
    await textOf('#status').toBe('Copied the link.');
    const link = await page.evaluate('navigator.clipboard.readText()');
    await page.goto('about:blank');
    await page.goto(link);
    await poll(typed).toBe(adql);
    await page.getByRole('option', { name: 'List the tables' }).waitFor({ state: 'attached' });
    expect(await typed()).toBe(adql);
    expect(await texts('#table')).toEqual(['Run a query to see its result here.']);
  });
});

describe('the grid', () => {
  test('keeps 64-bit ids, shows NULL, and takes nothing for markup', async () => {
    await run('SELECT * FROM cat.odd');
    expect(await cells()).toEqual([
      ['9007199254740993', '1.5', MARKUP, '2020-01-01T00:00:00'],
      ['9007199254740992', 'NULL', '=1+1', '2021-06-01T00:00:00'],
    ]);
    expect(await texts('.unit')).toEqual(['mag', MARKUP]);
    await page.getByLabel('Descriptions').check();
    await page.locator('thead').getByText('A 100% exact identifier.').waitFor();
    await button('id').click();
    expect((await cells())[0][0]).toBe('9007199254740992');
    expect(await page.locator('main img, aside img').count()).toBe(0);
  });

  test('pages through 10,000 rows, and says that there are more', async () => {
    await run('SELECT n FROM slow.series');
    await textOf('#shortfall').toContain('cut at 10,000 rows');
    await button('Last page').click();
    expect((await cells()).map(Number)).toEqual(Array.from({ length: 100 }, (_, i) => 9901 + i));
    await run('SELECT TOP 10000 n FROM slow.series');
    await textOf('#shortfall').toBe('');
  });

  test('says when a result broke off', async () => {
    expectedFailure = /ERR_INCOMPLETE_CHUNKED_ENCODING/;
    await run('SELECT * FROM slow.failing');
    await textOf('#shortfall').toContain('broke off');
    await textOf('#shortfall').toContain('division by zero');
    await textOf('#summary').toContain('incomplete');
  });

  test('cancels a query in the database, and leaves no earlier rows', async () => {
    await run('SELECT * FROM cat.odd');
    await write('SELECT * FROM slow.nap');
    await button('Run').click();
    const napping = async () =>
      (
        await server.db.query(
          "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'",
        )
      ).rowCount;
    await eventually(napping);
    await button('Cancel').click();
    await textOf('#status').toBe('The query was cancelled.');
    await poll(() => busyBackends(server.db)).toBe(0);
    expect(await cells()).toEqual([]);
  });
});

describe('plots', () => {
  /** Returns the centres of the plotted marks from left to right, found by their colour. */
  const marks = () =>
    page.locator('canvas:visible').evaluate((canvas) => {
      const { width, height } = canvas;
      const { data } = canvas.getContext('2d').getImageData(0, 0, width, height);
      const groups = [];
      for (let x = 0; x < width; x++) {
        for (let y = 0; y < height; y++) {
          const [red, , blue, alpha] = data.subarray(4 * (y * width + x));
          if (alpha < 200 || blue - red < 90) continue;
          if (!(groups.at(-1)?.at(-1).x >= x - 1)) groups.push([]);
          groups.at(-1).push({ x, y });
        }
      }
      const mean = (group, key) => group.reduce((sum, pixel) => sum + pixel[key], 0) / group.length;
      return groups.map((group) => ({ x: mean(group, 'x'), y: mean(group, 'y') }));
    });
  const caption = () => textOf('figcaption:visible');

  test('shows the sky across RA 0, with RA growing to the left', async () => {
    await attach('p.csv', 'name,ra,dec\neast,1,1\nwest,359,-1\nnowhere,,\n');
    await run('SELECT * FROM TAP_UPLOAD.p');
    await openTab('Sky');
    await caption().toMatch(/^2 positions centred on (0|360)°, 0°; 1 without/);
    const [left, right] = await marks();
    expect(left.y).toBeLessThan(right.y);
    expect((right.x - left.x) / (right.y - left.y)).toBeCloseTo(1, 1);
    await page.locator('canvas').hover({ position: left });
    await textOf('.picked').toContain('name east');

    await page.locator('canvas').press('ArrowUp');
    await poll(async () => (await marks())[0].y).toBeGreaterThan(left.y + 5);
    await button('Whole sky').click();
    await caption().toContain('on the whole sky');
    const [west, east] = await marks();
    expect(east.x - west.x).toBeGreaterThan(400);
  });

  /** Returns the green of each place on the plot, given as shares of its width and height. */
  const greenAt = (...places) =>
    page.locator('canvas:visible').evaluate((canvas, places) => {
      const context = canvas.getContext('2d');
      return places.map(([x, y, reach = 2]) => {
        const [left, top] = [x * canvas.width - reach, y * canvas.height - reach];
        const { data } = context.getImageData(left, top, 2 * reach, 2 * reach);
        return data.some(
          (green, i) =>
            i % 4 === 1 && data[i + 2] > 40 && green > data[i - 1] + 40 && green > data[i + 1] + 20,
        );
      });
    }, places);

  test('draws footprints across RA 0 and around a pole, without a line across the sky', async () => {
    await attach(
      'f.csv',
      's_region\nPolygon ICRS 340 -20 20 -20 20 20 340 20\nCircle 100 85 15\nnonsense\n',
    );
    await run('SELECT s_region FROM TAP_UPLOAD.f');
    await openTab('Sky');
    await button('Whole sky').click();
    await caption().toMatch(/^2 footprints on the whole sky.*; 1 footprint cannot be drawn/);
    const { width, height } = await page.locator('canvas:visible').boundingBox();
    const scale = Math.min((width - 76) / 4, (height - 16) / 2);
    const at = (x, y, reach) => [0.5 + (x * scale) / width, 0.5 - (y * scale) / height, reach];
    // In Hammer's projection, longitudes 20 and 340 cross the equator at x = ±1.818.
    expect(
      await greenAt(at(1.818, 0), at(-1.818, 0), at(0, 0, 0.7 * scale), at(0, 0.9, 0.1 * scale)),
    ).toEqual([true, true, false, true]);
    await page.getByRole('combobox', { name: 'Footprint' }).selectOption('None');
    await caption().toContain('No position columns');
  });

  test('shades a MOC, in the frame of the chosen axes', async () => {
    await run(`SELECT MOC(7, REGION('Intersection (Circle GALACTIC 0 90 10 Not (Circle GALACTIC 0 90 4))')) AS ring,
      0.0 AS glon, 90.0 AS glat`);
    await openTab('Sky');
    await caption().toMatch(/^1 position and 1 footprint centred on .*°, (89\.\d+|90)°/);
    expect(await greenAt([0.52, 0.4], [0.52, 0.2], [0.2, 0.5])).toEqual([false, true, false]);
  });

  test('shows a scatter plot, and a histogram of times', async () => {
    await run('SELECT seen, "V-Mag" FROM cat.odd');
    await openTab('Plot');
    await caption().toBe('V-Mag (mag) against seen (UTC): 1 row; 1 with no value to show.');
    expect(await marks()).toHaveLength(1);
    await page.getByLabel('Y', { exact: true }).selectOption('Count (histogram)');
    await caption().toBe('Histogram of seen (UTC): 2 rows.');
    expect(await marks()).toHaveLength(2);
  });
});

describe('files', () => {
  const cards = () => page.getByRole('list', { name: 'Files' }).getByRole('listitem');

  test('have previews and downloads through DataLink, which load only when shown', async () => {
    const asked = [];
    page.on('request', (sent) => /datalink|previews/.test(sent.url()) && asked.push(sent.url()));
    await run("SELECT obs_id, obs_publisher_did FROM ivoa.ObsCore WHERE target_name = 'Orion'");
    expect(asked).toEqual([]);
    await openTab('Files');
    await poll(() =>
      cards()
        .getByRole('img')
        .evaluate((image) => image.naturalWidth),
    ).toBe(200);
    const href = await cards().getByRole('link', { name: 'Download' }).getAttribute('href');
    expect(href).toBe(`${root}files/demo_images/orion-v.fits`);
    expect(await (await fetch(href)).text()).toMatch(/^SIMPLE/);
  });

  test('are linked only by http and https, and nothing is loaded from another host', async () => {
    const rows = Array.from(
      { length: 30 },
      (_, i) => `https://example.org/${i},https://example.org/${i}.png`,
    );
    await attach(
      'l.csv',
      `access_url,thumbnail_url\njavascript:alert(1),data:text/html\n${rows.join('\n')}\n`,
    );
    await run('SELECT * FROM TAP_UPLOAD.l');
    const schemes = (selector) =>
      page.locator(`${selector} a`).evaluateAll((all) => all.map(({ protocol }) => protocol));
    expect(await schemes('#table')).toEqual(Array(60).fill('https:'));
    await openTab('Files');
    await poll(() => cards().count()).toBe(24);
    await button('Show more').click();
    await poll(() => cards().count()).toBe(31);
    expect(await schemes('#links')).toEqual(Array(60).fill('https:'));
    expect(await page.locator('#links img').count()).toBe(0);

    await run('SELECT 1 AS n');
    await textOf('#links').toContain('This result has no files or links.');
  });
});

describe('uploads', () => {
  test('are checked, completed and joined', async () => {
    await write(
      'SELECT s.name FROM TAP_UPLOAD.my_targets AS t JOIN demo.stars AS s ON s.hip = t.hip',
    );
    await poll(() => page.locator('#mistakes li').count()).toBe(1);
    await attach('My targets.csv', 'hip,remark\n32349,bright\n');
    await textOf('#uploads').toContain('2 columns');
    await poll(() => page.locator('#mistakes li').count()).toBe(0);
    await button('Run').click();
    await poll(cells).toEqual([['Sirius']]);
    await editor().press('End');
    await page.keyboard.type(' WHERE t.rem');
    await page.getByRole('option', { name: 'remark' }).waitFor();
    await page.keyboard.press('Escape');
    await button('Remove My targets.csv').click();
    await textOf('#mistakes').toContain('No table');
  });

  test('say what is wrong with a file', async () => {
    expectedFailure = /status of 400/;
    await attach('bad.vot', '<VOTABLE><RESOURCE>');
    await textOf('#uploads .problem').toContain('bad');
  });
});

describe('downloads', () => {
  const download = async (format) => {
    await page.locator('#format').selectOption(format);
    return saved(button('Download'));
  };

  const beginnings = {
    votable: '<?xml',
    'votable/td': '<?xml',
    'votable/b2': '<?xml',
    'votable/b': '<?xml',
    csv: 'id,formula\r\n9007199254740993,=1+1',
    'csv-spreadsheet': "\ufeffid,formula\r\n9007199254740993,'=1+1",
    tsv: 'id\tformula',
    json: '{"metadata"',
    fits: 'SIMPLE',
    parquet: 'PAR1',
    ecsv: '# %ECSV',
    ipac: '\\fixlen',
    html: '<!',
    text: '| ',
  };
  const formats = Object.keys(beginnings);

  // The formats are tested in two groups, since Chromium allows only ten downloads a second.
  test.each([[formats.slice(0, 7)], [formats.slice(7)]])(
    'come as %s, for a long query with an upload',
    async (some) => {
      const offered = await page
        .locator('#format option')
        .evaluateAll((options) => options.map(({ value }) => value));
      expect(offered).toEqual(formats);
      await attach('f.csv', 'id,formula\n9007199254740993,=1+1\n');
      await write(`SELECT * FROM TAP_UPLOAD.f -- ${'long '.repeat(30_000)}`);
      for (const format of some) {
        const { text } = await download(format);
        expect(text.slice(0, beginnings[format].length)).toBe(beginnings[format]);
      }
    },
  );

  test('are not saved if they broke off, and say if they may be cut', async () => {
    expectedFailure = /ERR_INCOMPLETE_CHUNKED_ENCODING/;
    page.on(
      'download',
      (file) => file.suggestedFilename() === 'result.tsv' || problems.push('saved'),
    );
    await write('SELECT * FROM slow.failing');
    for (const format of ['csv', 'votable', 'html']) {
      await page.locator('#format').selectOption(format);
      await button('Download').click();
      await textOf('#failure').toContain('nothing was saved');
      if (format !== 'csv') await textOf('#failure').toContain('division by zero');
    }
    await write('SELECT n FROM slow.series');
    await download('tsv');
    await textOf('#status').toContain('limit of 50,000 rows');
  });
});

test('jobs are listed, aborted, downloaded and deleted', async () => {
  const submit = async (adql, phase) => {
    await write(adql);
    await button('Run as job').click();
    const job = page.locator('#jobs li', { hasText: adql });
    await job.getByText(phase).waitFor();
    return job;
  };
  await page.locator('#format').selectOption('csv');
  const nap = await submit('SELECT * FROM slow.nap', 'EXECUTING');
  await nap.getByRole('button', { name: 'Abort' }).click();
  await poll(() => texts('.phase')).toEqual(['ABORTED']);

  const failed = await submit('SELECT pad, n FROM slow.failing', 'ERROR');
  expect(await failed.textContent()).toMatch(/division by zero/i);
  const cut = await submit('SELECT n FROM slow.series', 'COMPLETED');
  expect(await cut.textContent()).toContain('cut at the row limit');
  await attach('j.csv', 'id\n9007199254740993\n');
  const done = await submit('SELECT id FROM TAP_UPLOAD.j', 'COMPLETED');
  expect(await saved(done.getByRole('link'))).toEqual({
    name: 'result.csv',
    text: 'id\r\n9007199254740993\r\n',
  });

  await page.reload();
  await openTab('Jobs');
  await nap.getByRole('button', { name: 'Edit query' }).click();
  expect(await typed()).toBe('SELECT * FROM slow.nap');
  await nap.getByRole('button', { name: 'Delete' }).click();
  await poll(() => texts('.phase')).toEqual(['COMPLETED', 'COMPLETED', 'ERROR']);
});

test('the instructions for curl and pyvo run, whatever the query and its file hold', async () => {
  const value = 'it\'s """" \\n \\ $HOME `id` !! é;type=x\nEND_OF_QUERY\n@file';
  const adql = `SELECT '${value.replaceAll("'", "''")}' AS v, n FROM TAP_UPLOAD.it_s_a_b_c AS "t"""`;
  const file = ['it\'s "a",b;$c.csv', 'n\n7\n'];
  await writeFile(join(server.dataDir, file[0]), file[1]);
  await attach(...file);
  await run(adql);
  expect(await cells()).toEqual([[value, '7']]);
  await page.locator('#format').selectOption('json');
  await openTab('Share');
  const snippet = (name) => page.getByRole('group', { name }).textContent();
  const execute = (program, text) =>
    promisify(execFile)(program, ['-c', text], { cwd: server.dataDir });

  await execute('sh', await snippet('curl command'));
  const result = JSON.parse(await readFile(join(server.dataDir, 'result.json'), 'utf8'));
  expect(result.data).toEqual([[value, 7]]);

  const epilogue = "\nimport json; print(json.dumps([table['v'][0], int(table['n'][0])]))";
  const { stdout } = await execute('/usr/bin/python3', (await snippet('pyvo program')) + epilogue);
  expect(JSON.parse(stdout.trim().split('\n').at(-1))).toEqual([value, 7]);

  const large = await execute(
    '/usr/bin/python3',
    (await snippet('program for large results')) + epilogue,
  );
  expect(JSON.parse(large.stdout.trim().split('\n').at(-1))).toEqual([value, 7]);

  expect(await snippet('query for TOPCAT')).toBe(adql);
  await textOf('#share ol').toContain(`${root}tap`);
});

describe('pages', () => {
  const LONG = 'cat.a_catalogue_with_a_name_so_long_that_it_needs_three_lines';
  const card = (name) => page.getByRole('region', { name });
  const openPage = (table) => page.goto(`${root}#${new URLSearchParams({ table })}`);
  const boxesOf = (selector) =>
    page
      .locator(selector)
      .evaluateAll((all) => all.map((element) => element.getBoundingClientRect().toJSON()));

  beforeAll(async () => {
    const rows = [
      `10.5,20.5,O'Neil 5%,a`,
      `10.5,20.6,"two\nlines",b`,
      `200.5,-5.5,${'long '.repeat(60)},c`,
    ];
    const overrides = {
      description: MARKUP,
      licence: 'Ask first',
      columns: new Map([['secret', { hidden: true }]]),
    };
    await server.import(LONG, `ra,dec,"it's ""x""",secret\n${rows.join('\n')}\n`, { overrides });
  });

  test("tell about the archive, and keep the operator's text as text", async () => {
    await page.getByRole('link', { name: 'About this archive' }).click();
    await textOf('#page').toContain(`Our ${MARKUP} holdings.`);
    expect(await texts('#page dd')).toContain(MARKUP);
    expect(await texts('#page dd')).toContain(`${root}tap`);
    const links = page.locator('#page .card:first-child a');
    expect(await links.evaluateAll((all) => all.map(({ href }) => href))).toEqual([
      'https://example.org/more',
      'mailto:desk@example.org',
      'https://spdx.org/licenses/CC-BY-4.0.html',
      'https://doi.org/10.1234/abc',
    ]);
    await card('Tables').getByRole('link', { name: 'cat.odd' }).click();
    await card('Sample rows').getByText('9007199254740993').waitFor();
    expect(await card('Sky coverage').count()).toBe(0);
    expect(await page.locator('main img').count()).toBe(0);
    await page.getByRole('link', { name: 'Query', exact: true }).click();
    await editor().getByText('demo.stars').waitFor();
  });

  test('show a table from a link, without its hidden column', async () => {
    await openPage(LONG);
    await page.reload();
    await card('Sky coverage').getByRole('img', { name: '3 positions' }).waitFor();
    await card('Sky coverage').getByText('Every row of the table.').waitFor();
    const [saved] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Save the MOC').click(),
    ]);
    // These are the cells of the three rows, as astropy-healpix numbers them.
    expect(await readFile(await saved.path(), 'utf8')).toBe('6/19906 25825');
    await card('Sample rows').getByText("O'Neil").waitFor();
    expect(await texts('.column-table tbody th')).toEqual(['ra', 'dec', `"it's ""x"""`]);
    expect(await texts('#page dd')).toContain('Ask first');
    expect(await page.content()).not.toContain('secret');
    expect(await page.title()).toContain(LONG);

    expectedFailure = /404/;
    await openPage(MARKUP);
    await textOf('#page [role=alert]').toContain(`There is no table ${MARKUP}`);
  });

  test('write and run a search, and lead back to the table', async () => {
    await page.getByRole('searchbox').fill('so_long');
    await page.getByLabel(LONG, { exact: true }).click();
    await page.getByRole('link', { name: `Details of ${LONG}` }).click();
    await page.getByLabel('Right ascension').fill('00:42:00');
    await textOf('.search-form .problem').toContain('needs both coordinates and a radius');
    await page.getByLabel('Declination').fill('+20 30');
    await page.getByLabel('Radius', { exact: true }).fill('12');
    await page.getByLabel('Column', { exact: true }).selectOption(`it's "x"`);
    await page.getByLabel('Test', { exact: true }).selectOption('contains');
    await page.getByLabel('Value').fill("'neil 5%");
    await page.getByLabel('Value').press('Enter');
    await poll(cells).toEqual([['10.5', '20.5', "O'Neil 5%"]]);
    expect(await typed()).toBe(
      `SELECT *\nFROM ${LONG}\nWHERE 1 = CONTAINS(POINT(ra, dec), CIRCLE(10.5, 20.5, 0.2))\n` +
        `  AND "it's ""x""" ILIKE '%''neil 5\\%%'`,
    );
    await page.goBack();
    await page.getByRole('heading', { name: LONG }).waitFor();
  });

  test('keep counts beside their tables, rows even, and all within a narrow screen', async () => {
    await openPage(LONG);
    await page.reload();
    await card('Sample rows').getByText("O'Neil").waitFor();
    const heights = async () => new Set((await boxesOf('.sample tbody tr')).map((b) => b.height));
    expect((await heights()).size).toBe(1);
    await card('Sample rows').getByLabel('Wrap long text').check();
    expect((await heights()).size).toBe(3);

    const names = await boxesOf('.table summary:has(.note) > span');
    const counts = await boxesOf('.table summary > .note');
    expect(counts.length).toBeGreaterThan(2);
    for (const [i, { top }] of counts.entries()) {
      expect(Math.abs(top - names[i].top)).toBeLessThan(6);
    }

    await page.setViewportSize({ width: 375, height: 667 });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
    expect(await page.locator('#page').ariaSnapshot()).not.toMatch(
      /- (button|combobox|checkbox|textbox|link)(:|$| \[)/m,
    );
  });
});

test('works by keyboard alone', async () => {
  const focused = () => page.locator(':focus');
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('Tab', 'Enter', 'Meta+Enter');
  await page.getByRole('cell', { name: 'Sirius' }).waitFor();
  expect(await typed()).toMatch(/ORDER BY mag$/);
  await press('Tab');
  expect(await focused().getAttribute('id')).toBe('run');
  expect(
    await focused().evaluate((element) => element.computedStyleMap().get('outline-style').value),
  ).toBe('solid');

  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'ArrowRight');
  await page.getByRole('tabpanel', { name: 'Sky' }).getByRole('img').waitFor();
  await press('End', 'ArrowRight');
  expect(await focused().textContent()).toBe('Table');
  expect(await focused().getAttribute('aria-selected')).toBe('true');
  // Every control has a name.
  expect(await page.locator('body').ariaSnapshot()).not.toMatch(
    /- (button|combobox|checkbox|searchbox|textbox|link|tab)(:|$| \[)/m,
  );
});

test('fits a narrow screen, and follows a dark theme', async () => {
  await page.setViewportSize({ width: 375, height: 667 });
  await run('SELECT * FROM cat.odd, demo.stars');
  await button('Run as job').click();
  await page.locator('.phase.completed').waitFor();
  for (const name of ['Table', 'Sky', 'Plot', 'Jobs', 'Share']) {
    await openTab(name);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(375);
  }
  const red = async () =>
    Number(/\d+/.exec(await page.evaluate('getComputedStyle(document.body).backgroundColor')));
  expect(await red()).toBeGreaterThan(200);
  await page.emulateMedia({ colorScheme: 'dark' });
  expect(await red()).toBeLessThan(50);
});
