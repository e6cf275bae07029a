/** Builds Tapwell's indexes of positions and footprints, and detects those that a table has. */
import type { ClientBase } from 'pg';
import { footprintKey, isFootprint, partSize } from '../adql/footprint-key.js';
import { double, identifier, join, type Sql, sql } from '../base/sql.js';
import { type Column, dbNameOf, relationOf, type SkyIndex, type Table } from '../model/table.js';
import { longitudeKey, zoneKey } from '../model/zone-keys.js';
import { explain, type PlanNode } from './explain.js';

type Queryable = Pick<ClientBase, 'query'>;

/** Identifies a table and its position columns by their names in the database. */
export interface SkyIndexTarget {
  readonly schema: string;
  readonly table: string;
  readonly ra: string;
  readonly dec: string;
  readonly rowCount: number;
}

const SAMPLE_ROWS = 4000;
const SKY_AREA = 41253;
/**
 * Sets the zone height: a square as tall as a zone should hold about this many rows. Taller zones
 * make a small cone read more rows, and lower ones make a wide cone probe more zones.
 */
const ROWS_IN_A_SQUARE = 4;
/** Zone heights run from 3.5 arcseconds to 1 degree in powers of two, so that division is exact. */
const HEIGHTS = Array.from({ length: 11 }, (_, i) => 2 ** (i - 10));

/** Creates a B-tree on declination zone and right ascension. Run ANALYZE afterwards. */
export async function createSkyIndex(client: Queryable, target: SkyIndexTarget): Promise<void> {
  const keys = await skyIndexKeys(client, target);
  await client.query(sql`CREATE INDEX ON ${identifier(target.schema, target.table)} (${keys})`);
}

/** Returns the keys of that index, with a zone height that suits a sample of the table's rows. */
export async function skyIndexKeys(client: Queryable, target: SkyIndexTarget): Promise<Sql> {
  const relation = identifier(target.schema, target.table);
  const [ra, dec] = [degrees(target.ra), degrees(target.dec)];
  const share = Math.min(1, SAMPLE_ROWS / target.rowCount);
  const { rows } = await client.query<Position>(
    sql`SELECT DISTINCT ${longitudeKey(ra)} AS ra, ${dec} AS dec
        FROM ${relation} TABLESAMPLE BERNOULLI (${double(100 * share)}) REPEATABLE (0)
        WHERE ${ra} IS NOT NULL AND ${dec} IS NOT NULL`,
  );
  return keysFor(target, typicalDensity(rows) / share);
}

/** Returns the index keys without sampling the table, assuming that it covers the sky evenly. */
export function evenSkyIndexKeys(target: Omit<SkyIndexTarget, 'schema' | 'table'>): Sql {
  return keysFor(target, target.rowCount / SKY_AREA);
}

function keysFor({ ra, dec }: Pick<SkyIndexTarget, 'ra' | 'dec'>, density: number): Sql {
  const height = HEIGHTS.findLast((h) => h * h * density <= ROWS_IN_A_SQUARE) ?? HEIGHTS[0]!;
  return sql`${zoneKey(degrees(dec), height)}, ${longitudeKey(degrees(ra))}`;
}

function degrees(column: string): Sql {
  return sql`${identifier(column)}::float8`;
}

interface Position {
  readonly ra: number;
  readonly dec: number;
}

/**
 * Estimates the rows per square degree around a typical position, since a deep field is far denser
 * than its row count suggests. It uses the smallest squares that hold enough of the sample to
 * count.
 */
function typicalDensity(sample: readonly Position[]): number {
  for (let side = HEIGHTS[0]!; side < 30; side *= 2) {
    const squares = sample.map(({ ra, dec }) => {
      const row = Math.floor(dec / side);
      return `${row} ${Math.floor((ra * Math.cos((row * side * Math.PI) / 180)) / side)}`;
    });
    const counts = new Map<string, number>();
    for (const square of squares) counts.set(square, (counts.get(square) ?? 0) + 1);
    const neighbours = squares.map((square) => counts.get(square)! - 1).sort((a, b) => a - b);
    const median = neighbours[neighbours.length >> 1] ?? 0;
    if (median >= 4) return median / side ** 2;
  }
  return sample.length / SKY_AREA;
}

/**
 * Creates the footprint indexes that the table's columns of circles, polygons or regions lack. Run
 * ANALYZE afterwards.
 */
export async function createFootprintIndexes(client: Queryable, table: Table): Promise<void> {
  if (!table.columns.some(isFootprint)) return;
  const skyIndexes = await findSkyIndexes(client, table);
  for (const column of unindexedFootprints({ ...table, skyIndexes })) {
    const relation = identifier(...relationOf(table));
    await client.query(sql`CREATE INDEX ON ${relation} ${footprintIndexSql(column)}`);
  }
}

/** Returns what follows `CREATE INDEX ON table`. */
export function footprintIndexSql(column: Column): Sql {
  return sql`USING gist (${footprintKey(column, identifier(dbNameOf(column)))})`;
}

