/** Describes the table `epn_core`, in which VESPA's clients search (EPN-TAP 2.0, section 3). */
import type { FieldType } from '../../../model/field.js';
import type { Column, Table } from '../../../model/table.js';
import type { SoarTable } from '../archive/tables.js';

const TEXT: FieldType = { datatype: 'char', arraysize: '*' };
const TIME: FieldType = { ...TEXT, xtype: 'timestamp' };
const number = (unit?: string) => ({ datatype: 'double', ...(unit && { unit }) }) as const;

function column(
  name: string,
  type: Omit<Column, 'name'>,
  ucd: string | undefined,
  description: string,
): Column {
  return { name, ...type, ...(ucd && { ucd }), description, std: true };
}

/** Declares the two columns of a range. The coordinates of the frame `none` have no UCD. */
function range(stem: string, unit: string | undefined, ucd: string | undefined, what: string) {
  return Object.entries({ min: 'Least', max: 'Greatest' }).map(([end, word]) =>
    column(stem + end, number(unit), ucd && `${ucd};stat.${end}`, `${word} ${what}.`),
  );
}

const AXES = ['first', 'second', 'third'];

/** It has a schema of its own, so that `soar` holds only the tables that ESA's archive has. */
// prettier-ignore
export const EPN_CORE: SoarTable = {
  schema: 'soar_epn',
  name: 'epn_core',
  type: 'view',
  key: ['granule_uid'],
  utype: 'ivo://ivoa.net/std/epntap#table-2.0',
  description: 'The latest version of each science and low-latency product of Solar Orbiter.',
  columns: [
    column('granule_uid', TEXT, 'meta.id', 'Identifier of the data item.'),
    column('granule_gid', TEXT, 'meta.id', 'Level and descriptor, which like products share.'),
    column('obs_id', TEXT, 'meta.id;obs', 'Identifier of the observation, here that of the item.'),
    column('dataproduct_type', TEXT, 'meta.code.class', 'Kind of data that the instrument usually gives.'),
    column('measurement_type', TEXT, 'meta.ucd', 'UCD of the measured quantity.'),
    column('processing_level', { datatype: 'int' }, 'meta.calibLevel', 'Amount of processing, from 1 (telemetry) to 5 (derived).'),
    column('target_name', TEXT, 'meta.id;src', 'Name of the target.'),
    column('target_class', TEXT, 'src.class', 'Kind of target.'),
    column('time_min', number('d'), 'time.start;obs', 'Start of the observation, as a Julian date in UTC.'),
    column('time_max', number('d'), 'time.end;obs', 'End of the observation, as a Julian date in UTC.'),
    ...range('time_sampling_step_', 's', 'time.resolution', 'time between samples'),
    ...range('time_exp_', 's', 'time.duration;obs.exposure', 'exposure time'),
    ...range('spectral_range_', 'Hz', 'em.freq', "frequency of the sensor's nominal band"),
    ...range('spectral_sampling_step_', 'Hz', 'em.freq;spect.binSize', 'spectral step'),
    ...range('spectral_resolution_', undefined, 'spect.resolution', 'resolving power'),
    ...AXES.flatMap((axis, at) => range(`c${at + 1}`, undefined, undefined, `${axis} coordinate`)),
    column('s_region', { ...TEXT, xtype: 'adql:REGION' }, 'pos.outline;obs.field', 'Footprint.'),
    ...AXES.flatMap((axis, at) => range(`c${at + 1}_resol_`, undefined, undefined, `resolution in the ${axis} coordinate`)),
    column('spatial_frame_type', TEXT, 'meta.code.class;pos.frame', 'Kind of coordinates.'),
    ...range('incidence_', 'deg', 'pos.incidenceAng', 'angle of incidence'),
    ...range('emergence_', 'deg', 'pos.emergenceAng', 'angle of emergence'),
    ...range('phase_', 'deg', 'pos.phaseAng', 'phase angle'),
    column('instrument_host_name', TEXT, 'meta.id;instr.obsty', 'Spacecraft.'),
    column('instrument_name', TEXT, 'meta.id;instr', 'Instrument.'),
    column('service_title', TEXT, 'meta.title', 'Schema of this table.'),
    column('creation_date', TIME, 'time.creation', 'When this version entered the archive.'),
    column('modification_date', TIME, 'time.processing', 'When the item last changed.'),
    column('release_date', TIME, 'time.release', 'When it became public, taken as creation_date.'),
    column('access_url', TEXT, 'meta.ref.url;meta.file', 'Where to download the file.'),
    column('access_format', TEXT, 'meta.code.mime', 'Media type of the file.'),
    column('access_estsize', { datatype: 'long', unit: 'kbyte' }, 'phys.size;meta.file', 'Size of the file.'),
    column('file_name', TEXT, 'meta.id;meta.file', 'Name of the file.'),
    column('processing_level_desc', TEXT, 'meta.note', "The archive's own name for the level."),
    column('detector_name', TEXT, 'meta.id;instr.det', 'Sensor of the instrument.'),
    column('campaign', TEXT, 'meta.id;obs.proposal', 'Solar Orbiter Observing Plan.'),
  ],
};

/** The operator may have imported or published a table of their own under this name. */
export function isEpnCore({ schema, name, type, origin }: Table): boolean {
  return (
    schema === EPN_CORE.schema && name === EPN_CORE.name && type === 'view' && origin !== 'publish'
  );
}
