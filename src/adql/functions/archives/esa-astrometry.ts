/**
 * Declares the functions of ESA's Gaia archive that move a star and its errors to another epoch.
 * Their SQL is in `migrations/functions/`, which also describes the arrays of parameters and errors.
 */
import { join, type Sql, sql, trusted } from '../../../base/sql.js';
import { convert } from '../../check/conversion.js';
import { DOUBLE, POINT, type ValueType, withUnit } from '../../value-type.js';
import type { FunctionDeclaration, Operation } from '../declaration.js';
import { overloadOf } from '../from-signature.js';
import { frameOfPair, withFrame } from '../geometry-frames.js';

const AXES = ['ra', 'dec', 'parallax', 'pmra', 'pmdec'];
const STAR = [...AXES, 'radial_velocity'];
const ERRORS = AXES.map((axis) => `${axis}_error`);
/** These are in the order of `gaia_source`, from `ra_dec_corr` to `pmra_pmdec_corr`. */
const CORRELATIONS = AXES.flatMap((a, i) => AXES.slice(i + 1).map((b) => `${a}_${b}_corr`));
const RV_ERROR = 'radial_velocity_error';
const EPOCHS = ['ref_epoch', 'out_epoch'];
const ARRAY_PARAMETERS = ['parameters', 'errors'];

const UNITS = 'Units are deg, mas, mas/yr (pmra includes cos(dec)), km/s and Julian years.';

/** Holds the SQL of a call's arguments, by the names of their parameters. */
type Arguments = Readonly<Record<string, Sql>>;

export const ESA_ASTROMETRY_FUNCTIONS: readonly FunctionDeclaration[] = [
  declare(
    'ASTROMETRIC_PARAMETERS',
    STAR,
    doubles('6'),
    parametersOf,
    `The six parameters for EPOCH_PROP; the last is the radial proper motion. ${UNITS}`,
  ),
  declare(
    'ASTROMETRIC_PARAMETER_ERROR',
    [...ERRORS, ...CORRELATIONS, 'parallax', 'radial_velocity', RV_ERROR],
    doubles('21'),
    errorsOf,
    'The 6 errors and 15 correlations for EPOCH_PROP_ERROR.',
  ),
  ...[STAR, ['parameters']].flatMap((star) => [
    declare(
      'EPOCH_PROP',
      [...star, ...EPOCHS],
      doubles('6'),
      propagate,
      'The ra, dec, parallax, pmra, pmdec and radial proper motion at out_epoch. A NULL ' +
        `parallax or motion counts as 0. ${UNITS}`,
    ),
    declare(
      'EPOCH_PROP_POS',
      [...star, ...EPOCHS],
      POINT,
      propagatePosition,
      `The position at out_epoch. A NULL parallax or motion counts as 0. ${UNITS}`,
    ),
  ]),
  ...[[...STAR, ...ERRORS, RV_ERROR, ...CORRELATIONS], ARRAY_PARAMETERS].flatMap((star) => [
    declare(
      'EPOCH_PROP_ERROR',
      [...star, ...EPOCHS],
      doubles('21'),
      propagateErrors('error'),
      `The 6 errors and 15 correlations of the parameters at out_epoch. ${UNITS}`,
    ),
    declare(
      'EPOCH_PROP_COVARIANCE',
      [...star, ...EPOCHS],
      doubles('6x6'),
      propagateErrors('covariance'),
      `The 6 by 6 covariance matrix of the parameters at out_epoch. ${UNITS}`,
    ),
  ]),
  declare(
    'RADIAL_VELOCITY',
    ['pm_rv', 'parallax'],
    withUnit(DOUBLE, 'km/s'),
    (args) => sql`(${args.pm_rv!} * tapwell.au_per_year() / nullif(${args.parallax!}, 0))`,
    'The velocity in km/s for a radial proper motion in mas/yr, and a parallax.',
  ),
];

function doubles(arraysize: string): ValueType {
  return { kind: 'array', datatype: 'double', arraysize };
}

function declare(
  name: string,
  parameters: readonly string[],
  type: ValueType,
  write: (args: Arguments) => Sql,
  description: string,
): FunctionDeclaration {
  const isArray = (parameter: string) => ARRAY_PARAMETERS.includes(parameter);
  const list = parameters.map((each) => `${each} DOUBLE${isArray(each) ? '[]' : ''}`);
  const result = { point: 'POINT', array: 'DOUBLE[]' }[type.kind as string] ?? 'DOUBLE';
  const writeCall: Operation['sql'] = ({ args }, writer) =>
    write(Object.fromEntries(args.map((arg, i) => [parameters[i]!, writer.value(arg)])));
  return {
    ...overloadOf(`${name}(${list.join(', ')}) -> ${result}`, description),
    returns: (args, site) => {
      const hasFrame = type === POINT && parameters[0] === 'ra';
      return {
        type: hasFrame ? withFrame(POINT, frameOfPair(args[0]!, args[1]!, site)) : type,
        args: args.map((arg, i) => (isArray(parameters[i]!) ? convert(arg, doubles('*')) : arg)),
      };
    },
    sql: writeCall,
  };
}

function pick(args: Arguments, names: readonly string[]): Sql {
  return join(names.map((name) => args[name]!));
}

function parametersOf(args: Arguments): Sql {
  return args.parameters ?? sql`tapwell.astrometric_parameters(${pick(args, STAR)})`;
}

function errorsOf(args: Arguments): Sql {
  if (args.errors) return args.errors;
  const arrays = sql`ARRAY[${pick(args, ERRORS)}], ARRAY[${pick(args, CORRELATIONS)}]`;
  const radial = pick(args, ['parallax', 'radial_velocity', RV_ERROR]);
  return sql`tapwell.astrometric_parameter_error(${arrays}, ${radial})`;
}

function yearsOf(args: Arguments): Sql {
  return sql`${args.out_epoch!} - ${args.ref_epoch!}`;
}

function propagate(args: Arguments): Sql {
  return sql`tapwell.epoch_prop(${parametersOf(args)}, ${yearsOf(args)})`;
}

function propagatePosition(args: Arguments): Sql {
  return sql`((${propagate(args)})[1:2])`;
}

function propagateErrors(form: 'error' | 'covariance'): (args: Arguments) => Sql {
  const name = trusted(`tapwell.epoch_prop_${form}`);
  return (args) => sql`${name}(${parametersOf(args)}, ${errorsOf(args)}, ${yearsOf(args)})`;
}
