/**
 * Derives SOAR's item views from `v_public_files`. From the item views, whether derived or
 * mirrored, it then derives the file lists, the rows that FITS views need for joins, and the lookup
 * tables. The rules are inferred, since SOAR does not document them.
 */
import { identifier, integer, join, type Sql, sql, text } from '../../../base/sql.js';
import { storageSql } from '../../../model/field.js';
import { HEADER_FACTS } from '../files/fits-facts.js';
import { type Archive, isGenerated, relationName } from './archive.js';
import { EUI_TELESCOPE, type Instrument, INSTRUMENTS, SENSORS } from './instruments.js';
import { publicFilesOf } from './public-files.js';
import type { Branch, SoarTable } from './tables.js';
import * as soar from './tables.js';
import { addUnlisted, hasUnlisted, listUnlisted, SCANNED } from './unlisted.js';

/** Defines a table's rows by an expression for each filled column, and the rest of the SELECT. */
interface Derivation {
  readonly table: SoarTable;
  readonly values: Readonly<Record<string, Sql>>;
  readonly from: Sql;
}

/** These ids start far above SOAR's own, so that a derived item never joins a mirrored header. */
const OIDS = sql`tapwell.soar_item_oids`;
const CREATE_OIDS = sql`CREATE SEQUENCE IF NOT EXISTS ${OIDS} START 1000000001`;

const ITEM_SOURCES = [
  ...['data_item_id', 'data_item_oid', 'descriptor', 'instrument', 'level', 'soop_name'],
  ...['begin_time', 'end_time', 'filename', 'filepath'],
];

const KNOWN_SENSORS = sql`jsonb_to_recordset(${text(JSON.stringify(SENSORS))}) AS sensor (
  prefix text, name text, "longName" text, detector text,
  wavelength float8, wavemin float8, wavemax float8)`;

/** Fills the derived tables. One that a mirror has replaced gets rows only for unlisted files. */
export async function deriveTables(archive: Archive): Promise<void> {
  await archive.client.query(CREATE_OIDS);
  await listUnlisted(archive);
  const listed = await publicFilesOf(archive);
  if (listed === undefined) return;
  await skipMirroredOids(archive);
  const items = soar.BRANCHES.map((branch) => itemsOf(branch, listed));
  await archive.record(await applyAll(archive, [...items, ancillaryOf(listed)]), 'real');

  if (!(await hasItemSources(archive))) return;
  await archive.record(
    [...(await applyAll(archive, allHeaders())), ...(await deriveLists(archive))],
    'real',
  );
}

/** A mirror of another Tapwell holds ids from that server's sequence, which ours must not repeat. */
async function skipMirroredOids(archive: Archive): Promise<void> {
  for (const { items } of soar.BRANCHES) {
    if (archive.isManaged(items) || !(await hasUnlisted(archive))) continue;
    if (!(await archive.hasColumns(items, ['data_item_oid']))) continue;
    await archive.client.query(sql`
      SELECT setval(${text(OIDS)}, greatest(max(data_item_oid)::bigint, nextval(${text(OIDS)})))
      FROM ${relationName(items)}`);
  }
}

/** Derives the tables again if an earlier release made them, since it knew fewer columns. */
export async function upgradeDerived(archive: Archive): Promise<void> {
  for (const { files } of soar.BRANCHES) {
    if (!(await archive.isOutdated(files))) continue;
    if (!(await isGenerated(archive.client))) return deriveTables(archive);
    return archive.record(await deriveLists(archive), 'generated');
  }
}

/** Fills the file lists and the lookup tables, and returns the tables that it filled. */
export async function deriveLists(archive: Archive): Promise<SoarTable[]> {
  return applyAll(archive, [...(await allFileLists(archive)), ...lookups()]);
}

/** Adds the rows of unlisted files to a FITS view or a file list that was just mirrored. */
export async function deriveUnlisted(archive: Archive, table: SoarTable): Promise<void> {
  if (!(await hasUnlisted(archive)) || !(await hasItemSources(archive))) return;
  const all = [...allHeaders(), ...(await allFileLists(archive))];
  await applyAll(
    archive,
    all.filter((derivation) => derivation.table === table),
  );
}

async function hasItemSources(archive: Archive): Promise<boolean> {
  for (const { items } of soar.BRANCHES) {
    if (!(await archive.hasColumns(items, ITEM_SOURCES))) return false;
  }
  return true;
}

