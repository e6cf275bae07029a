/** Lists the units and prefixes of VOUnits 1.1, and the other spellings that catalogues use. */

const PI = Math.PI;

/** All other units are defined in terms of these. */
const BASE_UNITS = 'm s g A K mol cd rad bit mag dB adu beam bin chan count photon pixel voxel';

/** Measured values are those of CODATA 2018 and IAU 2015, as in astropy. */
const DERIVED_UNITS: Readonly<Record<string, string>> = {
  '%': '0.01',
  sr: 'rad**2',
  deg: `${PI}rad/180`,
  arcmin: 'deg/60',
  arcsec: 'arcmin/60',
  mas: 'marcsec',
  min: '60s',
  h: '60min',
  d: '24h',
  yr: '365.25d',
  a: 'yr',
  Ba: '365.242198781d',
  ta: '365.24219d',
  Hz: 's**-1',
  Angstrom: '1e-10m',
  angstrom: 'Angstrom',
  AU: '149597870700m',
  au: 'AU',
  pc: 'AU.rad/arcsec',
  lyr: '299792458m.yr/s',
  solRad: '695700km',
  barn: '1e-28m**2',
  u: '1.6605390666e-27kg',
  solMass: '1.988409870698051e30kg',
  N: 'kg.m/s**2',
  Pa: 'N/m**2',
  J: 'N.m',
  erg: '1e-7J',
  eV: '1.602176634e-19J',
  Ry: '13.605693122994eV',
  W: 'J/s',
  solLum: '3.828e26W',
  Jy: '1e-26W/(m**2.Hz)',
  C: 'A.s',
  V: 'W/A',
  Ohm: 'V/A',
  S: 'A/V',
  F: 'C/V',
  Wb: 'V.s',
  T: 'Wb/m**2',
  G: '1e-4T',
  H: 'Wb/A',
  D: '1e-29C.m/3',
  lm: 'cd.sr',
  lx: 'lm/m**2',
  R: `1e10photon/(4 ${PI}m**2.s.sr)`,
  byte: '8bit',
  B: 'byte',
  ct: 'count',
  ph: 'photon',
  pix: 'pixel',
};

const UNPREFIXED = ['%', 'Angstrom', 'angstrom', 'AU', 'au', 'Ba', 'ta', 'dB', 'mas'];
const BINARY_PREFIXED = ['bit', 'byte', 'B'];

const DECIMAL_PREFIXES = {
  ...{ da: 1e1, h: 1e2, k: 1e3, M: 1e6, G: 1e9, T: 1e12, P: 1e15, E: 1e18, Z: 1e21, Y: 1e24 },
  ...{ d: 1e-1, c: 1e-2, m: 1e-3, u: 1e-6, n: 1e-9, p: 1e-12, f: 1e-15, a: 1e-18, z: 1e-21 },
  ...{ y: 1e-24, R: 1e27, Q: 1e30, r: 1e-27, q: 1e-30 },
};
const BINARY_PREFIXES = ['Ki', 'Mi', 'Gi', 'Ti', 'Pi', 'Ei', 'Zi', 'Yi'];

/** Lists the other names of each VOUnit. They are matched in any case. */
const SPELLINGS: Readonly<Record<string, string>> = {
  deg: 'deg degs degree degrees °',
  rad: 'radian radians',
  arcmin: 'arcmin arcmins arcminute arcminutes',
  arcsec: 'arcsec arcsecs arcsecond arcseconds',
  mas: 'mas milliarcsec milliarcsecond milliarcseconds',
  uarcsec: 'uas microarcsec',
  '15deg': 'hourangle',
  sr: 'steradian',
  s: 'sec secs second seconds',
  ms: 'msec',
  min: 'minute minutes',
  h: 'hr hrs hour hours',
  d: 'day days',
  yr: 'yrs year years',
  hyr: 'cy century',
  m: 'meter meters metre metres',
  km: 'km',
  um: 'micron microns',
  Angstrom: 'angstrom angstroms aa å',
  pc: 'parsec parsecs',
  kpc: 'kpc',
  lyr: 'ly',
  K: 'kelvin',
  Hz: 'hz hertz',
  Jy: 'jansky',
  G: 'gauss',
  Ohm: 'ohm',
  erg: 'ergs',
  mag: 'mag mags magnitude magnitudes',
  solMass: 'msun m_sun msol',
  solLum: 'lsun l_sun lsol',
  solRad: 'rsun r_sun rsol',
  '5.972167867791379e24kg': 'earthmass mearth m_earth mgeo',
  '1.8981245973360505e27kg': 'jupitermass jovmass mjup m_jup',
  '6378.1km': 'earthrad rearth r_earth rgeo',
  '71492km': 'jupiterrad rjup r_jup',
  count: 'counts cts',
  photon: 'photons',
  pixel: 'pixels px',
  byte: 'bytes',
  bit: 'bits',
  '%': 'percent',
};

const DEFINITIONS = new Map<string, string | undefined>([
  ...BASE_UNITS.split(' ').map((symbol) => [symbol, undefined] as const),
  ...Object.entries(DERIVED_UNITS),
]);

const RESPELLINGS = new Map(
  Object.entries(SPELLINGS).flatMap(([unit, words]) =>
    words.split(' ').map((word) => [word, unit] as const),
  ),
);

export const KNOWN_SYMBOLS: readonly string[] = [...DEFINITIONS.keys()];

/** A symbol means `size` times `unit`. For a base unit, `unit` is the symbol itself. */
export interface Meaning {
  readonly size: number;
  readonly unit: string;
}

/**
 * Looks up a symbol. A whole symbol wins over a prefixed one: `Pa` is the pascal, not a petayear.
 */
export function meaningOf(symbol: string): Meaning | undefined {
  if (DEFINITIONS.has(symbol)) return { size: 1, unit: DEFINITIONS.get(symbol) ?? symbol };
  if (symbol.startsWith("'") || symbol.endsWith(')')) return { size: 1, unit: symbol };
  const binary = BINARY_PREFIXES.indexOf(symbol.slice(0, 2));
  if (binary !== -1 && BINARY_PREFIXED.includes(symbol.slice(2))) {
    return { size: 1024 ** (binary + 1), unit: symbol.slice(2) };
  }
  for (const [prefix, size] of Object.entries(DECIMAL_PREFIXES)) {
    const unit = symbol.slice(prefix.length);
    const takesPrefix =
      unit.startsWith("'") || (DEFINITIONS.has(unit) && !UNPREFIXED.includes(unit));
    if (symbol.startsWith(prefix) && takesPrefix) return { size, unit };
  }
  return undefined;
}

/** Returns the VOUnit for another spelling, or undefined if the word is a VOUnit or is unknown. */
export function respell(word: string): string | undefined {
  return meaningOf(word) === undefined ? RESPELLINGS.get(word.toLowerCase()) : undefined;
}
