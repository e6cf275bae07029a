/**
 * Defines the contents of a metadata file as zod schemas and the types inferred from them. An
 * absent key leaves a property as it is, and `null` (an empty value in the file) removes it.
 */
import * as z from 'zod';
import { GROUP_NAME } from '../../auth/users.js';
import { didYouMean } from '../../base/suggest.js';
import { IVOID } from '../../model/attribution.js';
import type { FieldType } from '../../model/field.js';
import { OBSCORE_NAMES } from '../../model/obscore.js';
import { LINK_TERMS } from './links.js';

const TEXT: FieldType = { datatype: 'unicodeChar', arraysize: '*' };

/** Lists the accepted type names: VOTable's, and their usual SQL synonyms. */
export const COLUMN_TYPES: ReadonlyMap<string, FieldType> = new Map<string, FieldType>([
  ['boolean', { datatype: 'boolean' }],
  ['short', { datatype: 'short' }],
  ['smallint', { datatype: 'short' }],
  ['int', { datatype: 'int' }],
  ['integer', { datatype: 'int' }],
  ['long', { datatype: 'long' }],
  ['bigint', { datatype: 'long' }],
  ['float', { datatype: 'float' }],
  ['real', { datatype: 'float' }],
  ['double', { datatype: 'double' }],
  ['text', TEXT],
  ['char', TEXT],
  ['unicodechar', TEXT],
  ['timestamp', { datatype: 'char', arraysize: '*', xtype: 'timestamp' }],
]);

const NOT_TEXT = 'must be text. Put it in quotes if it starts with a bracket.';
export const requiredText = z
  .string({ error: ({ input }) => (input == null ? 'needs a value.' : NOT_TEXT) })
  .trim()
  .min(1, 'needs a value.');
const text = z
  .string(NOT_TEXT)
  .trim()
  .transform((value) => (value === '' ? null : value))
  .nullable();
export const flag = z.string('must be true or false.').pipe(z.stringbool('must be true or false.'));

export const columnType = requiredText.transform((name, context) => {
  const type = COLUMN_TYPES.get(name.toLowerCase());
  if (type !== undefined) return type;
  const names = [...COLUMN_TYPES.keys()];
  const hint = didYouMean(name, names) ?? `The types are ${names.join(', ')}.`;
  context.addIssue(`cannot be \`${name}\`. ${hint}`);
  return z.NEVER;
});

/**
 * Defines a mapping with fixed keys. Mappings arrive as Maps, so that a column may be called
 * `__proto__`.
 */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const keys = Object.keys(shape);
  const listing = `The keys are ${keys.join(', ')}.`;
  return z.preprocess(
    (value) => (value instanceof Map ? (Object.fromEntries(value) as unknown) : (value ?? {})),
    z.strictObject(shape, {
      error: (issue) =>
        issue.code === 'unrecognized_keys'
          ? `is not a known key. ${didYouMean(issue.keys[0]!, keys) ?? listing}`
          : `must hold \`key: value\` lines. ${listing}`,
    }),
  );
}

export function named<Value extends z.ZodType>(value: Value) {
  return z.preprocess(
    (entries) => entries ?? new Map(),
    z.map(requiredText, value, 'must hold a `name:` line for each entry.'),
  );
}

function orNone<Value extends z.ZodType>(value: Value) {
  const isNone = (given: unknown) => typeof given === 'string' && /^(none|false|no)$/i.test(given);
  return z.preprocess((given) => (isNone(given) ? null : given), value.nullable());
}

/** Lets `key: value` stand for a section that holds only `key`. */
export function shorthand<Value extends z.ZodType>(key: string, value: Value) {
  return z.preprocess((given) => (typeof given === 'string' ? { [key]: given } : given), value);
}

const coosys = section({
  system: requiredText,
  equinox: requiredText.optional(),
  epoch: requiredText.optional(),
  refposition: requiredText.optional(),
});

const timesys = section({
  timescale: requiredText,
  refposition: requiredText,
  timeorigin: requiredText.optional(),
});

