/** Generates the rows of SOAR's tables from the demo's products and orbit. */
import { SENSORS } from '../archive/instruments.js';
import type { SoarTable } from '../archive/tables.js';
import * as soar from '../archive/tables.js';
import { generatedSize, type Image, imageOf } from './files.js';
import { AU_KM, DAY_MS, spacecraftAt, type Vector } from './orbit.js';
import { generateProducts, type Product } from './products.js';

export type Cell = string | number | boolean | Date | Vector | null | undefined;

type Row = Readonly<Record<string, Cell>>;

/** Holds a table and one row in several parts, since merging is slow. Extra keys are ignored. */
type Entry = readonly [SoarTable, ...Row[]];

const LAUNCH = Date.parse('2020-02-10T00:00Z');
const MISSION_DAYS = 2152;
const KERNEL_DAYS = 180;
const HOUR_MS = 3_600_000;

/** Yields the rows of all tables except the file lists and lookup tables, which are derived. */
export function* generateRows(): Generator<Entry> {
  const products = generateProducts();
  for (const [index, product] of products.entries()) {
    yield* publicFiles(product);
    if (product.dataType !== 'CAL') yield* itemRows(product, index + 1);
    if (product.descriptor === 'swa-pas-mom') yield [soar.WIND_MOMENTS, { epoch: product.begin }];
  }
  yield* variables(products);
  yield* orbit();
  yield* kernels();
  yield* ancillaryFiles();
}

function* publicFiles({ id, instrument, level, dataType, begin, versions }: Product) {
  for (const { label, filename, size, archived } of versions) {
    const row = {
      archived_on: archived,
      begin_time: begin,
      data_type: dataType,
      file_name: filename,
      file_size: size,
      instrument: instrument.name,
      item_id: id,
      item_version: label,
      processing_level: dataType === 'CAL' ? null : level,
    };
    yield [soar.PUBLIC_FILES, row] as const;
  }
}

function* itemRows(product: Product, oid: number): Generator<Entry> {
  const { id, instrument, descriptor, level, dataType, begin, end, soop } = product;
  const { filename, size, archived } = product.versions.at(-1)!;
  const branch = soar.BRANCHES.find((candidate) => candidate.dataType === dataType)!;
  const sensor = SENSORS.find(({ prefix }) => descriptor.startsWith(`${prefix}-`));
  const shared = { data_item_oid: oid, descriptor, filename, level, soop_name: soop ?? 'none' };
  const folders = [instrument.name.toLowerCase(), level, begin?.getUTCFullYear() ?? []];
  const item = {
    begin_time: begin,
    data_item_id: id,
    data_type: dataType,
    end_time: end,
    file_format: filename.split('.').at(-1)!.toUpperCase(),
    filepath: folders.flat().join('/'),
    filesize: size,
    generation_time: new Date(archived.getTime() - HOUR_MS),
    insertion_time: archived,
    instrument: instrument.name,
    is_active: true,
    is_public: true,
    sensor: sensor?.name,
    soop_type: soop?.slice(0, 1),
  };
  yield [branch.items, shared, item];

  const headers = branch.headers.get(instrument);
  if (headers === undefined) return;
  const image = imageOf(filename);
  const mode = { observation_mode: soop ? 'CAMPAIGN' : 'SYNOPTIC' };
  const header = [shared, { ...sensor }, mode, timesOf(begin!, end!), keywordsOf(image)];
  for (let axis = 1; axis <= (instrument.axes ?? 1); axis++) {
    const size = { dimension_index: axis, num_pixels_per_axis: axis <= 2 ? image.side : 1 };
    yield [headers, ...header, size];
  }
  for (const [prefix, table] of soar.FIELDS_OF_VIEW) {
    if (!descriptor.startsWith(prefix) || branch !== soar.SCIENCE) continue;
    yield [table, shared, { proc_level: level, start_time: begin }, fieldOfView(image)];
  }
}

function timesOf(begin: Date, end: Date): Row {
  const span = end.getTime() - begin.getTime();
  return {
    date_begin: begin,
    date_average: new Date(begin.getTime() + span / 2),
    date_end: end,
    exposure: span / 1000,
    elapse_time: span / 1000,
  };
}

