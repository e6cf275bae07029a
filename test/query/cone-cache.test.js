// Checks that a query from the cache of cone searches is exactly what compiling it gives.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compile } from '../../src/adql/compile.js';
import { createLanguage } from '../../src/adql/language.js';
import { ConeCache } from '../../src/query/cone-cache.js';

const double = (name, more) => ({ name, datatype: 'double', unit: 'deg', ...more });
const COLUMNS = [{ name: 'id', datatype: 'int' }, double('ra'), double('dec'), double('mag')];
const INDEXES = {
  zones: [{ kind: 'zones', ra: 'ra', dec: 'dec', height: 0.25 }],
  pgsphere: [{ kind: 'pgsphere', ra: 'ra', dec: 'dec' }],
  q3c: [{ kind: 'q3c', ra: 'ra', dec: 'dec' }],
  none: [],
};
const language = createLanguage({ functions: [] });

function optionsFor(index, columns = COLUMNS) {
  const tables = [{ schema: 's', name: 't', columns, skyIndexes: INDEXES[index] }];
  const geometry = index === 'pgsphere' ? 'pgsphere' : 'portable';
  return { catalog: { tables }, uploads: [], language, geometry, limit: 101 };
}

function outcomeOf(work) {
  try {
    return work();
  } catch ({ code, message }) {
    return { code, message };
  }
}

/** In these queries, `@` stands for the centre. */
const CONES = [
  `SELECT * FROM s.t WHERE 1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', @, 0.2))`,
  'SELECT id FROM s.t WHERE CONTAINS(POINT(ra, dec), CIRCLE(POINT(@), 130)) = 1 AND mag < 5',
  'SELECT COUNT(*) FROM s.t WHERE DISTANCE(ra, dec, @) <= 1.0 / 60',
  'SELECT id FROM s.t WHERE 1 = CONTAINS(POINT(@), CIRCLE(ra, dec, 2)) OR id = 3',
  'SELECT id, DISTANCE(POINT(ra, dec), POINT(@)) AS d FROM s.t\n' +
    'WHERE DISTANCE(POINT(ra, dec), POINT(\n  @)) < 0.01 ORDER BY d',
];
const OTHERS = [
  'SELECT id FROM s.t WHERE id IN (@)',
  'SELECT MOD(@) FROM s.t',
  `SELECT 'CIRCLE(@, 1)' FROM s.t`,
  'SELECT id FROM s.t -- CIRCLE(@, 1)',
  'SELECT POLYGON(@, 50, 50, 60, 40, 70, 50) FROM s.t',
  'SELECT id FROM s.t WHERE 1 = CONTAINS(POINT(ra, dec), BOX(@, 1, 1))',
  `SELECT id FROM s.t WHERE 1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('GALACTIC', @, 1))`,
  'SELECT id FROM s.t WHERE DISTANCE(ra, dec, @) < 1 AND id NOT IN (@)',
  'SELECT id FROM s.t WHERE DISTANCE(ra, dec, @) < 1 AND nonesuch = 1',
  'SELECT TOP 3 id FROM s.t WHERE DISTANCE(ra, dec, @) < 1 ORDER BY DISTANCE(ra, dec, 10.0, 20)',
  'SELECT TOP 3 id FROM s.t ORDER BY DISTANCE(ra, dec, @)',
  'SELECT DISTANCE(ra, dec, @) FROM s.t GROUP BY DISTANCE(ra, dec, 10.0, 20)',
];

const ODD = ['0', '-0', '-0.0', '+7', '7.', '.5', '1e1', '1E-320', '1e999', '0x10', '- 5', '--5'];
const LIMITS = ['90', '-90', '90.0000001', '360', '359.99999999', '-10', '400', '10', '20'];
const number = (min, max) =>
  fc.oneof(
    { weight: 4, arbitrary: fc.integer({ min: 1e6 * min, max: 1e6 * max }).map((n) => n / 1e6) },
    fc.integer({ min, max }),
    fc.constantFrom(...ODD, ...LIMITS),
  );
const CENTRES = fc.sample(
  fc.tuple(number(0, 360), fc.constantFrom(',', ', ', ' ,\n '), number(-90, 90)),
  { seed: 1, numRuns: 60 },
);

/** Returns how many of the queries came from a template. */
function compileBothWays(queries, options) {
  const cache = new ConeCache();
  for (const adql of queries) {
    // A query from a template also says how to run it, which prepared-cone.test.js checks.
    const cached = outcomeOf(() => ({ ...cache.compile(adql, options), prepared: undefined }));
    expect(cached, adql).toEqual(outcomeOf(() => compile(adql, options)));
  }
  return cache.hits;
}

const atAllCentres = (query) => CENTRES.map((parts) => query.replaceAll('@', parts.join('')));

describe.each(Object.keys(INDEXES))('with the index %s', (index) => {
  test.each(CONES)('a template serves %s', (query) => {
    expect(compileBothWays(atAllCentres(query), optionsFor(index))).toBeGreaterThan(30);
  });
});

test('queries that only look like cones keep their SQL and their errors', () => {
  const hits = OTHERS.map((query) => compileBothWays(atAllCentres(query), optionsFor('zones')));
  expect(hits.slice(0, 9)).toEqual(Array(9).fill(0));
});

test('a template is not used with another catalogue, row limit or dialect', () => {
  const [cache, options] = [new ConeCache(), optionsFor('zones')];
  const adql = CONES[0].replace('@', '10, 20');
  for (let i = 0; i < 5; i++) cache.compile(adql, options);
  expect(cache.hits).toBe(1);
  const others = [
    optionsFor('zones', COLUMNS.slice(0, 3)),
    { ...options, catalog: { tables: [] } },
    { ...options, limit: 0 },
    { ...options, rootUrl: 'http://localhost' },
    { ...options, syntax: { maxLength: 50 } },
    { ...options, rewrite: (query) => query },
  ];
  for (const other of others) {
    const cached = outcomeOf(() => cache.compile(adql, other));
    expect(cached).toEqual(outcomeOf(() => compile(adql, other)));
  }
  expect(cache.hits).toBe(1);
});

test('the oldest templates make room for new ones', () => {
  const [cache, options] = [new ConeCache(), optionsFor('zones')];
  const withRadius = (radius) => `SELECT id FROM s.t WHERE DISTANCE(ra, dec, 10, 20) < ${radius}`;
  for (let i = 0; i < 5; i++) cache.compile(withRadius(0.5), options);
  for (let i = 1; i < 300; i++) cache.compile(withRadius(i / 7), options);
  cache.compile(withRadius(0.5), options);
  expect(cache.hits).toBe(1);
});