const semantics = requiredText.transform((given, context) => {
  // YAML takes `#` for a comment, so a term may be written without it.
  const term = given.replace(/^#/, '');
  if (LINK_TERMS.includes(term)) return `#${term}`;
  if (URL.canParse(given)) return given;
  const hint = didYouMean(term, LINK_TERMS) ?? `The terms are ${LINK_TERMS.join(', ')}.`;
  context.addIssue(`is not a term of DataLink, nor a URI. ${hint}`);
  return z.NEVER;
});

const link = section({ semantics, contentType: requiredText.optional() });

const column = section({
  name: requiredText.optional(),
  hidden: flag.optional(),
  description: text.optional(),
  unit: text.optional(),
  ucd: text.optional(),
  utype: text.optional(),
  xtype: text.optional(),
  principal: flag.optional(),
  coosys: orNone(shorthand('system', coosys)).optional(),
  timesys: orNone(timesys).optional(),
  link: orNone(shorthand('semantics', link)).optional(),
  linkId: flag.optional(),
  type: columnType.optional(),
  index: flag.optional(),
});

const foreignKey = section({
  target: requiredText,
  columns: named(requiredText).refine(({ size }) => size > 0, 'needs `own column: target column`.'),
  description: text.optional(),
});

/** A single item needs no brackets, and an empty list removes the property. */
export const textList = z
  .preprocess(
    (given) => (typeof given === 'string' ? [given] : given),
    z.array(requiredText, 'must be a list, as in `[first, second]`.').nullable(),
  )
  .transform((items) => (items?.length ? items : null));

export const ivoid = text.refine(
  (value) => value === null || IVOID.test(value),
  'must be an identifier such as ivo://example.org/stars.',
);

const byObsCoreName = section(
  Object.fromEntries(OBSCORE_NAMES.map((name) => [name, requiredText.optional()])),
);

/** `true` takes each column from the table's column of that name. */
const obscore = z.preprocess(
  (given) => (typeof given === 'string' && /^(true|yes)$/i.test(given) ? {} : given),
  section({
    columns: byObsCoreName.optional(),
    constants: byObsCoreName.optional(),
  }),
);

const NO_GROUPS = 'needs a list of groups, or `none` to make it public.';

/** Unlike other keys, this one may not be empty, since a slip would make a table public. */
const restrict = z.preprocess(
  (given) =>
    typeof given === 'string' ? (given === 'none' ? null : given.split(',')) : (given ?? []),
  z
    .array(requiredText.regex(GROUP_NAME, "cannot be a group's name."), NO_GROUPS)
    .min(1, NO_GROUPS)
    .nullable(),
);

const schemaKeys = {
  description: text.optional(),
  utype: text.optional(),
  restrict: restrict.optional(),
};

const tableKeys = {
  ...schemaKeys,
  publisher: text.optional(),
  contact: text.optional(),
  creators: textList.optional(),
  subjects: textList.optional(),
  licence: text.optional(),
  citation: text.optional(),
  ivoid: ivoid.optional(),
  position: orNone(section({ ra: requiredText, dec: requiredText })).optional(),
  foreignKeys: orNone(z.array(foreignKey, 'must be a list.')).optional(),
  obscore: orNone(obscore).optional(),
  columns: named(column).optional(),
};

const table = section(tableKeys);
const schema = section(schemaKeys);

/** A file about one table may leave out `tables` and that table's name. */
export const FILE_SCHEMA = section({
  schemas: named(schema).optional(),
  tables: named(table).optional(),
  ...tableKeys,
});

/** `applyMetadata` ignores `type` and `index`, which change the stored table instead of its entry. */
export type ColumnOverrides = z.output<typeof column>;
/** The keys of `columns` are names in the source (database or file), or else published names. */
export type TableOverrides = z.output<typeof table>;
export type SchemaOverrides = z.output<typeof schema>;
export type ForeignKeyOverride = z.output<typeof foreignKey>;
