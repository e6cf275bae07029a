/**
 * Unit text to a product of symbols. Reads the grammar of VOUnits 1.1, and the spellings of FITS,
 * CDS and astropy: `km s-1`, `mas.yr-1`, `km/s/Mpc`, `10+3m`, `m^2`, `[cm/s2]`, `degrees`.
 */
import { TapwellError } from '../../base/errors.js';
import { ONE, power, type Product, single, symbolsOf, times } from './product.js';
import { meaningOf, respell } from './symbols.js';
import { writeUnit } from './write.js';

export interface Reading {
  readonly product: Product;
  /** Whether the text keeps to the grammar of VOUnits. Its symbols may still be unknown. */
  readonly isStandard: boolean;
}

const MAX_LENGTH = 200;
const DIMENSIONLESS = /^(|1|-+)$/;
const NUMBER = /\d+(\.\d+)?(e[+-]?\d+)?/iy;
const SYMBOL = /[A-Za-z]*'[A-Za-z]+'|[\p{L}_]+|[%°]/uy;
const FUNCTION = /[A-Za-z]+(10)?\((?![+-]?[\d./]+\))/y;
const EXPONENT = /[({] *([+-]?\d+(?:\.\d+)?)(?: *\/ *(\d+))? *[)}]|([+-]?\d+(?:\.\d+)?)/y;
const STANDARD_EXPONENT = /^\*\*([+-]?\d+|\([^ ]*\))$/;

export function readUnit(text: string): Reading {
  if (text.length > MAX_LENGTH) {
    throw new TapwellError('invalid-unit', `A unit can have at most ${MAX_LENGTH} characters.`);
  }
  if (DIMENSIONLESS.test(text.trim())) return { product: ONE, isStandard: /^1?$/.test(text) };
  return new UnitReader(text).read();
}

class UnitReader {
  private readonly text: string;
  private at = 0;
  private isStandard: boolean;

  constructor(private readonly written: string) {
    // NFKC turns superscripts into digits, and the micro sign into a Greek mu.
    this.text = written.normalize('NFKC').trim().replaceAll('−', '-').replaceAll('μ', 'u');
    this.isStandard = this.text === written && !/[ *^[]/.test(written.replaceAll('**', ''));
  }

  read(): Reading {
    if (/^unknown$/i.test(this.text)) this.refuse('it stands for a unit that is not known');
    const product = this.quotient();
    if (this.at < this.text.length) this.refuseNext();
    // Otherwise any phrase would be a product of unknown units.
    const unknown = this.text.includes(' ') && symbolsOf(product).find(([s]) => !meaningOf(s));
    if (unknown) this.refuse(`\`${unknown[0]}\` is not a known unit`);
    return { product, isStandard: this.isStandard };
  }

  private quotient(): Product {
    let result = this.sees(/ *\//y) ? this.lenient(ONE) : this.product();
    for (let divisions = 1; this.take(/ *\/ */y); divisions++) {
      if (divisions > 1 || this.sees(NUMBER)) this.isStandard = false;
      result = times(result, this.term(), -1);
      if (this.sees(/ *[.*] *\S| +[^ /)\]]/y)) {
        this.refuse('a product after `/` is ambiguous without brackets');
      }
    }
    return result;
  }

  /** Only a scale factor, which comes first, needs no operator after it. */
  private product(): Product {
    let result = ONE;
    for (let terms = 0; ; terms++) {
      const isNumber = this.sees(NUMBER);
      result = times(result, this.term());
      const isJoined = this.take(/ *[.*·] *| +(?![ /)\]])/y) ?? (isNumber && this.take(/x(?=10)/y));
      const isScale = isNumber && !isJoined && this.sees(/[^ /)\]]/y);
      if (isNumber && (terms > 0 || !isScale)) this.isStandard = false;
      if (!isJoined && !isScale) return result;
    }
  }

  private term(): Product {
    const number = this.take(NUMBER)?.[0];
    if (number !== undefined) return this.scaleFactor(number);
    if (this.take(/\[ */y)) return this.application('log', this.closedBy(/ *]/y));
    if (this.take(/\( */y)) {
      const inner = this.closedBy(/ *\)/y);
      const exponent = this.exponent();
      return exponent === undefined ? inner : this.lenient(power(inner, exponent));
    }
    const name = this.take(FUNCTION)?.[0].slice(0, -1);
    if (name !== undefined) return this.application(name, this.closedBy(/ *\)/y));
    const symbol = this.take(SYMBOL)?.[0] ?? this.refuseNext();
    const respelt = respell(symbol);
    const base = respelt === undefined ? single(symbol) : this.lenient(readUnit(respelt).product);
    if (!/^[A-Za-z'%]+$/.test(symbol)) this.isStandard = false;
    return power(base, this.exponent() ?? 1);
  }

  private scaleFactor(digits: string): Product {
    const size = Number(digits);
    if (size === 0 || size === Infinity) this.refuse(`${digits} cannot be a scale factor`);
    const exponent = digits === '10' && !this.sees(/\(\D/y) ? this.exponent() : undefined;
    return power(single(size), exponent ?? 1);
  }

  /** Only a square root has a linear meaning; any other function makes a unit of its own. */
  private application(name: string, operand: Product): Product {
    if (name === 'sqrt') return power(operand, 1 / 2);
    const inner = writeUnit(operand) ?? this.refuse(`the argument of ${name} is not a unit`);
    return single(`${name === 'log10' ? this.lenient('log') : name}(${inner || '1'})`);
  }

  private closedBy(bracket: RegExp): Product {
    const inner = this.take(/-+(?=])/y) ? ONE : this.quotient();
    return this.take(bracket) ? inner : this.refuseNext();
  }

  private exponent(): number | undefined {
    const start = this.at;
    const operator = this.take(/ *(\*\*|\^) */y);
    const found = this.take(EXPONENT);
    if (!found) return operator && this.refuseNext();
    if (!STANDARD_EXPONENT.test(this.text.slice(start, this.at))) this.isStandard = false;
    const [, numerator, denominator = '1', bare] = found;
    const exponent = Number(numerator ?? bare) / Number(denominator);
    return Number.isFinite(exponent) ? exponent : this.refuse('an exponent divides by zero');
  }

  private sees(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text) ?? undefined;
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private lenient<T>(value: T): T {
    this.isStandard = false;
    return value;
  }

  private refuseNext(): never {
    const rest = this.text.slice(this.at);
    return this.refuse(rest === '' ? 'it ends too soon' : `\`${rest}\` is unexpected`);
  }

  private refuse(cause: string): never {
    throw new TapwellError('invalid-unit', `Cannot read the unit \`${this.written}\`: ${cause}.`, {
      hint: 'Units are written like `deg`, `km/s` or `erg.cm**-2.s**-1`.',
    });
  }
}