function allHeaders(): Derivation[] {
  return soar.BRANCHES.flatMap((branch) =>
    Array.from(branch.headers.keys(), (instrument) => headersOf(branch, instrument)),
  );
}

async function allFileLists(archive: Archive): Promise<Derivation[]> {
  const listed = await publicFilesOf(archive);
  if (listed === undefined) return [];
  const lists = [calibrationOf(listed)];
  for (const branch of soar.BRANCHES) {
    if (await archive.isOutdated(branch.files))
      await archive.addColumns(branch.files, branch.items);
    const known: string[] = [];
    for (const { name } of branch.items.columns) {
      if (await archive.hasColumns(branch.items, [name])) known.push(name);
    }
    lists.push(filesOf(branch, listed, known));
  }
  return lists;
}

async function applyAll(archive: Archive, derivations: readonly Derivation[]) {
  const managed = derivations.filter(({ table }) => archive.isManaged(table));
  for (const derivation of managed) await archive.client.query(statementsFor(derivation));
  for (const { table, values, from } of derivations) {
    if (archive.isManaged(table) || !('filename' in values)) continue;
    const list = Object.entries(values).map(
      ([name, value]) => sql`${value} AS ${identifier(name)}`,
    );
    await addUnlisted(archive, table, sql`SELECT ${join(list)} FROM ${from}`);
  }
  return managed.map(({ table }) => table);
}

/**
 * Returns SQL that changes only the rows that differ. Nested loops are disabled, because the
 * statistics may still be those of an empty table.
 */
function statementsFor({ table, values, from }: Derivation): Sql {
  const name = relationName(table);
  const list = (names: readonly string[], ...qualifier: string[]) =>
    join(names.map((column) => identifier(...qualifier, column)));
  const columns = Object.keys(values);
  const sameKey = sql`(${list(table.key, 'wanted')}) = (${list(table.key, 'held')})`;
  return sql`
    SET LOCAL enable_nestloop = off; SET LOCAL jit = off;
    CREATE TEMPORARY TABLE wanted (LIKE ${name});
    INSERT INTO wanted (${list(columns)}) SELECT ${join(Object.values(values))} FROM ${from};
    DELETE FROM ${name} AS held WHERE NOT EXISTS (
      SELECT FROM wanted WHERE ${sameKey}
        AND (${list(columns, 'wanted')}) IS NOT DISTINCT FROM (${list(columns, 'held')}));
    INSERT INTO ${name}
      SELECT * FROM wanted WHERE NOT EXISTS (SELECT FROM ${name} AS held WHERE ${sameKey});
    DROP TABLE wanted`;
}

/** Extracts one part of an item id, which has the form `solo_<level>_<descriptor>_<time>`. */
function partOfId(id: Sql, part: number): Sql {
  return sql`split_part(${id}, '_', ${integer(part)})`;
}

function joinSensor(descriptor: Sql): Sql {
  const prefix = sql`split_part(${descriptor}, '-', 1) || '-' || split_part(${descriptor}, '-', 2)`;
  return sql`LEFT JOIN ${KNOWN_SENSORS} ON sensor.prefix = CASE
    WHEN ${prefix} IN (${join(SENSORS.map(({ prefix }) => text(prefix)))}) THEN ${prefix}
    ELSE substring(${descriptor}, ${text(EUI_TELESCOPE)}) END`;
}

const FILE_PATH = sql`concat_ws('/', lower(file.instrument), file.processing_level,
  to_char(file.begin_time, 'YYYY'))`;

/**
 * Computes the end time by arithmetic, so that an invalid date in one name cannot fail the load.
 */
function endTime(): Sql {
  const time = partOfId(sql`file.item_id`, 4);
  const digits = (at: number, count = 2) =>
    sql`substr(${time}, strpos(${time}, '-') + ${integer(at)}, ${integer(count)})::int`;
  return sql`CASE
    WHEN ${time} ~ '^[0-9]{8}$' THEN date_trunc('day', file.begin_time) + interval '1 day'
    WHEN ${time} ~ '^[0-9T]+-[0-9]{8}T[0-9]{6}' THEN timestamp '2000-01-01' + make_interval(
      ${digits(1, 4)} - 2000, ${digits(5)} - 1, 0, ${digits(7)} - 1,
      ${digits(10)}, ${digits(12)}, ${digits(14)})
    ELSE file.begin_time END`;
}

