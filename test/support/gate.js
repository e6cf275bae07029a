// Publishes views whose queries block part-way, at a "gate", until the test opens it.
import pg from 'pg';
import { savePublished } from '../../src/db/catalog/store.js';
import { eventually, textOf } from './client.js';

const ROWS = 100_000;
const n = { name: 'n', datatype: 'int' };

/** This query writes most of its result, and then waits at the gate. */
export const GATED = 'SELECT n FROM gate.numbers';
export const GATED_CSV = `n\n${Array.from({ length: ROWS }, (_, i) => `${i + 1}\n`).join('')}`;
export const QUICK = 'SELECT TOP 1 n FROM gate.series';
export const RUN_AS_CSV = { PHASE: 'RUN', FORMAT: 'csv' };

/** Creates the gate and its views. `gate.series` never blocks, but has ten million wide rows. */
export async function addGate(site) {
  await site.query(`CREATE SCHEMA gate;
    CREATE TABLE gate.state AS SELECT false AS open;
    CREATE FUNCTION gate.pass() RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
      WHILE NOT (SELECT open FROM gate.state) LOOP PERFORM pg_sleep(0.05); END LOOP;
      RETURN true;
    END $$;
    CREATE VIEW gate.numbers AS
      SELECT n FROM (SELECT generate_series(1, ${ROWS}) AS n) AS s WHERE n < ${ROWS} OR gate.pass();
    CREATE VIEW gate.series AS
      SELECT n, md5(n::text) || repeat('x', 70) AS pad FROM (SELECT generate_series(1, 10000000) AS n) AS s`);
  const pool = new pg.Pool({ connectionString: site.databaseUrl });
  const pad = { name: 'pad', datatype: 'char', arraysize: '*' };
  for (const [name, columns] of Object.entries({ numbers: [n], series: [n, pad] })) {
    await savePublished(pool, { schema: 'gate', name, type: 'view', columns, origin: 'publish' });
  }
  await pool.end();
}

export const setGate = (site, open) => site.query(`UPDATE gate.state SET open = ${open}`);

export async function waitingAtGate(site) {
  const { rowCount } = await site.query(`SELECT FROM pg_stat_activity
    WHERE datname = current_database() AND wait_event = 'PgSleep'`);
  return rowCount;
}

/** Waits until exactly `count` queries are blocked at the gate. */
export const atGate = (site, count) =>
  eventually(async () => (await waitingAtGate(site)) === count);

export const resultOf = async (job) => (await textOf(`${job}/results/result`)).replaceAll('\r', '');
