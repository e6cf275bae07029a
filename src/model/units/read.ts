/**
 * Parses a unit into a product of symbols. It accepts the grammar of VOUnits 1.1, and the spellings
 * of FITS, CDS and astropy: `km s-1`, `mas.yr-1`, `km/s/Mpc`, `10+3m`, `m^2`, `[cm/s2]`, `degrees`.
 */
import { TapwellError } from '../../base/errors.js';
import { ONE, power, type Product, single, symbolsOf, times } from './product.js';
import { meaningOf, respell } from './symbols.js';
import { writeUnit } from './write.js';

export interface Reading {
  readonly product: Product;
  /** Whether the text follows the grammar of VOUnits. Its symbols may still be unknown. */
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
    let result = this.peek(/ *\//y) ? this.nonStandard(ONE) : this.product();
    for (let divisions = 1; this.consume(/ *\/ */y); divisions++) {
      if (divisions > 1 || this.peek(NUMBER)) this.isStandard = false;
      result = times(result, this.term(), -1);
      if (this.peek(/ *[.*] *\S| +[^ /)\]]/y)) {
        this.refuse('a product after `/` is ambiguous without brackets');
      }
    }
    return result;
  }

  /** Reads a product. Every term needs an operator after it, except a leading scale factor. */
  private product(): Product {
    let result = ONE;
    for (let terms = 0; ; terms++) {
      const isNumber = this.peek(NUMBER);
      result = times(result, this.term());
      const isJoined =
        this.consume(/ *[.*·] *| +(?![ /)\]])/y) ?? (isNumber && this.consume(/x(?=10)/y));
      const isScale = isNumber && !isJoined && this.peek(/[^ /)\]]/y);
      if (isNumber && (terms > 0 || !isScale)) this.isStandard = false;
      if (!isJoined && !isScale) return result;
    }
  }

  private term(): Product {
    const number = this.consume(NUMBER)?.[0];
    if (number !== undefined) return this.scaleFactor(number);
    if (this.consume(/\[ */y)) return this.application('log', this.closedBy(/ *]/y));
    if (this.consume(/\( */y)) {
      const inner = this.closedBy(/ *\)/y);
      const exponent = this.exponent();
      return exponent === undefined ? inner : this.nonStandard(power(inner, exponent));
    }
    const name = this.consume(FUNCTION)?.[0].slice(0, -1);
    if (name !== undefined) return this.application(name, this.closedBy(/ *\)/y));
    const symbol = this.consume(SYMBOL)?.[0] ?? this.refuseNext();
    const respelt = respell(symbol);
    const base =
      respelt === undefined ? single(symbol) : this.nonStandard(readUnit(respelt).product);
    if (!/^[A-Za-z'%]+$/.test(symbol)) this.isStandard = false;
    return power(base, this.exponent() ?? 1);
  }

  private scaleFactor(digits: string): Product {
    const size = Number(digits);
    if (size === 0 || size === Infinity) this.refuse(`${digits} cannot be a scale factor`);
    const exponent = digits === '10' && !this.peek(/\(\D/y) ? this.exponent() : undefined;
    return power(single(size), exponent ?? 1);
  }

  /** Applies a function. A square root halves the exponents, and any other makes a new symbol. */
  private application(name: string, operand: Product): Product {
    if (name === 'sqrt') return power(operand, 1 / 2);
    const inner = writeUnit(operand) ?? this.refuse(`the argument of ${name} is not a unit`);
    return single(`${name === 'log10' ? this.nonStandard('log') : name}(${inner || '1'})`);
  }

  private closedBy(bracket: RegExp): Product {
    const inner = this.consume(/-+(?=])/y) ? ONE : this.quotient();
    return this.consume(bracket) ? inner : this.refuseNext();
  }

  private exponent(): number | undefined {
    const start = this.at;
    const operator = this.consume(/ *(\*\*|\^) */y);
    const found = this.consume(EXPONENT);
    if (!found) return operator && this.refuseNext();
    if (!STANDARD_EXPONENT.test(this.text.slice(start, this.at))) this.isStandard = false;
    const [, numerator, denominator = '1', bare] = found;
    const exponent = Number(numerator ?? bare) / Number(denominator);
    return Number.isFinite(exponent) ? exponent : this.refuse('an exponent divides by zero');
  }

  private peek(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    return pattern.test(this.text);
  }

  private consume(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text) ?? undefined;
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private nonStandard<T>(value: T): T {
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
