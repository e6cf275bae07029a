/** Declares ADQL's aggregate functions, such as COUNT and AVG, and a few more from PostgreSQL. */
import { sql } from '../../base/sql.js';
import { powerOfUnit } from '../../model/units/index.js';
import { requireOrdered } from '../check/comparison.js';
import { convert } from '../check/conversion.js';
import { arithmeticType } from '../check/operators.js';
import {
  DOUBLE,
  isFloating,
  LONG,
  sqlTypeOf,
  UNICODE,
  type ValueType,
  withMeaningOf,
} from '../value-type.js';
import { callsSql, type FunctionDeclaration, type Operation, udf } from './declaration.js';

/**
 * The UCD words for statistics. The first two go before the column's UCD, and the rest after it.
 */
type Statistic = `stat.${'stdev' | 'variance' | 'mean' | 'min' | 'max'}`;

function statisticType(
  origin: ValueType,
  type: ValueType,
  title: string,
  word?: Statistic,
): ValueType {
  const words = origin.ucd?.split(';').filter((each) => each !== 'meta.main' && each !== word);
  const leads = word === 'stat.stdev' || word === 'stat.variance';
  return {
    ...withMeaningOf(origin, type),
    ucd: word && words && (leads ? [word, ...words] : [...words, word]).join(';'),
    description: origin.description && `${title} of: ${origin.description}`,
    utype: undefined,
  };
}

/** Casts the result to the call's type, since PostgreSQL's statistics of integers are `numeric`. */
function castResult(name: string): Operation['sql'] {
  return (call, writer) => sql`${callsSql(name)(call, writer)}::${sqlTypeOf(call.type)}`;
}

/** Converts floats to doubles first, because PostgreSQL would add them in single precision. */
function declareStatistic(
  name: string,
  sqlName: string,
  typeFrom: (origin: ValueType, widened: ValueType) => ValueType,
): FunctionDeclaration {
  return {
    name,
    aggregate: true,
    parameters: ['number'],
    returns: ([x]) => ({
      type: typeFrom(x!.type, arithmeticType([x!])),
      args: [isFloating(x!.type) ? convert(x!, DOUBLE) : x!],
    }),
    sql: castResult(sqlName),
  };
}

function declareExtreme(
  name: 'MIN' | 'MAX',
  title: string,
  onBooleans: string,
): FunctionDeclaration {
  const sqlName = name === 'MIN' ? 'min' : 'max';
  return {
    name,
    aggregate: true,
    parameters: ['any'],
    returns: ([x], site) => {
      requireOrdered(x!, site);
      const arg = x!.type.kind === 'null' ? convert(x!, UNICODE) : x!;
      // An uploaded column without values has no type, and so its extremes have none either.
      const { type } = x!.type.kind === 'null' && x!.kind !== 'constant' ? x! : arg;
      return { type: statisticType(type, type, title, `stat.${sqlName}`), args: [arg] };
    },
    sql: (call, writer) =>
      callsSql(call.type.kind === 'boolean' ? onBooleans : sqlName)(call, writer),
  };
}

function declareBitAggregate(name: string): FunctionDeclaration {
  const translation = callsSql(name.toLowerCase());
  return { name, aggregate: true, parameters: ['integer'], returns: LONG, sql: translation };
}

export const MIN = declareExtreme('MIN', 'Minimum', 'bool_and');
export const MAX = declareExtreme('MAX', 'Maximum', 'bool_or');

export const AGGREGATES: readonly FunctionDeclaration[] = [
  {
    name: 'COUNT',
    aggregate: true,
    parameters: ['any'],
    required: 0,
    returns: { ...LONG, ucd: 'meta.number' },
    sql: (call, writer) => (call.args.length > 0 ? callsSql('count')(call, writer) : sql`count(*)`),
  },
  MIN,
  MAX,
  // A sum has no UCD, because astropy 5 warns that `arith.sum` is an unknown word.
  declareStatistic('SUM', 'sum', (origin, widened) => statisticType(origin, widened, 'Sum')),
  declareStatistic('AVG', 'avg', (origin) => statisticType(origin, DOUBLE, 'Mean', 'stat.mean')),
  {
    ...declareStatistic('STDDEV', 'stddev_samp', (origin) =>
      statisticType(origin, DOUBLE, 'Standard deviation', 'stat.stdev'),
    ),
    feature: udf(
      'STDDEV(x DOUBLE PRECISION) -> DOUBLE PRECISION',
      'An aggregate: the sample standard deviation.',
    ),
  },
  {
    ...declareStatistic('VARIANCE', 'var_samp', (origin) => ({
      ...statisticType(origin, DOUBLE, 'Variance', 'stat.variance'),
      unit: origin.unit && powerOfUnit(origin.unit, 2),
    })),
    feature: udf(
      'VARIANCE(x DOUBLE PRECISION) -> DOUBLE PRECISION',
      'An aggregate: the sample variance.',
    ),
  },
  ...['BIT_AND', 'BIT_OR', 'BIT_XOR'].map(declareBitAggregate),
];
