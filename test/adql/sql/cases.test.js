// Runs the cases of test/cases/queries.json that need no geometry.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { compile, createFixture } from './fixture.js';

const cases = JSON.parse(
  readFileSync(new URL('../../cases/queries.json', import.meta.url), 'utf8'),
);

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

test.each(cases.filter(({ adql }) => !/POINT|CIRCLE|DISTANCE/.test(adql)))(
  '$kind',
  async ({ adql, rows, names, maxrec, error }) => {
    const result = fixture.rows(adql, { limit: maxrec });
    if (error) return expect(result).rejects.toThrow('division by zero');
    expect(await result).toEqual(rows);
    const actual = compile(adql).fields.map(({ name }) => name);
    expect(actual).toEqual(names ?? [...new Set(actual)]);
  },
);
