// Tests the read options that an upload takes in the fragment of its URI.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fixture } from '../formats/read/support.js';
import { finalPhase, startTestServer, textOf } from '../support/server.js';
import { uploadForm } from '../support/uploads.js';

const ALL = 'SELECT * FROM TAP_UPLOAD.u';
const several = await fixture('several.fits');

let server;
beforeAll(async () => void (server = await startTestServer({ allowPrivateUploads: true })));
afterAll(() => server.close());

function form(uri, parameters, part = 'f') {
  const body = uploadForm(ALL, {}, { UPLOAD: `u,${uri}`, ...parameters });
  body.append(part, new Blob([several]), 'table');
  return body;
}
const answer = async (...given) => (await server.post('/tap/sync', form(...given))).text();

test('an inline upload names its table', async () => {
  expect(await answer('param:f#table=3')).toBe('id\r\n2\r\n3\r\n');
  expect(await answer('param:f#TABLE=st%61rs')).toBe('id\r\n1\r\n');
});

test('an upload by URL names its table, and the fragment is not sent', async () => {
  const asked = [];
  const remote = createServer(({ url }, response) => void response.end(asked.push(url) && several));
  await once(remote.listen(0, '127.0.0.1'), 'listening');
  try {
    const url = `http://127.0.0.1:${remote.address().port}/t.fits`;
    expect(await answer(`${url}#table=4`)).toBe('id\r\n4\r\n');
    expect(await answer(`${url}#anchor`)).toBe('id\r\n1\r\n');
    expect(asked).toEqual(['/t.fits', '/t.fits']);
  } finally {
    remote.close();
  }
});

test('a job keeps the choice', async () => {
  const body = form('param:f#table=4', { PHASE: 'RUN' });
  const created = await fetch(`${server.url}/tap/async`, { method: 'POST', body });
  expect(await finalPhase(created.url)).toBe('COMPLETED');
  expect(await textOf(`${created.url}/results/result`)).toBe('id\r\n4\r\n');
});

test('the result lists the other tables, with advice that works over HTTP', async () => {
  const text = await answer('param:f', { FORMAT: 'votable' });
  expect(text).toMatch(/UPLOAD_NOTE.*Not read: table 3 .*#table=NAME/);
  expect(text).not.toContain('--from-table');
});

test('a part may still have # in its name, and an unknown option is refused', async () => {
  expect(await answer('param:f#1', {}, 'f#1')).toBe('id\r\n1\r\n');
  expect(await answer('param:f#table=3&tabel=4')).toMatch(/no option .*tabel/);
});