function keywordsOf({ side, scale, centre, place }: Image): Row {
  return {
    ctype1: 'HPLN-TAN',
    cunit1: 'arcsec',
    cr_pix1: (side + 1) / 2,
    cr_val1: centre[0],
    ctype2: 'HPLT-TAN',
    cunit2: 'arcsec',
    cr_pix2: (side + 1) / 2,
    cr_val2: centre[1],
    c_delt1: scale,
    c_delt2: scale,
    pc1_1: 1,
    pc1_2: 0,
    pc2_1: 0,
    pc2_2: 1,
    bit_pixel: 8,
    bscale: 1,
    bzero: 0,
    binning_factor: 1,
    complete_flag: 'C',
    creator: 'Tapwell demo',
    distance_sun_obsv: Math.round(1000 * AU_KM * place.distance),
    hg_latitude_obsv: place.latitude,
    hg_longitud_obsv: place.longitude,
  };
}

/** Returns the field of view. The view from the Earth is only scaled down, not rotated. */
function fieldOfView({ side, scale, centre: [x, y], place }: Image): Row {
  const half = (side * scale) / 2;
  const corners = (observer: string, shrink: number) => ({
    [`fov_${observer}_bot_left_arcsec_tx`]: (x - half) * shrink,
    [`fov_${observer}_bot_left_arcsec_ty`]: (y - half) * shrink,
    [`fov_${observer}_top_right_arcsec_tx`]: (x + half) * shrink,
    [`fov_${observer}_top_right_arcsec_ty`]: (y + half) * shrink,
  });
  return {
    ...corners('solo', 1),
    ...corners('earth', place.distance),
    crota: 0,
    solo_pos_lat_deg: place.latitude,
    solo_pos_lon_deg: place.longitude,
    solo_pos_radius_au: place.distance,
    earth_pos_lat_deg: 0,
    earth_pos_radius_au: 1,
  };
}

const VARIABLES = [
  { var_name: 'EPOCH', var_sizes: '1', var_units: 'ns' },
  { var_name: 'COMPONENT', var_sizes: '3' },
  {
    var_name: 'VALUE',
    var_sizes: '3',
    var_units: 'counts',
    depend0: 'EPOCH',
    depend1: 'COMPONENT',
  },
];

function* variables(products: readonly Product[]): Generator<Entry> {
  const inCdf = products.filter(({ instrument, level }) => !instrument.code && level === 'L2');
  for (const descriptor of new Set(inCdf.map((product) => product.descriptor))) {
    const source = {
      logical_source: `solo_L2_${descriptor}`,
      logical_source_description: `Solar Orbiter, L2, ${descriptor}`,
    };
    for (const variable of VARIABLES) yield [soar.CDF_VARIABLES, source, variable];
  }
}

function* orbit(): Generator<Entry> {
  for (let day = 0; day < MISSION_DAYS; day++) {
    const epoch = new Date(LAUNCH + day * DAY_MS);
    const { distance, inertial, velocity, rotating } = spacecraftAt(epoch.getTime());
    yield [soar.ORBIT_DISTANCES, { epoch, hcentric_dist: distance * AU_KM }];
    yield [soar.ORBIT_VECTORS, { epoch, hci_pos: inertial, hci_vel: velocity, hee_pos: rotating }];
  }
}

function* kernels(): Generator<Entry> {
  const digits = (date: Date) => date.toISOString().slice(0, 10).replaceAll('-', '');
  for (let day = 0; day < MISSION_DAYS; day += KERNEL_DAYS) {
    const begin = new Date(LAUNCH + day * DAY_MS);
    const end = new Date(begin.getTime() + KERNEL_DAYS * DAY_MS);
    for (const [name, extension, folder] of [
      ['soc-orbit', 'bsp', 'spk'],
      ['soc-flown-att', 'bc', 'ck'],
    ]) {
      const filename = `solo_ANC_${name}_${digits(begin)}-${digits(end)}_V01.${extension}`;
      const file = { filename, filepath: `kernels/${folder}`, filesize: generatedSize(filename) };
      const times = { begin_time: begin, end_time: end, insertion_time: end };
      yield [soar.AUXILIARY_FILES, file, times];
    }
  }
}

function* ancillaryFiles(): Generator<Entry> {
  for (let day = 1; day <= 7; day++) {
    const begin = new Date(Date.UTC(2022, 2, day));
    const end = new Date(begin.getTime() + DAY_MS);
    const filename = `solo_ANC_stix-asp-ephemeris_2022030${day}_V01.fits`;
    const file = { filename, filepath: 'stix/2022', filesize: generatedSize(filename) };
    const times = { begin_time: begin, end_time: end, insertion_time: end };
    yield [soar.ANCILLARY_FILES, file, times, { instrument: 'STIX' }];
  }
}
