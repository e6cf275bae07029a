/** Describes the table `ivoa.ObsCore` (ObsCore 1.1, appendix C), and the mappings that fill it. */
import { findColumn, type ListedColumn } from './columns.js';
import type { FieldType } from './field.js';
import { delimit } from './identifiers.js';
import type { Column, Table } from './table.js';

const WORD: FieldType = { datatype: 'char', arraysize: '*' };
const TEXT: FieldType = { datatype: 'unicodeChar', arraysize: '*' };
const LONG: FieldType = { datatype: 'long' };
const number = (unit?: string) => ({ datatype: 'double', ...(unit && { unit }) }) as const;

const SPACE = 'Char.SpatialAxis';
const CENTRE = `${SPACE}.Coverage.Location.Coord.Position2D.Value2`;
const TIME = 'Char.TimeAxis';
const BAND = 'Char.SpectralAxis';
const POLARISATION = 'Char.PolarizationAxis';

/** Each entry has a column's type, UCD, utype and description. */
// prettier-ignore
const DEFINITIONS = {
  dataproduct_type: [WORD, 'meta.code.class', 'ObsDataset.dataProductType', 'Kind of data, such as image, cube or spectrum.'],
  calib_level: [{ datatype: 'int' }, 'meta.code;obs.calib', 'ObsDataset.calibLevel', 'Amount of processing, from 0 (raw) to 4 (analysed).'],
  obs_collection: [TEXT, 'meta.id', 'DataID.collection', 'Name of the collection.'],
  obs_id: [TEXT, 'meta.id', 'DataID.observationID', 'Identifier of the observation within its collection.'],
  obs_publisher_did: [WORD, 'meta.ref.ivoid', 'Curation.publisherDID', 'Identifier that the publisher gave the dataset.'],
  access_url: [{ ...WORD, rootRelative: true }, 'meta.ref.url', 'Access.reference', 'Where to download the dataset.'],
  access_format: [WORD, 'meta.code.mime', 'Access.format', 'Media type of the download.'],
  access_estsize: [{ ...LONG, unit: 'kbyte' }, 'phys.size;meta.file', 'Access.size', 'Size of the download.'],
  target_name: [TEXT, 'meta.id;src', 'Target.name', 'Object that was observed.'],
  s_ra: [number('deg'), 'pos.eq.ra', `${CENTRE}.C1`, 'Right ascension of the centre, in ICRS.'],
  s_dec: [number('deg'), 'pos.eq.dec', `${CENTRE}.C2`, 'Declination of the centre, in ICRS.'],
  s_fov: [number('deg'), 'phys.angSize;instr.fov', `${SPACE}.Coverage.Bounds.Extent.diameter`, 'Diameter of a circle that holds the footprint.'],
  s_region: [{ ...WORD, xtype: 'adql:REGION' }, 'pos.outline;obs.field', `${SPACE}.Coverage.Support.Area`, 'Footprint on the sky, in ICRS.'],
  s_resolution: [number('arcsec'), 'pos.angResolution', `${SPACE}.Resolution.Refval.value`, 'Angular resolution, as a full width at half maximum.'],
  s_xel1: [LONG, 'meta.number', `${SPACE}.numBins1`, 'Pixels along the first spatial axis.'],
  s_xel2: [LONG, 'meta.number', `${SPACE}.numBins2`, 'Pixels along the second spatial axis.'],
  t_min: [number('d'), 'time.start;obs.exposure', `${TIME}.Coverage.Bounds.Limits.StartTime`, 'Start of the observation, as an MJD.'],
  t_max: [number('d'), 'time.end;obs.exposure', `${TIME}.Coverage.Bounds.Limits.StopTime`, 'End of the observation, as an MJD.'],
  t_exptime: [number('s'), 'time.duration;obs.exposure', `${TIME}.Coverage.Support.Extent`, 'Total exposure time.'],
  t_resolution: [number('s'), 'time.resolution', `${TIME}.Resolution.Refval.value`, 'Time resolution.'],
  t_xel: [LONG, 'meta.number', `${TIME}.numBins`, 'Samples along the time axis.'],
  em_min: [number('m'), 'em.wl;stat.min', `${BAND}.Coverage.Bounds.Limits.LoLimit`, 'Shortest wavelength.'],
  em_max: [number('m'), 'em.wl;stat.max', `${BAND}.Coverage.Bounds.Limits.HiLimit`, 'Longest wavelength.'],
  em_res_power: [number(), 'spect.resolution', `${BAND}.Resolution.ResolPower.refVal`, 'Spectral resolving power.'],
  em_xel: [LONG, 'meta.number', `${BAND}.numBins`, 'Samples along the spectral axis.'],
  o_ucd: [WORD, 'meta.ucd', 'Char.ObservableAxis.ucd', 'UCD of the measured quantity.'],
  pol_states: [WORD, 'meta.code;phys.polarization', `${POLARISATION}.stateList`, 'Polarisation states, as in /I/Q/U/.'],
  pol_xel: [LONG, 'meta.number', `${POLARISATION}.numBins`, 'Number of polarisation states.'],
  facility_name: [TEXT, 'meta.id;instr.tel', 'Provenance.ObsConfig.Facility.name', 'Telescope or observatory.'],
  instrument_name: [TEXT, 'meta.id;instr', 'Provenance.ObsConfig.Instrument.name', 'Instrument.'],
  obs_release_date: [{ ...WORD, xtype: 'timestamp' }, 'time.release', 'Curation.releaseDate', 'When the dataset becomes public.'],
} as const;

