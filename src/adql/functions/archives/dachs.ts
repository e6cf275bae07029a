/** Declares the names and forms that DaCHS, GAVO's server, has for the IVOA's functions. */
import { constant } from '../../check/constants.js';
import { binary } from '../../check/operators.js';
import type { Value } from '../../checked.js';
import { DOUBLE } from '../../value-type.js';
import type { Declaration, MacroDeclaration, MacroSite } from '../declaration.js';
import { aliasOf, overloadOf } from '../from-signature.js';
import { IVOA_FUNCTIONS } from '../ivoa.js';

const MAS_PER_DEGREE = 3_600_000;

const GAVO_NAMES: Readonly<Record<string, string>> = {
  ivo_geom_transform: 'gavo_transform',
  ivo_histogram: 'gavo_histogram',
  ivo_normal_random: 'gavo_normal_random',
  ivo_to_jd: 'gavo_to_jd',
  ivo_to_mjd: 'gavo_to_mjd',
};

const APPLY_PM: MacroDeclaration = {
  ...overloadOf(
    'gavo_apply_pm(ra DOUBLE, dec DOUBLE, pmra DOUBLE, pmdec DOUBLE, years DOUBLE) -> POINT',
    'The position after some years of proper motion in deg/yr. pmra includes cos(dec).',
  ),
  expand: ([ra, dec, pmra, pmdec, years], site) => {
    const number = (value: number) => constant(value, DOUBLE, site.span);
    const inMas = (motion: Value) => binary('*', motion, number(MAS_PER_DEGREE), site);
    return moveOnSky([ra!, dec!, inMas(pmra!), inMas(pmdec!), number(0), years!], site);
  },
};

export const DACHS_FUNCTIONS: readonly Declaration[] = [
  ...IVOA_FUNCTIONS.filter(({ name }) => name in GAVO_NAMES).map((original) =>
    aliasOf(original, GAVO_NAMES[original.name]!),
  ),
  APPLY_PM,
  aliasOf(APPLY_PM, 'ivo_apply_pm'),
  {
    ...overloadOf(
      'ivo_epoch_prop_pos(ra REAL, dec REAL, pmra REAL, pmdec REAL, ref_epoch REAL, ' +
        'out_epoch REAL) -> POINT',
      'The position at out_epoch of an object without a parallax or a radial velocity.',
    ),
    expand: moveOnSky,
  },
];

/** Calls `ivo_epoch_prop_pos` without a parallax or a radial velocity. */
function moveOnSky([ra, dec, pmra, pmdec, from, to]: readonly Value[], site: MacroSite): Value {
  const none = constant(null, DOUBLE, site.span);
  return site.call('ivo_epoch_prop_pos', [ra!, dec!, none, pmra!, pmdec!, none, from!, to!]);
}
