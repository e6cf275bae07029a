// Generates the benchmark's star catalogue at one size. Each table is created when it is first
// needed, and reused if it already exists.

/** The rows are spread evenly over the sky, and are the same in every run. */
const rowsSql = (count) => `
  SELECT i::bigint AS source_id,
    360 * random() AS ra,
    degrees(asin(2 * random() - 1)) AS dec,
    CASE WHEN random() >= 0.1 THEN 10 * random() END AS parallax,
    CASE WHEN random() >= 0.1 THEN 100 * random() - 50 END AS pmra,
    CASE WHEN random() >= 0.1 THEN 100 * random() - 50 END AS pmdec,
    (5 + 16 * random())::real AS mag,
    (1 + 499 * random())::smallint AS n_obs,
    'Star ' || left(md5(i::text), 15) AS name,
    timestamp '2015-01-01' + floor(3e8 * random()) * interval '1 second' AS epoch
  FROM generate_series(1, ${count}) AS i`;

export const SPOINT = 'spoint(radians(ra), radians(dec))';

export class Stars {
  #site;
  #suffix;
  #table;
  #csv;

  constructor(site, { rows, runs, tenfold = false }) {
    this.#site = site;
    this.#suffix = tenfold ? '_x10' : '';
    this.rows = rows;
    this.runs = runs;
    /** An export or import of the tenfold table is long enough to be timed once. */
    this.bulkRuns = tenfold ? 1 : runs;
    this.tenfold = tenfold;
    this.label = `${rows.toLocaleString('en-US', { notation: 'compact' })} rows`;
  }

  /** Returns the name of the table published in place, which has a pgSphere index if possible. */
  table() {
    return (this.#table ??= this.#create(`bench.stars${this.#suffix}`));
  }

  /** Returns the path of a CSV file of the rows. */
  csv() {
    return (this.#csv ??= this.#dump(this.#site.file(`stars${this.#suffix}.csv`)));
  }

  /** Lists the geometry translations, each with a table that has the matching index. */
  async geometries() {
    const portable = { geometry: 'portable', table: await this.#imported() };
    if (!this.#site.pgSphere) return [portable];
    return [portable, { geometry: 'pgsphere', table: await this.table() }];
  }

  async #create(table) {
    const site = this.#site;
    if (!(await this.#exists(table))) {
      await site.query(`CREATE SCHEMA IF NOT EXISTS bench; SELECT setseed(0.42);
        CREATE TABLE ${table} AS ${rowsSql(this.rows)};
        ALTER TABLE ${table} ADD PRIMARY KEY (source_id);
        ${site.pgSphere ? `CREATE INDEX ON ${table} USING gist (${SPOINT})` : ''}`);
      await site.query(`VACUUM (FREEZE, ANALYZE) ${table}`);
    }
    await site.tapwell('publish', table);
    return table;
  }

  async #dump(path) {
    await this.#site.psql(`\\copy ${await this.table()} TO '${path}' (FORMAT csv, HEADER)`);
    return path;
  }

  async #imported() {
    const table = `bench.zoned${this.#suffix}`;
    if (!(await this.#exists(table))) {
      await this.#site.tapwell('import', await this.csv(), '--table', table);
    }
    return table;
  }

  async #exists(table) {
    const [{ found }] = await this.#site.query('SELECT to_regclass($1) AS found', [table]);
    if (found === null) {
      console.error(`Making ${table}, of ${this.label}.`);
      return false;
    }
    const [{ count }] = await this.#site.query(`SELECT count(*)::float8 FROM ${table}`);
    if (count === this.rows) return true;
    throw new Error(`${table} has ${count} rows, not ${this.rows}. Drop it, or change --rows.`);
  }
}
