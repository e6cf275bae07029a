/** A column of a self-describing file: decoded values in, COPY cells out. */
import { parseTimestamp } from '../../base/timestamp.js';
import { elementCount, parseArraysize } from '../../model/arraysize.js';
import { type Field, storageOf } from '../../model/field.js';
import { arrayLiteral, arrayText, COPY_NULL, copyText } from './copy-text.js';
import { type Element, isNumeric, partsOf } from './elements.js';
import { badFile, BadValue, quoted } from './errors.js';
import { checkColumns, checkElements } from './limits.js';
import { distinctNames } from './names.js';
import type { InputFile, ReadOptions } from './reader.js';

const MAX_DIMENSIONS = 6;
const NOT_ASCII = /[^\0-\x7f]/;
const GEOMETRIES = new Set(['point', 'circle', 'polygon']);

/** The columns of a table, and what its `SourceTable` tells of them. */
export class Columns {
  /** Kept true to the values while they are read. */
  readonly fields: Field[];
  readonly list: readonly Column[];

  constructor(
    declared: readonly Field[],
    readonly file: InputFile,
    readonly options: ReadOptions,
    readonly notes: string[],
  ) {
    if (declared.length === 0) throw badFile(file, 'The table has no columns.');
    checkColumns(declared.length, file, options);
    const names = distinctNames(
      declared.map(({ name }) => name.replaceAll('\0', '')),
      notes,
    );
    this.fields = declared.map((field, index) => definedOnly({ ...field, name: names[index]! }));
    const deep = this.fields.find((field) => dimensionCount(field) > MAX_DIMENSIONS);
    if (deep) {
      const reason = `PostgreSQL's arrays have at most ${MAX_DIMENSIONS} dimensions.`;
      throw badFile(file, reason, { place: `column ${quoted(deep.name)}` });
    }
    this.list = declared.map((_, index) => new Column(this, index));
  }
}

function dimensionCount({ datatype, arraysize }: Field): number {
  const declared = arraysize?.split('x').length ?? 0;
  return isNumeric(datatype) ? declared + partsOf(datatype) - 1 : declared - 1;
}

/** The same object without the properties that are undefined or empty. */
export function definedOnly<T extends object>(object: T): T {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined && value !== '');
  return Object.fromEntries(entries) as T;
}

/** The note on a column of unsigned 64-bit or longer integers. */
export const TOO_LARGE_FOR_LONG =
  'has integers too large for a long, so it is text with every digit';

export class Column {
  private readonly isTimestamp: boolean;
  private readonly isGeometry: boolean;
  /** The lengths of a numeric array's dimensions, innermost first, without the outermost. */
  private readonly inner: readonly number[];
  /** How many elements a fixed array has; for a variable one, what their number is a multiple of. */
  private readonly step: number;
  private readonly variable: boolean;
  private readonly most: number;
  private readonly noted = new Set<string>();

  constructor(
    private readonly table: Columns,
    private readonly index: number,
  ) {
    const { field } = this;
    const { fixed, variable, limit = Infinity } = parseArraysize(field.arraysize)!;
    // Even a NULL takes this much when it is written out in a binary format.
    checkElements(elementCount(fixed), table.file);
    const { type } = storageOf(field);
    this.isTimestamp = type === 'timestamp';
    this.isGeometry = GEOMETRIES.has(field.xtype ?? '');
    const isText = type === 'text' || this.isTimestamp;
    const dimensions = isText
      ? fixed.slice(1)
      : partsOf(field.datatype) === 2
        ? [2, ...fixed]
        : fixed;
    this.inner = variable ? dimensions : dimensions.slice(0, -1);
    this.step = elementCount(dimensions);
    this.variable = variable;
    this.most = this.step * limit;
  }

  get field(): Field {
    return this.table.fields[this.index]!;
  }

  /** For when the values show that the declaration is too narrow. The storage type stays. */
  widen(change: Partial<Pick<Field, 'datatype' | 'arraysize'>>): void {
    this.table.fields[this.index] = { ...this.field, ...change };
  }

  /** Tells the user, once, of something that was done to the column's values. */
  note(what: string): void {
    if (this.noted.has(what)) return;
    this.noted.add(what);
    this.table.notes.push(`Column ${quoted(this.field.name)} ${what}.`);
  }

  scalar(element: Element): string {
    if (element === null) return COPY_NULL;
    return element === 'NaN' && this.table.options.nanAsNull ? COPY_NULL : element;
  }

  array(elements: readonly Element[]): string {
    // Formats without a flag for NULL write a missing shape as NaNs, or with no vertex.
    if (this.isGeometry && elements.every((element) => element === null || element === 'NaN')) {
      return COPY_NULL;
    }
    return elements.length === 0 && !this.variable ? COPY_NULL : this.literal(elements);
  }

  text(value: string | null): string {
    const text = this.stored(value);
    return text === null ? COPY_NULL : copyText(text);
  }

  texts(values: readonly (string | null)[]): string {
    const stored = values.map((value) => this.stored(value));
    return copyText(this.literal(stored.map((text) => (text === null ? null : arrayText(text)))));
  }

  private literal(elements: readonly Element[]): string {
    const { length } = elements;
    if (this.variable ? length % this.step !== 0 : length !== this.step) {
      const wanted = this.variable ? `a multiple of ${this.step}` : this.step;
      throw new BadValue(`The cell has ${length} values, where its column needs ${wanted}.`);
    }
    if (length > this.most) this.widen({ arraysize: this.field.arraysize!.replace(/\d+\*$/, '*') });
    return arrayLiteral(elements, this.inner);
  }

  private stored(value: string | null): string | null {
    if (value === null) return null;
    if (this.isTimestamp) return timestampOf(value);
    if (this.field.datatype === 'char' && NOT_ASCII.test(value)) {
      this.widen({ datatype: 'unicodeChar' });
    }
    return value;
  }
}

function timestampOf(value: string): string | null {
  if (value.trim() === '') return null;
  const timestamp = /^-?infinity$/.test(value) ? value : parseTimestamp(value);
  if (timestamp !== undefined) return timestamp;
  throw new BadValue(`${quoted(value)} is not a timestamp such as 2024-03-31T23:59:00.`);
}
