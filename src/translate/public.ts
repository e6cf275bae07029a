/** The library's `translate`: ADQL and a catalogue as data in, SQL out. It touches no database. */
import { check } from '../adql/check/check.js';
import type { Geometry } from '../adql/functions/declaration.js';
import { createLanguage, type LanguageSettings } from '../adql/language.js';
import { parse } from '../adql/syntax/parse.js';
import { DATATYPES, type Field } from '../catalog/field.js';
import type { Catalog, Column, Table } from '../catalog/model.js';
import { TapwellError } from '../errors.js';
import { toSql } from './translate.js';

export interface TranslateOptions extends LanguageSettings {
  readonly catalog: Catalog;
  /** `portable` unless said otherwise. */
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
  const checked = check(parse(adql), adql, { catalog, language: createLanguage(settings) });
  return { sql: toSql(checked, { geometry }), fields: [...checked.fields] };
}

/** Callers in plain JavaScript have no compiler to tell them. */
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
