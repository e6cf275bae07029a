/** Reads the keywords and the scaling of a column, for both binary and ASCII tables in FITS. */
import type { Datatype, Field } from '../../model/field.js';
import type { Column } from '../read/column.js';
import { fitsInteger, floatText, INTEGER_RANGES } from '../read/elements.js';
import type { Header } from './read-header.js';

/** Returns the column's COPY cell for the row that starts at `row`. */
export type ReadCell = (bytes: Buffer, row: number) => string;

export interface FitsColumn {
  readonly field: Field;
  reader(column: Column): ReadCell;
}

/** Looks up one column's keywords without their number, such as `TFORM` for `TFORM3`. */
export class ColumnKeywords {
  constructor(
    private readonly header: Header,
    private readonly number: number,
  ) {}

  text(stem: string): string | undefined {
    return this.header.text(this.keyword(stem));
  }

  count(stem: string): number {
    return this.header.count(this.keyword(stem));
  }

  invalid(stem: string): Error {
    return this.header.invalid(this.keyword(stem));
  }

  /**
   * Returns the metadata. STILTS and ESO use TCOMM, TUCD and TUTYP; Tapwell adds TXTYP and TNAME.
   */
  metadata(): Omit<Field, 'datatype'> {
    return {
      name: unescaped(this.text('TNAME')) ?? this.text('TTYPE') ?? '',
      xtype: this.text('TXTYP'),
      unit: unescaped(this.text('TUNIT')),
      ucd: this.text('TUCD') ?? this.text('TBUCD'),
      utype: this.text('TUTYP'),
      description: unescaped(this.text('TCOMM')),
    };
  }

  /** A keyword has room for three digits, so STILTS puts further columns in HIERARCH cards. */
  private keyword(stem: string): string {
    const extended = this.number >= this.header.count('XT_ICOL', Infinity);
    return `${extended ? 'XT ' : ''}${stem}${this.number}`;
  }
}

/** A header holds only ASCII, so Tapwell writes `é` as `\u00e9`. */
function unescaped(text: string | undefined): string | undefined {
  return text
    ?.replace(/\\u(?!00[0-7])([\da-f]{4})/g, (_, code: string) =>
      String.fromCharCode(parseInt(code, 16)),
    )
    .replace(/\p{Surrogate}/gu, '\ufffd');
}

/** Converts a stored value to its physical value (FITS 4.0, section 7.3.2). */
export interface Scaling {
  /** This is `long` even for unsigned 64-bit integers, which may overflow it. */
  readonly datatype: Datatype;
  readonly mayOverflow?: boolean;
  /** This is set if the scaling only adds an integer. */
  readonly offset?: bigint;
  apply(element: string): string;
}

export function scalingOf(keywords: ColumnKeywords, stored: Datatype): Scaling {
  const number = (stem: string, fallback: number) => {
    const value = fortranNumber(keywords.text(stem) ?? String(fallback));
    if (!Number.isFinite(value)) throw keywords.invalid(stem);
    return value;
  };
  const [scale, zero] = [number('TSCAL', 1), number('TZERO', 0)];
  const range = INTEGER_RANGES[stored];
  const scalable = range !== undefined || stored === 'float' || stored === 'double';
  if (!scalable || (scale === 1 && zero === 0))
    return { datatype: stored, apply: (element) => element };

  if (range && scale === 1 && Number.isInteger(zero) && Math.abs(zero) <= 2 ** 63) {
    // This is how unsigned integers and signed bytes are stored.
    const digits = /^[-+]?\d+$/.exec(keywords.text('TZERO')!)?.[0];
    const offset = BigInt(digits ?? zero);
    const holds = (datatype: Datatype) => range.every((end) => fitsInteger(end + offset, datatype));
    return {
      datatype: (['short', 'int'] as const).find(holds) ?? 'long',
      mayOverflow: !holds('long'),
      offset,
      apply: (element) => String(BigInt(element) + offset),
    };
  }
  const exact = stored === 'float' ? Math.fround : Number;
  const apply = (element: string) => floatText(exact(Number(element)) * scale + zero);
  return { datatype: 'double', apply };
}

/** Parses a number whose exponent may be marked with D. Returns NaN if the text is not a number. */
export function fortranNumber(text: string): number {
  return /^[-+]?[\d.]+([DE][-+]?\d+)?$/i.test(text) ? Number(text.replace(/D/i, 'E')) : NaN;
}

/** Removes trailing spaces. Returns null for a string of nothing but spaces. */
export function unpadded(text: string): string | null {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return end === 0 ? null : text.slice(0, end);
}
