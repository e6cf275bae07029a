// Creates a database with the tables that a test describes, and runs ADQL on it.
import pg from 'pg';
import { expect } from 'vitest';
import { createLanguage } from '../../../../src/adql/language.js';
import { translate } from '../../../../src/adql/translate.js';
import { identifier } from '../../../../src/base/sql.js';
import { createSkyIndex, findSkyIndexes } from '../../../../src/db/sky-index.js';
import { storageSql } from '../../../../src/model/field.js';
import { checkPrepared, checkTemplate } from '../../../support/both-ways.js';
import { createDatabase } from '../../../support/database.js';

export const int = (name, more) => ({ name, datatype: 'int', ...more });
export const double = (name, more) => ({ name, datatype: 'double', ...more });
export const text = (name, more) => ({ name, datatype: 'char', arraysize: '*', ...more });
export const shape = (name, xtype, more) => {
  return double(name, {
    arraysize: { point: '2', circle: '3', polygon: '*' }[xtype],
    xtype,
    ...more,
  });
};
export const POSITION = [int('id'), double('ra', { unit: 'deg' }), double('dec', { unit: 'deg' })];

const language = createLanguage();

const FOREIGN_INDEXES = {
  pgsphere: 'USING gist (spoint(radians(ra), radians(dec)))',
  q3c: '(q3c_ang2ipix(ra, dec))',
};

export async function createSky(geometry) {
  const db = await createDatabase({ pgsphere: geometry === 'pgsphere' });
  const client = new pg.Client({ connectionString: db.url, options: '-c jit=off' });
  await client.connect();
  await client.query('CREATE SCHEMA sky');
  const { rows: extensions } = await client.query('SELECT extname FROM pg_extension');
  const tables = [];

  const sky = {
    client,
    has: (index) =>
      !(index in FOREIGN_INDEXES) ||
      extensions.some(({ extname }) => extname.replace('_', '') === index),

    /** Makes `sky.<name>` from arrays of cells, or from a SELECT. `index` is a kind of index. */
    async table(name, columns, rows, { index, schema = 'sky' } = {}) {
      const relation = identifier(schema, name);
      const types = columns.map((c) => `${identifier(c.name)} ${c.dbType ?? storageSql(c)}`);
      await client.query(`CREATE TABLE ${relation} (${types})`);
      const { rowCount } = await insert(client, relation, columns, rows);
      if (index === 'zones') {
        await createSkyIndex(client, { schema, table: name, ra: 'ra', dec: 'dec', rowCount });
      } else if (index && index !== 'none') {
        await client.query(`CREATE INDEX ON ${relation} ${FOREIGN_INDEXES[index] ?? index}`);
      }
      await client.query(`ANALYZE ${relation}`);
      return sky.publish({ schema: 'sky', dbSchema: schema, name, columns, rowCount });
    },

    async publish(table) {
      tables.push({ ...table, skyIndexes: await findSkyIndexes(client, table) });
      return tables.at(-1);
    },

    translate(adql, options) {
      if (options === undefined) checkTemplate(adql, { catalog: { tables }, geometry, language });
      return translate(adql, { catalog: { tables }, geometry, ...options });
    },

    async rows(adql, options) {
      const { sql } = sky.translate(adql, options);
      if (options === undefined) {
        await checkPrepared(client, adql, { catalog: { tables }, geometry, language });
      }
      return (await client.query({ text: sql, rowMode: 'array' })).rows;
    },

    ids: async (adql, options) =>
      (await sky.rows(adql, options)).map((row) => row.join(' ')).sort(),

    /** The nodes of a query's plan. */
    async plan(adql, options) {
      const { sql } = sky.translate(adql, options);
      const { rows } = await client.query(`EXPLAIN (VERBOSE, FORMAT JSON) ${sql}`);
      const flatten = (node) => [node, ...(node.Plans ?? []).flatMap(flatten)];
      return flatten(rows[0]['QUERY PLAN'][0].Plan);
    },

    async drop() {
      await client.end();
      await db.drop();
    },
  };
  return sky;
}

function insert(client, relation, columns, rows) {
  if (typeof rows === 'string') return client.query(`INSERT INTO ${relation} ${rows}`);
  const tuples = rows.map((_, i) => `(${columns.map((_, k) => `$${i * columns.length + k + 1}`)})`);
  return client.query(`INSERT INTO ${relation} VALUES ${tuples}`, rows.flat());
}

/** Compares nested arrays, their numbers to within `tolerance`. */
export function expectClose(actual, expected, tolerance = 1e-9) {
  const near = (value) => {
    if (Array.isArray(value)) return value.map(near);
    return typeof value === 'number' ? expect.closeTo(value, -Math.log10(2 * tolerance)) : value;
  };
  expect(actual).toEqual(near(expected));
}
