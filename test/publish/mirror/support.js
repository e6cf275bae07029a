// Sets up a mock service with its own database, and a local database to mirror into.
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { mirrorTable } from '../../../src/publish/mirror/mirror.js';
import { createDatabase, createEmptyDatabase } from '../../support/database.js';
import { startMockService } from './mock-service.js';

export function useMirror() {
  let remote;
  let tables = 0;
  const world = {
    notes: [],

    /** Creates a remote table from a query, and returns its name. */
    async create(select) {
      const table = `far.t${++tables}`;
      await world.mock.query(`CREATE TABLE ${table} AS ${select}`);
      return table;
    },

    /** Creates a remote table of generated rows, with a column of each type. */
    stars: (rows) =>
      world.create(`
        SELECT i AS id, 'Star ' || md5(i::text) AS name, (i * 0.37::float8) / 7 AS flux,
          (i % 9)::real AS mag, i % 3 = 0 AS variable, 'V0' || i % 2 AS version, i * 7 AS size,
          timestamp '2024-01-01' + i * interval '1.5 s' AS seen
        FROM generate_series(1, ${rows}) AS i`),

    mirror(table, options) {
      const onNote = (note) => world.notes.push(note);
      const defaults = { url: world.mock.url, retryDelay: 0.001, onNote };
      const profile = { tables: { [table]: { timestamps: ['seen'] } } };
      return mirrorTable(world.db.pool, { ...defaults, table, profile, ...options });
    },

    /** Compares every row, as PostgreSQL prints it on each side. */
    async expectSame(table, where = 'true') {
      const select = `SELECT (to_jsonb(whole) - 'tapwell page')::text AS row FROM ${table} AS whole`;
      const rowsOf = ({ rows }) => rows.map(({ row }) => row).sort();
      const theirs = await world.mock.query(`${select} WHERE ${where}`);
      expect(rowsOf(await world.db.query(select))).toEqual(rowsOf(theirs));
    },

    /** Lists what unfinished runs have left in the database. */
    async leftovers() {
      const { rows } = await world.db.query(`
        SELECT tablename FROM pg_tables WHERE tablename LIKE 'mirror_rows%'
        UNION ALL SELECT state FROM tapwell.mirror_pages WHERE state <> 'live'`);
      return rows;
    },
  };

  beforeAll(async () => {
    [remote, world.db] = await Promise.all([createEmptyDatabase(), createDatabase()]);
    world.mock = await startMockService(remote.url);
    await world.mock.query('CREATE SCHEMA far');
  });
  beforeEach(() => {
    world.mock.reset();
    world.notes = [];
  });
  afterAll(async () => {
    await world.mock.close();
    await Promise.all([remote.drop(), world.db.drop()]);
  });
  return world;
}

export const isPage = ({ adql }) => adql.startsWith('SELECT * FROM far');