export function unindexedFootprints({ columns, skyIndexes = [] }: Table): Column[] {
  const indexed = skyIndexes.flatMap(columnsOfIndex);
  return columns.filter((column) => isFootprint(column) && !indexed.includes(column.name));
}

export function columnsOfIndex(index: SkyIndex): string[] {
  return 'column' in index ? [index.column] : [index.ra, index.dec];
}

/** Checks whether pgSphere is installed in any schema. Queries get that schema in their path. */
export async function hasPgSphere(client: Queryable): Promise<boolean> {
  const { rows } = await client.query(`SELECT FROM pg_extension WHERE extname = 'pg_sphere'`);
  return rows.length > 0;
}

/** Describes a relation that stores a table's rows, with the published name of each column. */
interface Source {
  readonly relation: Sql;
  readonly names: ReadonlyMap<string, string>;
}

export interface FoundSkyIndex {
  readonly index: SkyIndex;
  /** The quoted name of the table that it is on, which for a view is a table behind it. */
  readonly relation: Sql;
  /** Its first key, as PostgreSQL prints it. */
  readonly key: string;
  /** Whether the key casts `real` columns where queries do not, so that they never match it. */
  readonly castsReal: boolean;
}

/** Finds every kind of sky index on a table, its partitions, or the tables behind a view. */
export async function inspectSkyIndexes(client: Queryable, table: Table): Promise<FoundSkyIndex[]> {
  const found: FoundSkyIndex[] = [];
  for (const { relation, names } of await sourcesOf(client, table)) {
    for (const row of (await client.query<IndexRow>(INDEXES, [relation])).rows) {
      const [index, key] = [recognise(row, names, table), row.keys[0]!];
      if (index) found.push({ index, relation, key, castsReal: castsReal(index, key, table) });
    }
  }
  return found;
}

/** Returns the sky indexes whose keys queries can match, each once. */
export async function findSkyIndexes(client: Queryable, table: Table): Promise<SkyIndex[]> {
  const usable = (await inspectSkyIndexes(client, table)).filter((each) => !each.castsReal);
  return [...new Map(usable.map(({ index }) => [JSON.stringify(index), index])).values()];
}

/**
 * q3c has a function for two `real` arguments, and `*` has an operator for one. In the other keys
 * PostgreSQL adds the same cast to a query by itself.
 */
function castsReal(index: SkyIndex, key: string, { columns }: Table): boolean {
  const isReal = (name: string) => {
    const column = columns.find((other) => other.name === name)!;
    return (column.dbType ?? column.datatype) === 'float';
  };
  const isCast = key.includes(')::double precision');
  if (index.kind === 'q3c') return isCast && isReal(index.ra) && isReal(index.dec);
  if (index.kind !== 'pgsphere' || !index.byPi) return false;
  return key.includes(')::double precision * pi') && (isReal(index.ra) || isReal(index.dec));
}

/** Returns the table with the sky indexes that it has now, and their columns marked as indexed. */
export async function withSkyIndexes(client: Queryable, table: Table): Promise<Table> {
  const skyIndexes = await findSkyIndexes(client, table);
  const served = skyIndexes.flatMap(columnsOfIndex);
  const columns = table.columns.map((column) =>
    served.includes(column.name) ? { ...column, indexed: true } : column,
  );
  return { ...table, columns, skyIndexes };
}

/** Returns the database names of the position's columns if no sky index covers them. */
export function unindexedPosition({ position, skyIndexes = [], columns }: Table) {
  if (position === undefined) return undefined;
  const { ra, dec } = position;
  if (skyIndexes.some((index) => 'ra' in index && index.ra === ra && index.dec === dec)) {
    return undefined;
  }
  const stored = (name: string) => dbNameOf(columns.find((column) => column.name === name)!);
  return { ra: stored(ra), dec: stored(dec) };
}

interface IndexRow {
  readonly method: string;
  /** The operator class of the first key. */
  readonly opclass: string;
  readonly keys: readonly string[];
}

const INDEXES = `
  WITH RECURSIVE family (oid, depth) AS (
    SELECT to_regclass($1)::oid, 0
    UNION ALL
    SELECT inhrelid, depth + 1 FROM pg_inherits JOIN family ON inhparent = oid
  )
  SELECT am.amname AS method, class.opcname AS opclass,
    ARRAY(SELECT pg_get_indexdef(i.indexrelid, k, false)
          FROM generate_series(1, i.indnkeyatts) k) AS keys
  FROM family
  JOIN pg_index i ON i.indrelid = family.oid AND i.indisvalid AND i.indpred IS NULL
  JOIN pg_opclass class ON class.oid = i.indclass[0]
  JOIN pg_am am ON am.oid = class.opcmethod
  ORDER BY depth, i.indexrelid`;

/** Matches an identifier as PostgreSQL prints it. */
const NAME = String.raw`(?:"(?:[^"]|"")+"|[a-z_][a-z0-9_]*)`;

/** Matches a printed expression without its brackets and casts; `#` stands for a column. */
function keyPattern(tokens: string): RegExp {
  return new RegExp(`^(?:${NAME} \\. )?${tokens.replaceAll('#', `(${NAME})`)}$`);
}

