/**
 * Declares SOAR's tables and views, with the columns that are known. Here they are all ordinary
 * tables, so that a mirror can replace any of them. SOAR's columns have no units, UCDs or
 * descriptions.
 */
import type { FieldType } from '../../../model/field.js';
import type { Column, Table } from '../../../model/table.js';
import { type Instrument, INSTRUMENTS } from './instruments.js';

export interface SoarTable extends Table {
  readonly description: string;
  /** These columns identify a row. */
  readonly key: readonly string[];
  /** This column's value increases whenever a row changes. */
  readonly changedSince?: string;
}

const chars = (size: number): FieldType => ({ datatype: 'char', arraysize: String(size) });
const TEXT: FieldType = { datatype: 'char', arraysize: '*' };
const TIME: FieldType = { ...TEXT, xtype: 'timestamp' };
const BOOLEAN: FieldType = { datatype: 'boolean' };
const INT: FieldType = { datatype: 'int' };
const LONG: FieldType = { datatype: 'long' };
const DOUBLE: FieldType = { datatype: 'double' };
const VECTOR: FieldType = { datatype: 'double', arraysize: '3' };

function columns(type: FieldType, names: string): Column[] {
  return names.split(/\s+/).map((name) => ({ name, ...type }));
}

function indexed(type: FieldType, names: string): Column[] {
  return columns(type, names).map((column) => ({ ...column, indexed: true }));
}

/** Declares a table. SOAR lists columns in alphabetical order, ignoring underscores. */
function table(name: string, description: string, key: string, ...groups: Column[][]): SoarTable {
  const letters = (column: Column) => column.name.replaceAll('_', '');
  const sorted = groups.flat().sort((a, b) => (letters(a) < letters(b) ? -1 : 1));
  return { schema: 'soar', name, description, key: key.split(' '), columns: sorted };
}

function series(name: string, description: string, values: Column[]): SoarTable {
  const columns = [...indexed(TIME, 'epoch'), ...values];
  return { schema: 'time_series', name, description, key: ['epoch'], columns };
}

export const PUBLIC_FILES: SoarTable = {
  ...table(
    'v_public_files',
    'Every public file, in every version.',
    'file_name',
    indexed(TIME, 'archived_on begin_time'),
    columns(chars(10), 'data_type'),
    indexed(chars(200), 'file_name'),
    columns(LONG, 'file_size'),
    indexed(chars(10), 'instrument'),
    indexed(chars(100), 'item_id'),
    columns(TEXT, 'item_version processing_level'),
  ),
  changedSince: 'archived_on',
};

/** Groups the tables of science or of low-latency data, which differ only in their names. */
export interface Branch {
  /** This is the value of `product_type` in `/data`. */
  readonly productType: string;
  readonly dataType: string;
  readonly items: SoarTable;
  readonly files: SoarTable;
  readonly headers: ReadonlyMap<Instrument, SoarTable>;
}

const ITEM_COLUMNS = [
  ...indexed(TIME, 'begin_time end_time insertion_time'),
  ...columns(TIME, 'generation_time'),
  ...indexed(chars(100), 'data_item_id'),
  ...indexed(LONG, 'data_item_oid'),
  ...indexed(chars(50), 'descriptor'),
  ...indexed(chars(200), 'filename'),
  ...columns(LONG, 'filesize'),
  ...indexed(chars(10), 'instrument'),
  ...columns(chars(10), 'level'),
  ...columns(BOOLEAN, 'is_active is_public'),
  ...columns(TEXT, 'data_type file_format filepath sensor soop_name soop_type'),
];

const FILE_COLUMNS = [...indexed(chars(200), 'filename'), ...columns(TEXT, 'filepath')];

/** SOAR's help shows `soop_name` in a repository view. Its other columns are assumed to follow. */
const REPOSITORY_COLUMNS = ITEM_COLUMNS.map(({ indexed, ...column }) =>
  column.name === 'filename' ? { ...column, indexed } : column,
);

const HEADER_COLUMNS = [
  ...indexed(LONG, 'data_item_oid'),
  ...indexed(chars(200), 'filename'),
  ...indexed(TIME, 'date_average date_begin'),
  ...columns(TIME, 'date_end'),
  ...columns(TEXT, 'level soop_name'),
];

const IMAGE_COLUMNS = [
  ...columns(INT, 'dimension_index num_pixels_per_axis'),
  ...columns(TEXT, 'detector observation_mode'),
  ...columns(DOUBLE, 'wavelength wavemin wavemax cr_pix1 cr_pix2 cr_val1 cr_val2 c_delt1 c_delt2'),
  ...columns(DOUBLE, 'pc1_1 pc1_2 pc2_1 pc2_2 distance_sun_obsv hg_latitude_obsv hg_longitud_obsv'),
];

const OWN_HEADER_COLUMNS: Readonly<Record<string, Column[]>> = {
  EUI: [
    ...columns(INT, 'apid binning_factor bit_pixel blank'),
    ...columns(DOUBLE, 'bscale bzero c_delt3 compressed_ratio cr_pix3 cr_val3 data_max data_min'),
    ...columns(TEXT, 'btype bunit checksum complete_flag creator datasum'),
    ...columns(TEXT, 'ctype1 ctype2 ctype3 cunit1 cunit2 cunit3'),
  ],
  SPICE: columns(DOUBLE, 'elapse_time exposure'),
};