/** Reads a value that a scan found in a file's header. The query must join `SCANNED` as `scan`. */
function fact(name: string): Sql {
  return sql`(scan.facts ->> ${text(name)})`;
}

/** Derives an item view. An item keeps its oid as long as any version of it exists. */
function itemsOf({ items, dataType }: Branch, listed: Sql): Derivation {
  const descriptor = sql`lower(${partOfId(sql`file.item_id`, 3)})`;
  return {
    table: items,
    values: {
      begin_time: sql`file.begin_time`,
      data_item_id: sql`file.item_id`,
      data_item_oid: sql`coalesce(known.data_item_oid, nextval(${text(OIDS)}))`,
      data_type: sql`file.data_type`,
      descriptor,
      end_time: sql`coalesce(${fact('date_end')}::timestamp, ${endTime()})`,
      file_format: sql`upper(split_part(file.file_name, '.', -1))`,
      filename: sql`file.file_name`,
      filepath: FILE_PATH,
      filesize: sql`file.file_size`,
      generation_time: sql`${fact('generation_time')}::timestamp`,
      insertion_time: sql`file.archived_on`,
      instrument: sql`file.instrument`,
      is_active: sql`true`,
      is_public: sql`true`,
      level: sql`file.processing_level`,
      sensor: sql`sensor.name`,
      soop_name: fact('soop_name'),
      soop_type: fact('soop_type'),
    },
    from: sql`(
        SELECT DISTINCT ON (item_id) * FROM ${listed} AS listed
        WHERE data_type = ${text(dataType)} AND item_id IS NOT NULL
        ORDER BY item_id, length(item_version) DESC NULLS LAST, item_version DESC,
          archived_on DESC NULLS LAST, file_name
      ) AS file
      LEFT JOIN ${relationName(items)} AS known ON known.data_item_id = file.item_id
      LEFT JOIN ${SCANNED} AS scan ON scan.name = file.file_name
      ${joinSensor(descriptor)}`,
  };
}

/** Returns the columns that every list of files takes from `v_public_files`, joined as `file`. */
function fileValues(): Derivation['values'] {
  return {
    begin_time: sql`file.begin_time`,
    end_time: endTime(),
    filename: sql`file.file_name`,
    filepath: FILE_PATH,
    filesize: sql`file.file_size`,
    insertion_time: sql`file.archived_on`,
  };
}

/**
 * Derives a repository view. The latest version has its item's row. An older one has its own name,
 * size and times, and the item's other values. `known` lists the columns that the item view has.
 */
function filesOf({ items, files, dataType }: Branch, listed: Sql, known: string[]): Derivation {
  const own: Derivation['values'] = {
    ...fileValues(),
    data_item_id: sql`file.item_id`,
    data_type: sql`file.data_type`,
    descriptor: sql`lower(${partOfId(sql`file.item_id`, 3)})`,
    file_format: sql`upper(split_part(file.file_name, '.', -1))`,
    generation_time: sql`NULL::timestamp`,
    instrument: sql`file.instrument`,
    level: sql`file.processing_level`,
  };
  const values = files.columns.map((column) => {
    const valueIn = (alias: string) =>
      sql`${known.includes(column.name) ? identifier(alias, column.name) : sql`NULL`}::${storageSql(column)}`;
    const value = sql`coalesce(${valueIn('item')}, ${own[column.name] ?? valueIn('latest')})`;
    return [column.name, value] as const;
  });
  return {
    table: files,
    values: Object.fromEntries(values),
    from: sql`(SELECT * FROM ${listed} AS listed WHERE data_type = ${text(dataType)}) AS file
      FULL JOIN ${relationName(items)} AS item ON item.filename = file.file_name
      LEFT JOIN (SELECT DISTINCT ON (data_item_id) * FROM ${relationName(items)}) AS latest
        ON latest.data_item_id = file.item_id`,
  };
}

function calibrationOf(listed: Sql): Derivation {
  const more = { instrument: sql`file.instrument`, modification_date: sql`file.archived_on` };
  return {
    table: soar.CALIBRATION_FILES,
    values: { ...fileValues(), ...more },
    from: sql`${listed} AS file WHERE file.data_type = 'CAL'`,
  };
}

