/** Validates and publishes the tables that a test passes to the server, as files or as rows. */
import { fileURLToPath } from 'node:url';
import type pg from 'pg';
import * as z from 'zod';
import { TapwellError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import { findPublished } from '../../db/catalog/store.js';
import type { ServerContext } from '../../http/context.js';
import type { Plugin } from '../../http/plugin.js';
import { parseArraysize } from '../../model/arraysize.js';
import { DATATYPES, type FieldType } from '../../model/field.js';
import type { TableName } from '../../model/table.js';
import { adqlNameOf, parseName } from '../../model/table-names.js';
import { type ImportOptions, importTable } from '../../publish/import/import.js';
import { COLUMN_TYPES } from '../../publish/metadata/overrides.js';
import { type GivenColumn, readRows } from './rows.js';
import { validate, withKeys } from './validate.js';

const DEFAULT_SCHEMA = 'test';

const TYPES = new Map<string, FieldType>([
  ...DATATYPES.map((datatype) => [datatype.toLowerCase(), { datatype }] as const),
  ...COLUMN_TYPES,
  ['char', { datatype: 'char', arraysize: '*' }],
]);

const text = z.string().nullish();

const COLUMN = withKeys({
  name: z.string().min(1),
  datatype: z
    .string()
    .transform((name) => TYPES.get(name.toLowerCase()))
    .refine(Boolean, `expected one of ${[...TYPES.keys()].join(', ')}`)
    .optional(),
  arraysize: text.refine((size) => !size || parseArraysize(size), 'expected such as 3, * or 2x*'),
  ...{ xtype: text, unit: text, ucd: text, utype: text, description: text },
}).refine(({ datatype, arraysize }) => datatype || !arraysize, '`arraysize` needs a `datatype`');

const TABLE = withKeys({
  name: z.string(),
  file: z.preprocess(pathOf, z.string('expected a path or a file: URL').optional()),
  fromTable: z.union([z.string(), z.int().transform(String)]).optional(),
  rows: z.array(z.unknown()).optional(),
  columns: z.preprocess(listOfColumns, z.array(COLUMN).optional()),
  description: z.string().optional(),
  restrict: z.array(z.string()).min(1, 'expected at least one group').optional(),
})
  .refine(({ file, rows }) => (file === undefined) !== (rows === undefined), {
    error: 'expected either `file` or `rows`',
  })
  .refine(({ file, fromTable }) => file !== undefined || fromTable === undefined, {
    error: '`fromTable` needs a `file`',
  });

export type TableImport = Pick<
  ImportOptions,
  'table' | 'files' | 'fromTable' | 'sources' | 'overrides'
>;

/** Checks all that can be checked without a database. */
function planTables(tables: unknown): TableImport[] {
  if (typeof tables !== 'object' || tables === null) {
    throw new TapwellError('bad-parameter', '`tables` must be an object of tables by name.');
  }
  const plans = Array.isArray(tables)
    ? tables.map((table, index) => plan(table, `table ${index + 1}`))
    : entriesOf(tables).map(([name, source]) => planNamed(name, source));
  const names = plans.map(({ table }) => adqlNameOf(table).toLowerCase());
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice === undefined) return plans;
  throw new TapwellError('bad-parameter', `The table ${twice} is given twice.`);
}

/** Returns a plugin that publishes the tables at start-up. They are validated now. */
export function tablesPlugin(tables: unknown): Plugin {
  const plans = planTables(tables);
  return {
    async prepare({ database, settings }) {
      for (const planned of plans) await loadTable(database.pool, settings, planned);
    },
  };
}

/** Imports a table. In a permanent database, it replaces only tables that tests created. */
async function loadTable(pool: pg.Pool, settings: Settings, planned: TableImport) {
  const isPermanent = !settings.temporary || settings.databaseUrl !== undefined;
  const old = await findPublished(pool, planned.table);
  if (isPermanent && old !== undefined && old.origin !== 'test') {
    throw new TapwellError('conflict', `${adqlNameOf(old)} exists, and is not a test's table.`, {
      hint: 'Choose another name, or a temporary server.',
    });
  }
  const mode = isPermanent && old === undefined ? 'create' : 'replace';
  await importTable(pool, { ...planned, mode, origin: 'test' });
}

/** Adds a table to a running server. The next query sees it. */
export async function addTable(
  context: ServerContext,
  name: string,
  source: unknown,
): Promise<void> {
  await loadTable(context.database.pool, context.settings, planNamed(name, source));
  await context.queryContext.catalog.reload();
}

function planNamed(name: string, source: unknown): TableImport {
  const isFile = typeof source === 'string' || source instanceof URL;
  const table = isFile ? { file: source } : Array.isArray(source) ? { rows: source } : source;
  return plan({ ...(table as object), name }, `table \`${name}\``);
}

function plan(given: unknown, what: string): TableImport {
  const { name, file, fromTable, rows, columns = [], ...others } = validate(TABLE, given, what);
  const typed = columns.map(({ datatype, arraysize, xtype, ...column }) => ({
    ...column,
    xtype: xtype ?? undefined,
    type: datatype && { ...datatype, ...(arraysize && { arraysize }), ...(xtype && { xtype }) },
  })) satisfies GivenColumn[];
  const details = typed.map(({ name, type, ...rest }) => {
    // Rows are given their types as they are read.
    return [name, file === undefined ? rest : { ...rest, type }] as const;
  });
  return {
    table: tableNameOf(name),
    overrides: { ...others, columns: new Map(details) },
    ...(rows
      ? { sources: [readRows(`Table \`${name}\``, rows, typed)] }
      : { files: [file!], fromTable }),
  };
}

function tableNameOf(text: string): TableName {
  const { schema, name } = parseName(text);
  return name === undefined ? { schema: DEFAULT_SCHEMA, name: schema } : { schema, name };
}

function pathOf(file: unknown): unknown {
  return file instanceof URL && file.protocol === 'file:' ? fileURLToPath(file) : file;
}

function listOfColumns(columns: unknown): unknown {
  if (typeof columns !== 'object' || columns === null) return columns;
  if (!Array.isArray(columns)) {
    return entriesOf(columns).map(([name, details]) =>
      typeof details === 'string' ? { name, datatype: details } : { name, ...(details as object) },
    );
  }
  return columns.map((column: unknown) => (typeof column === 'string' ? { name: column } : column));
}

function entriesOf(named: object): [string, unknown][] {
  return named instanceof Map ? [...(named as Map<string, unknown>)] : Object.entries(named);
}
