/**
 * Collects the functions, CAST types and features that a service accepts, the operator's included.
 */
import { AGGREGATES } from './functions/aggregates.js';
import { ARCHIVE_FUNCTIONS } from './functions/archives/index.js';
import { POSTGRESQL_CASTS } from './functions/archives/postgresql.js';
import { ARRAY_FUNCTIONS } from './functions/arrays.js';
import { BUILT_IN_CASTS } from './functions/casts.js';
import { CONDITIONAL_FUNCTIONS } from './functions/conditional.js';
import {
  type CastDeclaration,
  type Declaration,
  type Feature,
  FEATURE_TYPES,
} from './functions/declaration.js';
import { declareGeometry } from './functions/geometry.js';
import { IN_UNIT } from './functions/in-unit.js';
import { IVOA_FUNCTIONS } from './functions/ivoa.js';
import { MATH_FUNCTIONS } from './functions/math.js';
import { MOC_FUNCTIONS } from './functions/moc.js';
import {
  type CastTypeSetting,
  declareCastType,
  declareFunction,
  type FunctionSetting,
} from './functions/operator-defined.js';
import { STRING_FUNCTIONS } from './functions/strings.js';

export interface LanguageSettings {
  readonly functions?: readonly FunctionSetting[];
  readonly castTypes?: readonly CastTypeSetting[];
  /** Patterns such as `(ICRS|FK5) * SPHERICAL2`. If there are none, every system is allowed. */
  readonly coordinateSystems?: readonly string[];
}

export interface Language {
  /** The overloads of each function, keyed by its name in upper case. */
  readonly functions: ReadonlyMap<string, readonly Declaration[]>;
  readonly casts: ReadonlyMap<string, CastDeclaration>;
  /** The optional features that the capabilities document lists. */
  readonly features: readonly Feature[];
  readonly functionNames: readonly string[];
}

/** These optional features are syntax, so no function declaration lists them. */
const SYNTAX_FEATURES: readonly Feature[] = [
  { type: FEATURE_TYPES.string, form: 'ILIKE' },
  { type: FEATURE_TYPES.commonTable, form: 'WITH' },
  { type: FEATURE_TYPES.sets, form: 'UNION' },
  { type: FEATURE_TYPES.sets, form: 'EXCEPT' },
  { type: FEATURE_TYPES.sets, form: 'INTERSECT' },
  { type: FEATURE_TYPES.offset, form: 'OFFSET' },
];

/**
 * Describes the syntax that has no standard feature type, and that no client looks for.
 */
export const LANGUAGE_DESCRIPTION =
  'The Astronomical Data Query Language. This service also accepts LIMIT n, SELECT without FROM, ' +
  'a[i] for an element of an array, an inner JOIN without ON, and, after a table and its alias, ' +
  'TABLESAMPLE [SYSTEM | BERNOULLI] (percent) [REPEATABLE (seed)].';

/** Throws `bad-setting` for a declaration that could not work. */
export function createLanguage(settings: LanguageSettings = {}): Language {
  const geometry = declareGeometry(settings.coordinateSystems);

  const declarations: Declaration[] = [
    ...MATH_FUNCTIONS,
    IN_UNIT,
    ...AGGREGATES,
    ...STRING_FUNCTIONS,
    ...CONDITIONAL_FUNCTIONS,
    ...ARRAY_FUNCTIONS,
    ...geometry.functions,
    ...IVOA_FUNCTIONS,
  ];
  const operatorNames = new Set<string>();
  for (const setting of settings.functions ?? []) {
    const declaration = declareFunction(setting, declarations);
    declarations.push(declaration);
    operatorNames.add(declaration.name.toUpperCase());
  }
  declarations.push(
    ...[...ARCHIVE_FUNCTIONS, ...MOC_FUNCTIONS].filter(
      ({ name }) => !operatorNames.has(name.toUpperCase()),
    ),
  );
  const casts = [...BUILT_IN_CASTS, ...geometry.casts];
  for (const setting of settings.castTypes ?? []) casts.push(declareCastType(setting, casts));
  casts.push(...POSTGRESQL_CASTS.filter(({ name }) => !casts.some((own) => own.name === name)));

  const functions = new Map<string, Declaration[]>();
  for (const declaration of declarations) {
    const name = declaration.name.toUpperCase();
    functions.set(name, [...(functions.get(name) ?? []), declaration]);
  }
  return {
    functions,
    casts: new Map(casts.map((cast) => [cast.name, cast])),
    features: [
      ...declarations.flatMap(({ feature }) => feature ?? []),
      ...SYNTAX_FEATURES,
      {
        type: FEATURE_TYPES.type,
        form: 'CAST',
        description: `The types are ${casts.map(({ name }) => name).join(', ')}.`,
      },
    ],
    functionNames: [...functions.values()].map(([first]) => first!.name),
  };
}
