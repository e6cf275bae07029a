// Tests that damaged, generated and oversized queries produce either valid SQL or one of our
// errors.
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { AdqlError } from '../../../src/adql/error.js';
import { parse } from '../../../src/adql/syntax/parse.js';
import { compile, createFixture, refusal } from './fixture.js';

const RUNS = { seed: 1, numRuns: 1000 };

let fixture;
beforeAll(async () => (fixture = await createFixture()));
afterAll(() => fixture.drop());

/** A value may be bad, such as a division by zero (classes 21 and 22); our SQL may not. */
async function expectSound(adql) {
  try {
    await fixture.rows(adql);
  } catch (error) {
    if (!(error instanceof AdqlError) && !/^2[12]/.test(error.code)) throw error;
  }
}

test('damaged queries', async () => {
  const folder = new URL('queries/', import.meta.url);
  const queries = readdirSync(folder)
    .filter((file) => file.endsWith('.adql'))
    .flatMap((file) => readFileSync(new URL(file, folder), 'utf8').split('\n\n'))
    .map((block) =>
      block
        .replace(/^(--|=>|fields|error|fails) .*$/gm, '')
        .match(/'[^']*'|"[^"]*"|[\w.]+|[<>=|]+|\S/g),
    );
  const damage = fc.record({ at: fc.nat(), cut: fc.nat(1), from: fc.nat(), paste: fc.nat(1) });
  const damaged = fc
    .tuple(fc.constantFrom(...queries), fc.array(damage, { minLength: 1, maxLength: 2 }))
    .map(([tokens, edits]) =>
      edits
        .reduce((result, { at, cut, from, paste }) => {
          const pasted = tokens.slice(from % tokens.length).slice(0, paste);
          return result.toSpliced(at % result.length, cut, ...pasted);
        }, tokens)
        .join(' '),
    );
  await fc.assert(fc.asyncProperty(damaged, expectSound), RUNS);
});

test('expressions of every type in every clause', async () => {
  const leaves = `x.k s l f x.d at ok level flux pos z n u day code mood j nothing NULL TRUE 0 2 2.5 1e30 '1' 'é' '2020-01-01'`;
  const forms = `-#; # + #; # / #; # & #; # || #; # = #; # > #; # BETWEEN # AND #; # IN (#, #); # LIKE #;
    # IS NULL; NOT #; # OR #; # IN (SELECT # FROM lab.motions); (SELECT # FROM lab.motions); ABS(#); FLOOR(#);
    ROUND(#); ROUND(#, #); TRUNCATE(#, #); MOD(#, #); EXP(#); SIGN(#); LOWER(#); SUBSTRING(#, #); RAND(#);
    COALESCE(#, #); NULLIF(#, #); LEAST(#, #); CASE WHEN # THEN # ELSE # END; CASE # WHEN # THEN # END;
    CAST(# AS SMALLINT); CAST(# AS REAL); CAST(# AS VARCHAR); CAST(# AS CHAR(3)); CAST(# AS TIMESTAMP);
    ARRAY_ELEMENT(#, #); CARDINALITY(#); MAX(#); SUM(#); AVG(#); COUNT(DISTINCT #)`;
  const from = `FROM (SELECT *, NULL AS nothing FROM lab.numbers) AS x JOIN lab.events USING (k), lab.arrays, lab.stored`;
  const queries = [
    `SELECT # ${from}`,
    `SELECT 1 ${from} WHERE #`,
    `SELECT 1 ${from} WHERE # = # ORDER BY #`,
    `SELECT DISTINCT # AS e ${from} ORDER BY e`,
    `SELECT # AS e, COUNT(*) ${from} GROUP BY e HAVING e IS NOT NULL OR e > e ORDER BY e`,
    `SELECT COUNT(*) ${from} GROUP BY #`,
    `SELECT # ${from} UNION SELECT # ${from}`,
  ];
  const filled = (templates, part) =>
    fc
      .tuple(fc.constantFrom(...templates), part, part, part)
      .map(([template, ...parts]) => template.replaceAll('#', () => `(${parts.pop()})`));
  const leaf = fc.constantFrom(...leaves.split(' '));
  const simple = fc.oneof(leaf, filled(forms.split(';'), leaf));
  const query = filled(queries, fc.oneof(simple, filled(forms.split(';'), simple)));
  await fc.assert(fc.asyncProperty(query, expectSound), RUNS);
});

const nest = (before, core, after) => (n) => before.repeat(n) + core + after.repeat(n);
const selecting = (value) => (n) => `SELECT ${value(n)} FROM lab.a`;
const chain = (link) => (n) => Array.from({ length: n }, (_, i) => link(i)).join('');

test.each(
  Object.entries({
    sums: selecting(nest('', 'k', ' + 0.5')),
    signs: selecting(nest('-(', 'k', ')')),
    roundings: selecting(nest('ROUND(MOD(', '0.5', ', 7), 2)')),
    choices: selecting(nest('CASE WHEN ', 'k', ' > 0.5 THEN 1.5 END')),
    ranges: selecting(nest('(', 'TRUE', ' BETWEEN FALSE AND TRUE)')),
    'sorted subqueries': selecting(nest('(SELECT TOP 1 ', 'k', ' AS x FROM lab.a ORDER BY x)')),
    'grouped subqueries': selecting(nest('(SELECT ', '1', ' AS x FROM lab.b GROUP BY x)')),
    'derived tables': nest('SELECT * FROM (', 'SELECT * FROM lab.stored', ') AS q'),
    'tests of existence': nest('SELECT k FROM lab.a WHERE EXISTS (', 'SELECT k FROM lab.b', ')'),
    unions: nest('', 'SELECT k FROM lab.a', ' UNION SELECT 0.5 FROM lab.b'),
    joins: (n) => `SELECT k FROM lab.a${chain((i) => ` JOIN lab.b AS b${i} USING (k)`)(n)}`,
  }),
)('the deepest %s that the parser allows give SQL of a like size', (_, queryOfDepth) => {
  let depth = 0;
  for (let step = 512; step >= 1; step /= 2) if (parses(queryOfDepth(depth + step))) depth += step;
  const adql = queryOfDepth(depth);
  expect(depth).toBeGreaterThan(50);
  expect(compile(adql).sql.length).toBeLessThan(20 * adql.length);
});

function parses(adql) {
  try {
    return !!parse(adql);
  } catch (error) {
    if (error.code !== 'query-too-complex') throw error;
    return false;
  }
}

test.each(
  Object.entries({
    columns: `SELECT k${', k'.repeat(1664)} FROM lab.a`,
    tables: `SELECT 1 FROM lab.a${chain((i) => `, lab.a AS a${i}`)(2000)}`,
    'names among many tables': `SELECT 1 FROM lab.b${chain((i) => `, lab.a AS a${i}`)(1000)} WHERE 1 IN (1${', b.k'.repeat(3000)})`,
    'repeats of an alias': `SELECT ${nest('(SELECT TOP 1 ', 'b.k', ' AS x FROM lab.a ORDER BY x + x)')(50)} FROM lab.b`,
  }),
)('too many %s are refused', (_, adql) => {
  expect(refusal(adql).code).toBe('query-too-complex');
});

test('a depth limit that the call stack cannot honour still gives our own error', () => {
  const adql = `SELECT k${' + 1'.repeat(50_000)} FROM lab.a`;
  expect(refusal(adql, { maxDepth: 100_000 }).code).toBe('query-too-complex');
});

test('a flood of mistakes is cut short', () => {
  expect(refusal(`SELECT ${'nothing, '.repeat(1000)} k FROM lab.a`).mistakes).toHaveLength(20);
});