function branch(code: string, productType: string, dataType: string, kind: string): Branch {
  const headersOf = ({ name, axes, code: instrument }: Instrument) =>
    table(
      `v_${instrument}_${code}_fits`,
      `The FITS headers of ${name}'s ${kind} products${axes ? ', with a row for each axis' : ''}.`,
      axes ? 'data_item_oid dimension_index' : 'data_item_oid',
      HEADER_COLUMNS,
      axes ? IMAGE_COLUMNS : [],
      OWN_HEADER_COLUMNS[name] ?? [],
    );
  const latest = `The latest version of each ${kind} product.`;
  const every = `Every version of each ${kind} product.`;
  return {
    productType,
    dataType,
    items: {
      ...table(`v_${code}_data_item`, latest, 'data_item_id', ITEM_COLUMNS),
      changedSince: 'insertion_time',
    },
    files: table(`v_${code}_repository_file`, every, 'filename', REPOSITORY_COLUMNS),
    headers: new Map(INSTRUMENTS.filter((it) => it.code).map((it) => [it, headersOf(it)])),
  };
}

export const SCIENCE = branch('sc', 'SCIENCE', 'SCI', 'science');
export const LOW_LATENCY = branch('ll', 'LOW_LATENCY', 'LL', 'low-latency');
export const BRANCHES = [SCIENCE, LOW_LATENCY];

/** Declares a table whose real columns are unknown. They are assumed to be like the item views'. */
const otherFiles = (name: string, description: string, ...known: Column[][]) =>
  table(
    name,
    description,
    'filename',
    FILE_COLUMNS,
    columns(LONG, 'filesize'),
    columns(TIME, 'begin_time end_time insertion_time'),
    ...known,
  );

export const AUXILIARY_FILES = otherFiles('v_auxiliary_file', 'SPICE kernels.');
/** Queries in sunpy's issue 8756 show these two views, `instrument` and `modification_date`. */
export const CALIBRATION_FILES = otherFiles(
  'v_calibration_file',
  'Calibration files.',
  columns(chars(10), 'instrument'),
  columns(TIME, 'modification_date'),
);
export const ANCILLARY_FILES = otherFiles(
  'v_ancillary_file',
  'Ancillary files.',
  columns(chars(10), 'instrument'),
);
const TELEMETRY = otherFiles('v_telemetry_item', 'Telemetry, which is restricted.');

const SOURCE = columns(TEXT, 'logical_source logical_source_description');
const NAMES = columns(TEXT, 'name long_name');

export const CDF_DATASETS = ['cdf_dataset', 'v_cdf_dataset'].map((name) =>
  table(name, 'The data sets in CDF.', 'logical_source', SOURCE),
);
export const FITS_DATASETS = table(
  'fits_dataset',
  'The data sets in FITS.',
  'logical_source',
  columns(TEXT, 'logical_source'),
);
export const CDF_VARIABLES = table(
  'v_cdf_plot_metadata',
  'The variables of the data sets in CDF.',
  'logical_source var_name',
  SOURCE,
  columns(TEXT, 'var_name var_sizes var_units depend0 depend1 depend2 depend3'),
);
export const INSTRUMENT_NAMES = table('instrument', 'The instruments.', 'name', NAMES);
export const SENSOR_NAMES = table('sensor', 'The sensors of the instruments.', 'name', NAMES);
export const SOOP_NAMES = table(
  'soop',
  'Solar Orbiter Observing Plans.',
  'soop_name',
  columns(TEXT, 'soop_name'),
);

const corners = (observer: string) =>
  ['bot_left', 'top_right'].flatMap((corner) =>
    ['tx', 'ty'].flatMap((axis) => columns(DOUBLE, `fov_${observer}_${corner}_arcsec_${axis}`)),
  );

/** Maps a descriptor prefix to the table of its fields of view. */
export const FIELDS_OF_VIEW = new Map(
  ['eui-hri', 'phi-hrt', 'spice'].map((prefix) => [
    prefix,
    table(
      `v_${prefix.replace('-', '_')}_fov`,
      'The field of view of each image.',
      'filename',
      indexed(chars(200), 'filename'),
      indexed(TIME, 'start_time'),
      columns(TEXT, 'descriptor proc_level'),
      columns(DOUBLE, 'crota solo_pos_lat_deg solo_pos_lon_deg solo_pos_radius_au'),
      columns(DOUBLE, 'earth_pos_lat_deg earth_pos_radius_au'),
      corners('solo'),
      corners('earth'),
    ),
  ]),
);

export const ORBIT_VECTORS = series(
  'v_solo_anc_socorbit_0',
  'The position in km and the velocity in km/s.',
  columns(VECTOR, 'hci_pos hci_vel hee_pos'),
);
export const ORBIT_DISTANCES = series(
  'v_solo_anc_socorbit_1',
  'The distance from the Sun, in km.',
  columns(DOUBLE, 'hcentric_dist'),
);
export const WIND_MOMENTS = series(
  'v_solo_ll02_swapasmom_2',
  'The times of low-latency solar wind moments.',
  [],
);

export const SOAR_TABLES: readonly SoarTable[] = [
  PUBLIC_FILES,
  ...BRANCHES.flatMap(({ items, files, headers }) => [items, files, ...headers.values()]),
  ...[AUXILIARY_FILES, CALIBRATION_FILES, ANCILLARY_FILES, TELEMETRY],
  ...[...CDF_DATASETS, FITS_DATASETS, CDF_VARIABLES],
  ...[INSTRUMENT_NAMES, SENSOR_NAMES, SOOP_NAMES, ...FIELDS_OF_VIEW.values()],
  ...[ORBIT_VECTORS, ORBIT_DISTANCES, WIND_MOMENTS],
];

/** An archive that an earlier release made lacks these, and is whole without them. */
export const LATER_TABLES: readonly SoarTable[] = [CALIBRATION_FILES, ANCILLARY_FILES];

export const SOAR_SCHEMAS = [...new Set(SOAR_TABLES.map(({ schema }) => schema))];
