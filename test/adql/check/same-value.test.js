// Tests which expressions count as the same, against the values that PostgreSQL computes for them.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sameValue } from '../../../src/adql/check/same-value.js';
import { compile, createFixture } from '../sql/fixture.js';

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

const FRAMES = ["'ICRS'", "'GALACTIC'", "'ECLIPTIC'", "'FK5'", "''"];
const NUMBERS = ['0.0', '-0.0', '1', '1.0', "CAST('NaN' AS DOUBLE PRECISION)", 'ra', 'mag', 'id'];
const CHOICES = {
  F: FRAMES,
  N: NUMBERS,
  O: ['+', '-', '*'],
  C: ['<', '<=', '=', '<>'],
  A: ['MIN', 'MAX'],
  D: ['ASC', 'DESC'],
  S: ['b.id', 'a.id'],
};

/** In each template, `$F` and the like stand for one of the choices above. */
const TEMPLATES = [
  'DISTANCE(POINT($F, ra, dec), POINT($F, 0, 0))',
  "CONTAINS(POINT($F, ra, dec), REGION('Circle ' || $F || ' 0 0 90'))",
  'CONTAINS(POINT($F, ra, dec), CIRCLE($F, 0, 0, 90))',
  'COORDSYS(POINT($F, ra, dec))',
  'CAST(REGION(POINT($F, ra, dec)) AS VARCHAR)',
  'COORD1(CENTROID(CIRCLE($F, POINT($F, ra, dec), 1)))',
  'NULLIF(mag, $N) $O $N',
  'ATAN2($N, dec - 100)',
  'CASE WHEN $N $C $N THEN $N ELSE ra END',
  'CASE mag WHEN $N THEN $N END',
  '(SELECT $A(b.ra) FROM cases.t AS b WHERE b.id $C $S)',
  '(SELECT TOP 1 b.id FROM cases.t AS b WHERE b.id <> a.id ORDER BY b.id $D)',
  'CASE WHEN a.id IN (SELECT $S $O 1 FROM cases.t AS b) THEN 1 ELSE 0 END',
];

/** Two fillings of one template, which differ in at most one place. */
const nearPairs = fc
  .tuple(
    fc.constantFrom(...TEMPLATES),
    fc.array(fc.nat(), { minLength: 4, maxLength: 4 }),
    fc.nat(3),
    fc.nat(),
  )
  .map(([template, picks, place, other]) =>
    [picks, picks.with(place, other)].map((chosen) => {
      const rest = [...chosen];
      return template.replace(/\$(\w)/g, (_, key) =>
        CHOICES[key].at(rest.shift() % CHOICES[key].length),
      );
    }),
  );

test('expressions that count as the same have the same values', async () => {
  const seen = { true: 0, false: 0 };
  for (const [a, b] of fc.sample(nearPairs, { seed: 12, numRuns: 500 })) {
    const adql = `SELECT ${a}, ${b} FROM cases.t AS a`;
    const [first, second] = compile(adql).checked.select.columns.map(({ value }) => value);
    const same = sameValue(first, second);
    expect(sameValue(second, first), adql).toBe(same);
    if (a === b) expect(same, adql).toBe(true);
    seen[same]++;
    if (!same || a === b) continue;
    for (const [x, y] of await fixture.rows(adql)) expect(x, adql).toBe(y);
  }
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(100);
});

test('every expression can be grouped by, and sorted by, when it is written again', async () => {
  for (const [a] of fc.sample(nearPairs, { seed: 13, numRuns: 60 })) {
    const expected = await fixture.rows(
      `SELECT x, COUNT(*) FROM (SELECT ${a} AS x FROM cases.t AS a) AS q GROUP BY x ORDER BY x`,
    );
    const grouped = `SELECT ${a}, COUNT(*) FROM cases.t AS a GROUP BY ${a}
      HAVING ${a} IS NULL OR COUNT(*) > 0 ORDER BY ${a}`;
    expect(await fixture.rows(grouped), grouped).toEqual(expected);
    const distinct = `SELECT DISTINCT ${a} FROM cases.t AS a ORDER BY ${a}`;
    expect(await fixture.rows(distinct), distinct).toEqual(expected.map(([x]) => [x]));
  }
});

test('a frame that converts nothing makes no difference', async () => {
  const grouped = (term) =>
    fixture.rows(`SELECT DISTANCE(POINT('ICRS', ra, dec), POINT('GALACTIC', 0, 0)) FROM cases.t
      GROUP BY DISTANCE(${term}, POINT('GALACTIC', 0, 0)) ORDER BY 1`);
  expect(await grouped('POINT(ra, dec)')).toEqual(await grouped("POINT('ICRS', ra, dec)"));
});

test("GROUP BY NULLIF(x, 'NaN') merges NaN with NULL", async () => {
  const adql = "SELECT NULLIF(d, 'NaN'), COUNT(*) FROM lab.numbers GROUP BY NULLIF(d, 'NaN')";
  expect(await fixture.rows(adql)).toContainEqual([null, 2]);
});