export type ObsCoreName = keyof typeof DEFINITIONS;

export const OBSCORE_NAMES = Object.keys(DEFINITIONS) as ObsCoreName[];

/** ObsCore allows no NULL in these columns. */
export const REQUIRED_NAMES: readonly ObsCoreName[] = [
  'calib_level',
  'obs_collection',
  'obs_id',
  'obs_publisher_did',
];

/**
 * The entry's relation is an empty view. The ADQL checker puts the rows of every table that has a
 * mapping in its place, so they are read with the caller's own privileges.
 */
export const OBSCORE: Table = {
  schema: 'ivoa',
  name: 'ObsCore',
  dbSchema: 'tapwell',
  dbName: 'obscore',
  type: 'view',
  origin: 'publish',
  description: 'The images, spectra and other datasets of this service, one in each row.',
  utype: 'ivo://ivoa.net/std/ObsCore#core-1.1',
  position: { ra: 's_ra', dec: 's_dec' },
  columns: Object.entries(DEFINITIONS).map(([name, [type, ucd, utype, description]]): Column => {
    return { name, ...type, ucd, utype: `obscore:${utype}`, description, std: true };
  }),
};

/** Tests for Tapwell's own `ivoa.ObsCore`, and not for an operator's table of that name. */
export function isObsCore({ dbSchema, dbName }: Table): boolean {
  return dbSchema === OBSCORE.dbSchema && dbName === OBSCORE.dbName;
}

/** Returns the tables whose rows are in `ivoa.ObsCore`. */
export function obsCoreMembers(tables: readonly Table[]): Table[] {
  return tables.filter((table) => table.obscore !== undefined && !isObsCore(table));
}

/** Matches a string, a number or a name in ADQL, with the bracket that would make it a call. */
const TOKEN = /'(?:[^']|'')*'|\d[\w.]*|(?:"((?:[^"]|"")+)"|([a-z]\w*))(\s*\()?/gi;

/**
 * Replaces the column names in a mapping's expression by those that `nameOf` returns. If the whole
 * expression is a column's name, it needs no quotes.
 */
export function renameInExpression(
  expression: string,
  columns: readonly ListedColumn[],
  nameOf: (column: ListedColumn) => string,
): string {
  const whole = findColumn(columns, expression);
  if (whole) return nameOf(whole);
  return expression.replace(TOKEN, (token, quoted?: string, bare?: string, call?: string) => {
    const name = quoted?.replaceAll('""', '"') ?? bare;
    const column = name === undefined || call ? undefined : findColumn(columns, name);
    const renamed = column && nameOf(column);
    return renamed === undefined || renamed === name ? token : delimit(renamed);
  });
}
