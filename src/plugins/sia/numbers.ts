/** Reads the numbers and intervals in SIA's parameters (SIA 2.0, section 2.1). */
import { quote } from '../../base/quote.js';
import { badParameter } from '../../query/parameters.js';

export function readNumbers(text: string): number[] {
  return (text.match(/\S+/g) ?? []).map((word) => {
    if (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(word)) return Number(word);
    // pyvo writes `inf`, and Java writes `Infinity`.
    if (/^[+-]?inf(inity)?$/i.test(word)) return word.startsWith('-') ? -Infinity : Infinity;
    throw badParameter(`${quote(word)} is not a number.`);
  });
}

/** Reads two limits, or one value that stands for both. */
export function intervalOf<Limit>(limits: readonly Limit[]): [Limit, Limit] {
  const [low, high = low] = limits;
  if (limits.length > 2) throw badParameter('It takes one value, or a lower and an upper limit.');
  if (low! > high!) throw badParameter('The lower limit must come first.');
  return [low!, high!];
}