const ZONE = keyPattern(String.raw`floor # / '?([\d.e-]+)'?`);
const LONGITUDE = keyPattern(String.raw`# - '360' \* floor floor \1 / '360'`);
const Q3C = keyPattern('q3c_ang2ipix # , #');
const SPOINT = keyPattern('spoint radians # , radians #');
const SPOINT_DEG = keyPattern('spoint_deg # , #');
const SPOINT_BY_PI = keyPattern(
  String.raw`spoint # \* pi / 180(?: \. 0+)? , # \* pi / 180(?: \. 0+)?`,
);
/** `x * (pi() / 180)` has the same tokens, but is another expression to PostgreSQL. */
const PI_DIVIDED_FIRST = '(pi() /';
const COLUMN = keyPattern('#');
const FOOTPRINT = keyPattern(String.raw`footprint #(?: : : text)?(?: \[ \])?(?: , ([23]))?`);

function recognise(row: IndexRow, names: Source['names'], table: Table): SkyIndex | undefined {
  const [first = '', second = ''] = row.keys.map(tokensOf);
  const columns = (pattern: RegExp, key: string) =>
    (pattern.exec(key) ?? []).slice(1).map((name) => names.get(unquote(name)));

  if (row.method === 'btree') {
    const [[dec], [ra]] = [columns(ZONE, first), columns(LONGITUDE, second)];
    if (ra && dec) return { kind: 'zones', ra, dec, height: Number(ZONE.exec(first)![2]) };
    const [q3cRa, q3cDec] = columns(Q3C, first);
    if (q3cRa && q3cDec) return { kind: 'q3c', ra: q3cRa, dec: q3cDec };
  }
  if (row.opclass === 'box_ops' && FOOTPRINT.test(first)) {
    const [, name, size] = FOOTPRINT.exec(first)!;
    const column = table.columns.find((each) => each.name === names.get(unquote(name!)));
    const fits = column && isFootprint(column) && partSize(column)?.toString() === size;
    return fits ? { kind: 'footprint', column: column.name } : undefined;
  }
  if (row.method === 'gist' && /^s(point|circle|poly)/.test(row.opclass)) {
    const [[ra, dec], [column]] = [columns(SPOINT, first), columns(COLUMN, first)];
    if (ra && dec) return { kind: 'pgsphere', ra, dec };
    const [degRa, degDec] = columns(SPOINT_DEG, first);
    if (degRa && degDec) return { kind: 'pgsphere', ra: degRa, dec: degDec, inDegrees: true };
    const [piRa, piDec] = row.keys[0]!.includes(PI_DIVIDED_FIRST)
      ? []
      : columns(SPOINT_BY_PI, first);
    if (piRa && piDec) return { kind: 'pgsphere', ra: piRa, dec: piDec, byPi: true };
    if (column) return { kind: 'pgsphere-column', column };
  }
  return undefined;
}

function tokensOf(expression: string): string {
  const tokens = expression.match(/"(?:[^"]|"")+"|'[^']*'|::double precision|\w+|\S/g) ?? [];
  return tokens.filter((token) => !['(', ')', '::double precision'].includes(token)).join(' ');
}

function unquote(name: string): string {
  return name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name;
}

const OUTPUT_COLUMN = new RegExp(`^(?:(${NAME})\\.)?(${NAME})$`);

/**
 * Finds the relations behind a table or view. No system catalog maps a view's columns to those of
 * its tables, so the mapping is read from the plan of a query on the view.
 */
async function sourcesOf(client: Queryable, table: Table): Promise<Source[]> {
  const relation = identifier(...relationOf(table));
  if (table.type !== 'view') return [ownSource(relation, table)];

  const list = join(table.columns.map((column) => identifier(dbNameOf(column))));
  const nodes = await explain(client, sql`SELECT ${list} FROM ${relation}`);
  const outputs = outputsOf(nodes[0]!);
  return nodes.flatMap(({ Schema: schema, 'Relation Name': name, Alias: alias }) => {
    if (schema === undefined || name === undefined) return [];
    const namesIn = (output: readonly string[]) =>
      table.columns.flatMap((column, i): [string, string][] => {
        const [, qualifier, source] = OUTPUT_COLUMN.exec(output[i] ?? '') ?? [];
        const here = qualifier === undefined || unquote(qualifier) === alias;
        return source !== undefined && here ? [[unquote(source), column.name]] : [];
      });
    return [{ relation: identifier(schema, name), names: new Map(outputs.flatMap(namesIn)) }];
  });
}

/** Returns the result columns of a plan, once for each branch of a UNION ALL. */
function outputsOf({ Output: output, Plans: plans = [] }: PlanNode): (readonly string[])[] {
  return output ? [output] : plans.flatMap(outputsOf);
}

function ownSource(relation: Sql, { columns }: Table): Source {
  return { relation, names: new Map(columns.map((column) => [dbNameOf(column), column.name])) };
}
