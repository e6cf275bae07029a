/** Merges the columns of several inputs, and of the table being appended to, into one list. */
import { TapwellError } from '../../base/errors.js';
import { withDbNames } from '../../db/load.js';
import { definedOnly } from '../../formats/read/column.js';
import type { SourceTable } from '../../formats/read/reader.js';
import { isString } from '../../formats/read/text/values.js';
import { findColumn, type ListedColumn } from '../../model/columns.js';
import {
  type Datatype,
  type Field,
  type FieldType,
  isComplex,
  storageOf,
  storageSql,
} from '../../model/field.js';
import { isNumber } from '../../model/positions.js';
import type { TableOverrides } from '../metadata/index.js';

export interface Input {
  /** The input's name in messages. */
  readonly name: string;
  readonly table: SourceTable;
  /** Values to replace with NULL, for a reader that does not replace them itself. */
  readonly nulls?: readonly string[];
}

export interface Unified {
  /** The merged columns. Those of the existing table come first. */
  readonly columns: readonly ListedColumn[];
  /** For each input, the index in `columns` of each of its fields. */
  readonly places: readonly (readonly number[])[];
}

interface Member {
  readonly input: Input;
  readonly field: Field;
}

const TEXT: FieldType = { datatype: 'char', arraysize: '*' };
const NARROW_TO_WIDE: readonly Datatype[] = ['unsignedByte', 'short', 'int', 'long'];

export function unifyColumns(
  existing: readonly ListedColumn[],
  inputs: readonly Input[],
  overrides: TableOverrides['columns'],
): Unified {
  const columns = [...existing];
  const members: Member[][] = existing.map(() => []);
  const places = inputs.map((input) => {
    const matches = matchFields(input, columns);
    return input.table.fields.map((field, index) => {
      const place = matches[index] ?? columns.push(field) - 1;
      (members[place] ??= []).push({ input, field });
      return place;
    });
  });

  const given = new Map(
    [...(overrides ?? [])].map(([key, changes]) => [findColumn(columns, key), changes]),
  );
  const merged = columns.map((column, place) => {
    const { type, unit } = given.get(column) ?? {};
    if (unit === undefined) checkUnits(column, members[place]!);
    return merge(existing[place], members[place]!, type);
  });
  return {
    columns: withDbNames(merged).map((column, at) => (merged[at]!.dbName ? merged[at]! : column)),
    places,
  };
}

/**
 * Returns the index of the column that matches each field, if any. A field whose name differs in
 * case matches a column only if no other field has that column's exact name.
 */
function matchFields(
  { name, table }: Input,
  columns: readonly ListedColumn[],
): (number | undefined)[] {
  const found = table.fields.map((field) => findColumn(columns, field.name));
  if (columns.length > 0 && !found.some(Boolean)) {
    throw new TapwellError('conflict', `${name} has none of the table's columns.`, {
      hint: `They are ${columns.map((column) => column.name).join(', ')}.`,
    });
  }
  return found.map((column, index) => {
    if (column === undefined) return undefined;
    const exact = found.findIndex(
      (other, at) => other === column && table.fields[at]!.name === column.name,
    );
    return index === (exact < 0 ? found.indexOf(column) : exact)
      ? columns.indexOf(column)
      : undefined;
  });
}

function checkUnits(column: Field, members: readonly Member[]): void {
  const unit = column.unit ?? members.find(({ field }) => field.unit)?.field.unit;
  const other = members.find(({ field }) => field.unit !== undefined && field.unit !== unit);
  if (other === undefined) return;
  throw new TapwellError(
    'conflict',
    `${other.input.name} has \`${column.name}\` in ${other.field.unit}, but earlier rows have it in ${unit}.`,
    { hint: `If these are one unit, say so with --unit ${column.name}=${unit}.` },
  );
}

/**
 * Merges the definitions of one column. The first value of each attribute wins, and later inputs
 * only supply the attributes that are missing.
 */
