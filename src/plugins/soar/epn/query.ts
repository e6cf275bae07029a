/**
 * Writes the ADQL that `epn_core` stands for. A view in the database would keep the item tables from
 * being replaced, and would read them with its owner's rights. This uses only the caller's catalogue.
 */
import { storageOf } from '../../../model/field.js';
import { delimit, quoteString } from '../../../model/identifiers.js';
import { type Catalog, dbNameOf, type Table } from '../../../model/table.js';
import { adqlNameOf, tablesByAdqlName } from '../../../model/table-names.js';
import { SENSORS } from '../archive/instruments.js';
import { type Branch, BRANCHES } from '../archive/tables.js';
import { isEpnCore } from './table.js';

const LIGHT_SPEED = 299_792_458;

/** Each list pairs a LIKE pattern with a value, and the first match counts. */
type Choices = readonly (readonly [pattern: string, value: string | number])[];

const PRODUCT_TYPES: Choices = [
  ...['eui', 'metis', 'phi', 'solohi'].map((name) => [`%_${name}-%`, 'im'] as const),
  ['%_spice-%', 'sc'],
  ...['stix', 'rpw-hfr', 'rpw-tnr'].map((name) => [`%_${name}%`, 'ds'] as const),
  ['%', 'ts'],
];

/** Low-latency levels, such as LL02, end in the digit of the science level that they resemble. */
const LEVELS: Choices = [
  ['l%1%', 2],
  ['l%2%', 3],
  ['l%3%', 5],
  ['l0', 1],
];

const MEDIA_TYPES: Choices = [
  ['%.fits', 'application/fits'],
  ['%.cdf', 'application/x-cdf'],
  ['%.jp2', 'image/jp2'],
  ['%', 'application/octet-stream'],
];

/** The longest wavelength gives the least frequency. */
function frequencies(limit: 'wavemin' | 'wavemax'): Choices {
  return SENSORS.flatMap(({ prefix, wavelength, [limit]: value = wavelength }) => {
    const metres = prefix.startsWith('metis') ? 1e-9 : 1e-10;
    return value === undefined ? [] : [[`%_${prefix}%`, LIGHT_SPEED / (value * metres)] as const];
  });
}

/** Returns undefined for any other table, or if the caller can see neither item table. */
export function epnCoreQuery(table: Table, catalog: Catalog, dataUrl: string): string | undefined {
  if (!isEpnCore(table)) return undefined;
  const selects = BRANCHES.flatMap((branch) => {
    const items = tablesByAdqlName(catalog).get(adqlNameOf(branch.items));
    return (items && selectFrom(items, branch, table, dataUrl)) ?? [];
  });
  return selects.join(' UNION ALL ') || undefined;
}

function selectFrom(items: Table, { productType }: Branch, view: Table, dataUrl: string) {
  const find = (name: string) => items.columns.find((column) => dbNameOf(column) === name);
  if (find('data_item_id') === undefined) return undefined;
  /** A column that is hidden or missing is NULL, and one from a test's file may have any type. */
  const read = (name: string, type = 'VARCHAR') => {
    const column = find(name);
    if (column === undefined) return `CAST(NULL AS ${type})`;
    const isText = type !== 'VARCHAR' && storageOf(column).type === 'text';
    return `CAST(${isText ? `NULLIF(${delimit(column.name)}, 'null')` : delimit(column.name)} AS ${type})`;
  };
  const [id, level, file] = [read('data_item_id'), read('level'), read('filename')];
  const [begin, end] = [read('begin_time', 'TIMESTAMP'), read('end_time', 'TIMESTAMP')];
  const archived = `COALESCE(${read('insertion_time', 'TIMESTAMP')}, ${begin})`;
  const link = `${dataUrl}?retrieval_type=LAST_PRODUCT&product_type=${productType}&data_item_id=`;

  const values: Readonly<Record<string, string | undefined>> = {
    granule_uid: id,
    granule_gid: `COALESCE(${level} || '_' || ${read('descriptor')}, '${productType}')`,
    obs_id: id,
    dataproduct_type: choose(id, PRODUCT_TYPES),
    processing_level: choose(level, LEVELS),
    target_name: "'Sun'",
    target_class: "'star'",
    time_min: `ivo_to_jd(${begin})`,
    // The standard wants both ends or neither, and in order.
    time_max: `ivo_to_jd(CASE WHEN ${end} > ${begin} THEN ${end} ELSE ${begin} END)`,
    spectral_range_min: choose(id, frequencies('wavemax')),
    spectral_range_max: choose(id, frequencies('wavemin')),
    spatial_frame_type: "'none'",
    instrument_host_name: "'Solar Orbiter'",
    instrument_name: read('instrument'),
    service_title: quoteString(view.schema),
    creation_date: archived,
    modification_date: archived,
    release_date: archived,
    access_url: `${quoteString(link)} || ${id}`,
    access_format: choose(file, MEDIA_TYPES),
    access_estsize: `(${read('filesize', 'BIGINT')} + 999) / 1000`,
    file_name: file,
    processing_level_desc: level,
    detector_name: read('sensor'),
    campaign: `NULLIF(${read('soop_name')}, 'none')`,
  };
  const list = view.columns.map((column) => values[dbNameOf(column)] ?? 'NULL');
  // ESA marks the items that it has withdrawn, or has not released.
  const conditions = ['is_active', 'is_public'].map(
    (flag) => `LOWER(COALESCE(${read(flag)}, '')) NOT IN ('false', 'f', '0')`,
  );
  return `SELECT ${list.join(', ')} FROM ${adqlNameOf(items)} WHERE ${id} IS NOT NULL AND ${conditions.join(' AND ')}`;
}

function choose(text: string, choices: Choices): string {
  const branches = choices.map(([pattern, value]) => {
    const literal = typeof value === 'string' ? quoteString(value) : value;
    return `WHEN ${text} ILIKE '${pattern}' THEN ${literal}`;
  });
  return `CASE ${branches.join(' ')} END`;
}
