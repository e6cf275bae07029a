// Runs the queries of cases/queries.json over HTTP, with each translation of geometry.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { GEOMETRIES } from '../support/database.js';
import { startTestServer } from '../support/server.js';

const CASES = JSON.parse(readFileSync('test/cases/queries.json', 'utf8'));

/** Integers too long for a double become strings, as in the cases. */
const parseExactly = (json) => JSON.parse(json.replace(/(?<=[[,])(-?\d{16,})(?=[,\]])/g, '"$1"'));

const approximately = (value) => (typeof value === 'number' ? expect.closeTo(value, 9) : value);

describe.each(GEOMETRIES)('%s', (geometry) => {
  let server;
  beforeAll(async () => {
    server = await startTestServer({ pgsphere: geometry === 'pgsphere', geometry });
    await server.import('cases.t', ['test/cases/t.csv']);
  });
  afterAll(() => server.close());

  test.each(CASES)('$kind', async ({ adql, rows, error, names, maxrec, overflow }) => {
    const response = await server.sync(adql, { FORMAT: 'json', MAXREC: maxrec ?? '' });
    const body = await response.text();
    expect(response.status, body).toBe(error ? 400 : 200);
    if (error) return expect(body).toContain('<INFO name="QUERY_STATUS" value="ERROR">');

    const result = parseExactly(body);
    const found = result.metadata.map(({ name }) => name);
    expect(result.data).toEqual(rows.map((row) => row.map(approximately)));
    expect(new Set(found).size).toBe(found.length);
    if (names) expect(found).toEqual(names);
    if (overflow !== undefined) expect(result.overflow ?? false).toBe(overflow);
  });
});
