/** Lists Solar Orbiter's instruments and their sensors, as far as file names reveal them. */

export interface Instrument {
  readonly name: string;
  readonly longName: string;
  /** Only remote-sensing instruments have FITS views: `v_<code>_sc_fits` and `v_<code>_ll_fits`. */
  readonly code?: string;
  /** The instrument's FITS views have one row for each axis of an image. */
  readonly axes?: number;
}

export const INSTRUMENTS: readonly Instrument[] = [
  { name: 'EPD', longName: 'Energetic Particle Detector' },
  { name: 'MAG', longName: 'Magnetometer' },
  { name: 'RPW', longName: 'Radio and Plasma Waves' },
  { name: 'SWA', longName: 'Solar Wind Analyser' },
  { name: 'EUI', longName: 'Extreme Ultraviolet Imager', code: 'eui', axes: 2 },
  { name: 'METIS', longName: 'Visible and ultraviolet coronagraph', code: 'met', axes: 2 },
  { name: 'PHI', longName: 'Polarimetric and Helioseismic Imager', code: 'phi', axes: 2 },
  { name: 'SOLOHI', longName: 'Solar Orbiter Heliospheric Imager', code: 'shi', axes: 2 },
  { name: 'SPICE', longName: 'Spectral Imaging of the Coronal Environment', code: 'spi', axes: 4 },
  { name: 'STIX', longName: 'Spectrometer/Telescope for Imaging X-rays', code: 'stx' },
];

export interface Sensor {
  /** Holds the first two parts of the sensor's descriptors, or their start (`EUI_TELESCOPE`). */
  readonly prefix: string;
  readonly name: string;
  readonly longName: string;
  readonly detector?: string;
  /** Wavelengths are in ångström, except that METIS uses nanometres. */
  readonly wavelength?: number;
  readonly wavemin?: number;
  readonly wavemax?: number;
}

function sensor(prefix: string, longName: string, more: Partial<Sensor> = {}): Sensor {
  return { prefix, name: prefix.split('-')[1]!.toUpperCase(), longName, ...more };
}

const BAND_174 = { wavelength: 174, wavemin: 171, wavemax: 185 };

/**
 * EUI's descriptors name a telescope and then a position of its filter wheel, as in `eui-fsiblk` or
 * `eui-hrieuvopn`. Where that position is not a known band, the telescope alone is the sensor.
 */
export const EUI_TELESCOPE = '^eui-(?:fsi|hrieuv|hrilya)';

export const SENSORS: readonly Sensor[] = [
  sensor('epd-ept', 'Electron Proton Telescope'),
  sensor('epd-epthet1', 'First unit of EPT and HET'),
  sensor('epd-epthet2', 'Second unit of EPT and HET'),
  sensor('epd-het', 'High Energy Telescope'),
  sensor('epd-sis', 'Suprathermal Ion Spectrograph'),
  sensor('epd-step', 'Suprathermal Electrons and Protons'),
  sensor('mag-ibs', 'Inboard sensor'),
  sensor('mag-obs', 'Outboard sensor'),
  sensor('rpw-hfr', 'High Frequency Receiver'),
  sensor('rpw-lfr', 'Low Frequency Receiver'),
  sensor('rpw-tds', 'Time Domain Sampler'),
  sensor('rpw-tnr', 'Thermal Noise Receiver'),
  sensor('swa-eas', 'Electron Analyser System'),
  sensor('swa-eas1', 'First head of EAS'),
  sensor('swa-eas2', 'Second head of EAS'),
  sensor('swa-his', 'Heavy Ion Sensor'),
  sensor('swa-pas', 'Proton-Alpha Sensor'),
  sensor('eui-fsi174', 'Full Sun Imager, 17.4 nm', { detector: 'FSI', ...BAND_174 }),
  sensor('eui-fsi304', 'Full Sun Imager, 30.4 nm', { detector: 'FSI', wavelength: 304 }),
  sensor('eui-hrieuv174', 'High Resolution Imager, 17.4 nm', {
    name: 'HRI174',
    detector: 'HRI_EUV',
    ...BAND_174,
  }),
  sensor('eui-hrilya1216', 'High Resolution Imager, Lyman alpha', {
    name: 'HRI1216',
    detector: 'HRI_LYA',
    wavelength: 1216,
  }),
  sensor('eui-fsi', 'Full Sun Imager', { detector: 'FSI' }),
  sensor('eui-hrieuv', 'High Resolution Imager', { name: 'HRI', detector: 'HRI_EUV' }),
  sensor('eui-hrilya', 'High Resolution Imager', { name: 'HRI', detector: 'HRI_LYA' }),
  sensor('metis-uv', 'Ultraviolet channel', { detector: 'UVD', wavelength: 121.6 }),
  sensor('metis-vl', 'Visible-light channel', { detector: 'VLD', wavelength: 610 }),
  sensor('phi-fdt', 'Full Disc Telescope', { detector: 'FDT' }),
  sensor('phi-hrt', 'High Resolution Telescope', { detector: 'HRT' }),
  sensor('spice-n', 'Narrow slits', { name: 'NARROW', detector: 'SW' }),
  sensor('spice-w', 'Wide slit', { name: 'WIDE', detector: 'SW' }),
];
