/** Chooses the type of a column whose header leaves it open, from the values that it holds. */
import type { FieldType } from '../../../model/field.js';
import { fitsInteger } from '../elements.js';
import { readDate } from '../text/dates.js';
import { isMissing, readNonFinite } from '../text/words.js';
import { fromFortran, isPlainInteger, isPlainNumber } from './cells.js';

export const TEXT_TYPE: FieldType = { datatype: 'char', arraysize: '*' };

/** Says what the header declares: an integer of unknown size, a date of unknown form, or nothing. */
export type OpenType = 'integer' | 'date' | 'any';

const [INT, LONG, HUGE, MINUS_ZERO, PADDED, FLOAT, DATE, WORD] = [1, 2, 4, 8, 16, 32, 64, 128];
const [MINUS, ZERO] = [0x2d, 0x30];

export class TypeSurvey {
  /** The union of the kinds of the values so far. */
  private kinds = 0;

  constructor(private readonly declared: OpenType) {}

  get isEmpty(): boolean {
    return this.kinds === 0;
  }

  get exceedsLong(): boolean {
    return (this.kinds & HUGE) !== 0;
  }

  add(bytes: Buffer, start: number, end: number): void {
    if (this.kinds & WORD && this.declared !== 'integer') return;
    const first = bytes[start] === MINUS ? start + 1 : start;
    if (bytes[first] !== ZERO && isPlainInteger(bytes, start, end, 9)) this.kinds |= INT;
    else if (!isPlainInteger(bytes, start, end, 100) && isPlainNumber(bytes, start, end)) {
      this.kinds |= FLOAT;
    } else this.kinds |= this.kindOf(bytes.toString('utf8', start, end));
  }

  /** `narrowest` is the type of an integer column whose values all fit in an int. */
  type(narrowest: FieldType): FieldType {
    const { kinds, declared } = this;
    if (declared === 'date')
      return kinds & ~DATE ? TEXT_TYPE : { ...TEXT_TYPE, xtype: 'timestamp' };
    if (kinds & HUGE) return TEXT_TYPE;
    if (declared === 'any') {
      // Leading zeros mark an identifier, as they do in a CSV file.
      if (kinds & (WORD | PADDED)) return TEXT_TYPE;
      if (kinds & FLOAT || kinds === 0) return { datatype: 'double' };
    }
    if (kinds & LONG) return { datatype: 'long' };
    // Only a double keeps the sign of the degrees in a declination such as -00 30 00.
    return kinds & MINUS_ZERO ? { datatype: 'double' } : narrowest;
  }

  private kindOf(cell: string): number {
    const text = fromFortran(cell.trim());
    if (/^[-+]?\d{1,100}$/.test(text)) {
      const value = BigInt(text);
      if (value === 0n && text.startsWith('-')) return MINUS_ZERO;
      const size = fitsInteger(value, 'int') ? INT : fitsInteger(value, 'long') ? LONG : HUGE;
      return /^0\d/.test(text) ? size | PADDED : size;
    }
    if (isMissing(text)) return 0;
    if (this.declared === 'date') return readDate(text, undefined) === undefined ? WORD : DATE;
    const isNumber = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text);
    return isNumber || readNonFinite(text) !== undefined ? FLOAT : WORD;
  }
}
