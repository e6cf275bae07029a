// Runs the ADQL cases in queries/ on PostgreSQL, and checks their rows, fields and errors.
// A blank line separates the cases. Each has a `-- title`, a query, and then
//   => [[...]]     its rows, which are model-written
//   fields [...]   properties that its fields must have; null for one that must be absent
//   error CODE     the code of each mistake that the checker must find
//   fails TEXT     what PostgreSQL must say
// The SQL or message of every case is also kept beside the file, as a snapshot.
import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compile, createFixture, refusal } from './fixture.js';

const FOLDER = new URL('queries/', import.meta.url);
const EXPECTATION = /^(=>|fields|error|fails) (.*)$/;

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

function readCases(file) {
  const blocks = readFileSync(new URL(file, FOLDER), 'utf8').trim().split('\n\n');
  return blocks.map((block) => {
    const [title, ...lines] = block.split('\n');
    const expected = lines.map((line) => EXPECTATION.exec(line)?.slice(1)).filter(Boolean);
    const adql = lines.filter((line) => !EXPECTATION.test(line)).join('\n');
    return { title: title.slice(3), adql, ...Object.fromEntries(expected) };
  });
}

describe.each(readdirSync(FOLDER).filter((file) => file.endsWith('.adql')))('%s', (file) => {
  const cases = readCases(file);

  test.each(cases)('$title', async ({ adql, '=>': rows, fields, error, fails }) => {
    if (error)
      return expect(refusal(adql).mistakes.map(({ code }) => code)).toEqual(error.split(' '));
    if (fails) return expect(fixture.rows(adql)).rejects.toThrow(fails);
    expect(await fixture.rows(adql)).toEqual(JSON.parse(rows));
    if (fields) {
      const wanted = JSON.parse(fields);
      const actual = compile(adql).fields.map((field, i) =>
        Object.fromEntries(Object.keys(wanted[i] ?? field).map((key) => [key, field[key] ?? null])),
      );
      expect(actual).toEqual(wanted);
    }
  });

  test('snapshot', async () => {
    const outputs = cases.map(
      ({ title, adql, error }) =>
        `-- ${title}\n${error ? refusal(adql).message : compile(adql).sql}\n`,
    );
    await expect(outputs.join('\n')).toMatchFileSnapshot(`queries/${file.replace('adql', 'snap')}`);
  });
});
