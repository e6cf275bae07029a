/** Converts the decoded values of a typed file, such as FITS or VOTable, to cells for COPY. */
import { parseTimestamp } from '../../base/timestamp.js';
import { elementCount, parseArraysize } from '../../model/arraysize.js';
import { type Field, storageOf } from '../../model/field.js';
import { arrayLiteral, arrayText, COPY_NULL, copyText } from './copy-text.js';
import { type Element, isNumeric, partsOf } from './elements.js';
import { badFile, BadValue, quoted } from './errors.js';
import { leapSecondNote, type TimeObserver } from './leap-seconds.js';
import { checkColumns, checkElements } from './limits.js';
import { distinctNames } from './names.js';
import type { InputFile, ReadOptions } from './reader.js';

const MAX_DIMENSIONS = 6;
const NOT_ASCII = /[^\0-\x7f]/;
const GEOMETRIES = new Set(['point', 'circle', 'polygon']);

/** Holds the columns of a table, with the fields and notes that its `SourceTable` reports. */
export class Columns {
  /** A field is updated when its values turn out to need a wider declaration. */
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

/** Returns a copy of the object without the properties that are undefined or empty. */
export function definedOnly<T extends object>(object: T): T {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined && value !== '');
  return Object.fromEntries(entries) as T;
}

/** This note is added for a column of unsigned 64-bit or longer integers. */
export const TOO_LARGE_FOR_LONG =
  'has integers too large for a long, so it is text with every digit';

export class Column {
  private readonly isTimestamp: boolean;
  private readonly isGeometry: boolean;
  /** Holds the lengths of a numeric array's dimensions, innermost first, except the outermost. */
  private readonly inner: readonly number[];
  /** A fixed array has this many elements. A variable array has a multiple of this many. */
  private readonly step: number;
  private readonly variable: boolean;
  private readonly maxElements: number;
  private readonly onTime: TimeObserver;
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
    this.onTime = leapSecondNote(field.name, table.notes);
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
    this.maxElements = this.step * limit;
  }

  get field(): Field {
    return this.table.fields[this.index]!;
  }

  /** Widens a declaration that is too narrow for the values. The storage type must not change. */
  widen(change: Partial<Pick<Field, 'datatype' | 'arraysize'>>): void {
    this.table.fields[this.index] = { ...this.field, ...change };
  }

  /** Adds a note about a change to the column's values. The same note is added only once. */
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
    if (this.isNullArray(elements)) return COPY_NULL;
    // No output format can write a NULL among bits.
    if (this.field.datatype === 'bit' && elements.includes(null))
      this.widen({ datatype: 'boolean' });
    return this.literal(elements);
  }

  text(value: string | null): string {
    const text = this.stored(value);
    return text === null ? COPY_NULL : copyText(text);
  }

  texts(values: readonly (string | null)[]): string {
    const stored = values.map((value) => this.stored(value));
    return copyText(this.literal(stored.map((text) => (text === null ? null : arrayText(text)))));
  }

  /**
   * Recognises a null array in a format that has no flag for it. Such a format fills a fixed array
   * with null elements, and writes a missing shape as NaNs or as an empty array.
   */
  private isNullArray(elements: readonly Element[]): boolean {
    if (this.isGeometry) return elements.every(isMissing);
    if (this.variable) return false;
    if (elements.length === 0) return true;
    if (!this.table.options.nanAsNull || elements.length !== this.step) return false;
    // A complex number is undefined if either of its parts is (FITS 4.0, section 7.3.3.1).
    const isOneNumber = this.field.arraysize === undefined;
    return isOneNumber ? elements.some(isMissing) : elements.every(isMissing);
  }

  private literal(elements: readonly Element[]): string {
    const { length } = elements;
    if (this.variable ? length % this.step !== 0 : length !== this.step) {
      const wanted = this.variable ? `a multiple of ${this.step}` : this.step;
      throw new BadValue(`The cell has ${length} values, where its column needs ${wanted}.`);
    }
    if (length > this.maxElements)
      this.widen({ arraysize: this.field.arraysize!.replace(/\d+\*$/, '*') });
    return arrayLiteral(elements, this.inner);
  }

  private stored(value: string | null): string | null {
    if (value === null) return null;
    if (this.isTimestamp) {
      this.onTime(value);
      return timestampOf(value);
    }
    if (this.field.datatype === 'char' && NOT_ASCII.test(value)) {
      this.widen({ datatype: 'unicodeChar' });
    }
    return value;
  }
}

function isMissing(element: Element): boolean {
  return element === null || element === 'NaN';
}

function timestampOf(value: string): string | null {
  if (value.trim() === '') return null;
  const timestamp = /^-?infinity$/.test(value) ? value : parseTimestamp(value);
  if (timestamp !== undefined) return timestamp;
  throw new BadValue(`${quoted(value)} is not a timestamp such as 2024-03-31T23:59:00.`);
}
