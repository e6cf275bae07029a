/** Implements the library's `translate`, which compiles ADQL to SQL without a database. */
import { TapwellError } from '../base/errors.js';
import { DATATYPES } from '../model/field.js';
import type { Catalog, Column, Field, Table } from '../model/public-types.js';
import { compile } from './compile.js';
import type { Geometry } from './functions/declaration.js';
import { createLanguage, type LanguageSettings } from './language.js';

export interface TranslateOptions extends LanguageSettings {
  readonly catalog: Catalog;
  /** The default is `portable`. */
  readonly geometry?: Geometry;
}

export interface Translation {
  readonly sql: string;
  /** The columns of the result. */
  readonly fields: Field[];
}

export function translate(adql: string, options: TranslateOptions): Translation {
  const { catalog, geometry = 'portable', ...settings } = options;
  requireUsable(catalog, geometry);
  const language = createLanguage(settings);
  const { select, fields } = compile(adql, { catalog, language, geometry });
  return { sql: select, fields: fields.map(toPublicField) };
}

/** Leaves out any property that only the internal model has. */
function toPublicField(field: Field): Field {
  const { name, datatype, arraysize, xtype, unit, ucd, utype, description } = field;
  const { nullValue, coosys, timesys } = field;
  const optional = { arraysize, xtype, unit, ucd, utype, description, nullValue, coosys, timesys };
  const present = Object.entries(optional).filter(([, value]) => value !== undefined);
  return { name, datatype, ...Object.fromEntries(present) };
}

/** Validates the options at run time, because callers in plain JavaScript have no type checker. */
function requireUsable(catalog: Partial<Catalog> | undefined, geometry: string): void {
  if (!Array.isArray(catalog?.tables)) {
    throw new TapwellError('bad-setting', '`translate` needs a `catalog` with a list of `tables`.');
  }
  catalog.tables.forEach(requireTable);
  if (geometry !== 'portable' && geometry !== 'pgsphere') {
    const hint = 'Use `portable` or `pgsphere`.';
    throw new TapwellError('bad-setting', `There is no geometry \`${geometry}\`.`, { hint });
  }
}

function requireTable(table: Partial<Table> | null, index: number): void {
  const { schema, name, columns } = table ?? {};
  if (typeof schema !== 'string' || typeof name !== 'string' || !Array.isArray(columns)) {
    const reason = `Table ${index + 1} of the catalogue needs a \`schema\`, a \`name\` and a list of \`columns\`.`;
    throw new TapwellError('bad-setting', reason);
  }
  const at = columns.findIndex(
    (column?: Column) => typeof column?.name !== 'string' || !DATATYPES.includes(column.datatype),
  );
  if (at < 0) return;
  const reason = `Column ${at + 1} of ${schema}.${name} needs a \`name\` and a \`datatype\`.`;
  throw new TapwellError('bad-setting', reason, {
    hint: `The datatypes are ${DATATYPES.join(', ')}.`,
  });
}
