/** Refuses `10^4`, which ADQL reads as an exclusive or although its author means a power. */
import type { Site } from '../functions/declaration.js';
import { isArithmetic } from '../syntax/precedence.js';
import type { Binary, Expression, Span } from '../syntax/tree.js';

export const POWER_HINT = 'For a power, write POWER(10, 4). For an exclusive or, BIT_XOR(10, 4).';

export function refuseCaretBetweenDecimals({ left, right, span }: Binary, site: Site): void {
  if (!isDecimalAt(left, 'right', span) || !isDecimalAt(right, 'left', span)) return;
  const reason = '`^` is an exclusive or, and is not allowed between decimal numbers';
  site.fail('invalid-query', reason, { hint: POWER_HINT });
}

/**
 * Tests whether an operand has a decimal literal on the given side. `^` binds less tightly than
 * arithmetic, so the left operand in `x * 10^4` is `x * 10`. An operand in brackets, whose span
 * shares neither end with its parent's, counts only if it is made of decimal literals alone.
 */
function isDecimalAt(node: Expression, side: 'left' | 'right', parent: Span): boolean {
  if (node.span.start !== parent.start && node.span.end !== parent.end) return isAllDecimal(node);
  if (node.kind === 'signed') return isDecimalAt(node.operand, side, node.span);
  return isArithmetic(node) ? isDecimalAt(node[side], side, node.span) : isAllDecimal(node);
}

function isAllDecimal(node: Expression): boolean {
  if (node.kind === 'number') return !node.hexadecimal;
  if (node.kind === 'signed') return isAllDecimal(node.operand);
  return isArithmetic(node) && isAllDecimal(node.left) && isAllDecimal(node.right);
}