function ancillaryOf(listed: Sql): Derivation {
  return {
    table: soar.ANCILLARY_FILES,
    values: { ...fileValues(), instrument: sql`file.instrument` },
    from: sql`${listed} AS file WHERE file.data_type = 'ANC'`,
  };
}

/** Derives a FITS view. sunpy joins one in every image search, so it must not be empty. */
function headersOf({ items, headers }: Branch, instrument: Instrument): Derivation {
  const axes = Array.from({ length: instrument.axes ?? 1 }, (_, axis) => integer(axis + 1));
  const ofImages = {
    dimension_index: sql`unnest(ARRAY[${join(axes)}])`,
    num_pixels_per_axis: sql`unnest(ARRAY[${join(axes.map((axis) => fact(`axis${axis}`)))}]::int[])`,
    detector: sql`sensor.detector`,
    wavelength: sql`sensor.wavelength`,
    wavemin: sql`sensor.wavemin`,
    wavemax: sql`sensor.wavemax`,
  };
  const table = headers.get(instrument)!;
  return {
    table,
    values: withHeaderFacts(table, {
      data_item_oid: sql`item.data_item_oid`,
      filename: sql`item.filename`,
      level: sql`item.level`,
      soop_name: sql`item.soop_name`,
      date_begin: sql`item.begin_time`,
      date_average: sql`item.begin_time + (item.end_time - item.begin_time) / 2`,
      date_end: sql`item.end_time`,
      ...(instrument.axes && ofImages),
    }),
    from: sql`${relationName(items)} AS item ${joinSensor(sql`item.descriptor`)}
      LEFT JOIN ${SCANNED} AS scan ON scan.name = item.filename
      WHERE item.instrument = ${text(instrument.name)} AND item.filename LIKE '%.fits'`,
  };
}

/** Prefers the header of a scanned file to what is inferred from its name. */
function withHeaderFacts(table: SoarTable, inferred: Derivation['values']): Derivation['values'] {
  const values = { ...inferred };
  for (const column of table.columns.filter(({ name }) => HEADER_FACTS.includes(name))) {
    const { name } = column;
    values[name] =
      sql`coalesce(${fact(name)}::${storageSql(column)}, ${inferred[name] ?? sql`NULL`})`;
  }
  return values;
}

function lookups(): Derivation[] {
  const distinct = (columns: Sql, condition = sql`true`) => {
    const selects = soar.BRANCHES.map(
      ({ items }) => sql`SELECT DISTINCT ${columns} FROM ${relationName(items)} WHERE ${condition}`,
    );
    return sql`(${join(selects, sql` UNION `)}) AS item`;
  };
  const datasets = (extension: string) =>
    distinct(
      sql`${partOfId(sql`data_item_id`, 2)} AS level, ${partOfId(sql`data_item_id`, 3)} AS product`,
      sql`filename LIKE ${text(`%.${extension}`)}`,
    );
  const logical_source = sql`concat_ws('_', 'solo', level, product)`;
  const logical_source_description = sql`concat_ws(', ', 'Solar Orbiter', level, product)`;
  return [
    ...soar.CDF_DATASETS.map((table) => ({
      table,
      values: { logical_source, logical_source_description },
      from: datasets('cdf'),
    })),
    { table: soar.FITS_DATASETS, values: { logical_source }, from: datasets('fits') },
    {
      table: soar.INSTRUMENT_NAMES,
      values: { name: sql`item.instrument`, long_name: sql`known."longName"` },
      from: sql`${distinct(sql`instrument`, sql`instrument IS NOT NULL`)}
        LEFT JOIN jsonb_to_recordset(${text(JSON.stringify(INSTRUMENTS))})
          AS known (name text, "longName" text) ON known.name = item.instrument`,
    },
    {
      table: soar.SENSOR_NAMES,
      values: { name: sql`sensor.name`, long_name: sql`sensor."longName"` },
      from: sql`${distinct(sql`descriptor`)} ${joinSensor(sql`item.descriptor`)}
        WHERE sensor.name IS NOT NULL GROUP BY 1, 2`,
    },
    {
      table: soar.SOOP_NAMES,
      values: { soop_name: sql`soop_name` },
      from: distinct(sql`soop_name`, sql`soop_name <> 'none'`),
    },
  ];
}