function merge(
  existing: ListedColumn | undefined,
  members: readonly Member[],
  given?: FieldType,
): ListedColumn {
  const fields: ListedColumn[] = [
    ...(existing ? [existing] : []),
    ...members.map(({ field }) => field),
  ];
  const typed = members.filter(({ input, field }) => !input.table.untyped?.includes(field.name));
  let type: FieldType = existing ?? typed[0]?.field ?? fields[0]!;
  if (given !== undefined && !(isString(given) && isString(type)))
    type = isString(given) ? TEXT : given;
  for (const { input, field } of typed) {
    // An existing column keeps its kind: text that is appended to numbers must parse as numbers.
    if (given !== undefined && !isString(given)) break;
    if (existing && isString(field) && !isString(type)) continue;
    type =
      widerType(type, field) ??
      (isString(type) && (given ?? existing)
        ? widerType(type, TEXT)
        : mixedType(type, field, input, existing))!;
  }
  const { datatype, xtype } = type;
  // A timestamp's length depends on its fraction of a second, not on the width in its file.
  const arraysize = storageSql(type) === 'timestamp' ? '*' : type.arraysize;
  const sameNull = fields.every(
    (field) => field.nullValue === fields[0]!.nullValue && field.datatype === datatype,
  );
  const described = fields.reduce((earlier, later) => ({ ...later, ...earlier }));
  const nullValue = sameNull ? described.nullValue : undefined;
  return definedOnly({ ...described, datatype, arraysize, xtype, nullValue, dbType: undefined });
}

/** Falls back to text for scalars of different kinds, such as numbers and words. */
function mixedType(
  type: FieldType,
  field: Field,
  input: Input,
  existing: Field | undefined,
): FieldType {
  if (existing === undefined && !storageOf(type).array && !storageOf(field).array) {
    return widerType(isString(type) ? type : TEXT, isString(field) ? field : TEXT)!;
  }
  throw new TapwellError(
    'type-mismatch',
    `${input.name} has \`${field.name}\` as ${describeType(field)}, but earlier rows have it as ${describeType(type)}.`,
    { hint: `Pass --type ${field.name}=text to keep both as text.` },
  );
}

/** Returns the narrowest type that holds both types, or undefined if their kinds differ. */
function widerType(a: FieldType, b: FieldType): FieldType | undefined {
  const datatype = widerDatatype(a, b);
  if (datatype === undefined || storageOf(a).array !== storageOf(b).array) return undefined;
  const xtype = a.xtype === b.xtype || b.xtype === undefined ? a.xtype : undefined;
  if (a.arraysize === b.arraysize) return { datatype, arraysize: a.arraysize, xtype };
  const [innerA, innerB] = [a, b].map(({ arraysize }) => arraysize?.replace(/[^x]*$/, '') ?? '');
  return innerA === innerB ? { datatype, arraysize: `${innerA}*`, xtype } : undefined;
}

function widerDatatype(a: FieldType, b: FieldType): Datatype | undefined {
  const datatypes = [a.datatype, b.datatype];
  const { type } = storageOf(a);
  if (type === 'text' || type === 'timestamp' || type === 'bool') {
    if (type !== storageOf(b).type) return undefined;
    return (
      datatypes.find((datatype) => datatype === 'unicodeChar' || datatype === 'boolean') ??
      a.datatype
    );
  }
  if (a.datatype === b.datatype) return a.datatype;
  if (datatypes.every(isComplex)) return 'doubleComplex';
  if (!datatypes.every((datatype) => isNumber({ datatype }))) return undefined;
  const ranks = datatypes.map((datatype) => NARROW_TO_WIDE.indexOf(datatype));
  return ranks.includes(-1) ? 'double' : NARROW_TO_WIDE[Math.max(...ranks)];
}

/** Returns a type's name as `--type` and the import report spell it. */
export function describeType(field: FieldType): string {
  if (storageOf(field).array)
    return field.datatype + (field.arraysize ? `[${field.arraysize}]` : '');
  return field.xtype === 'timestamp' ? 'timestamp' : field.datatype;
}
