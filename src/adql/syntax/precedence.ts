/** Defines operator precedence, which the grammar uses to group and the printer to add brackets. */
import type { Binary, Expression, SetOperation, Span } from './tree.js';

/** A higher number binds more tightly. ADQL has no bit operators, so they are ordered as in C. */
export const PRECEDENCE: Readonly<Record<Binary['operator'] | SetOperation['operator'], number>> = {
  UNION: 1,
  EXCEPT: 1,
  INTERSECT: 2,
  '||': 3,
  '|': 4,
  '^': 5,
  '&': 6,
  '+': 7,
  '-': 7,
  '*': 8,
  '/': 8,
  '%': 8,
};

export function isArithmetic(node: Expression): node is Binary {
  return node.kind === 'binary' && PRECEDENCE[node.operator] >= PRECEDENCE['+'];
}

/** A node, with a span that includes any brackets around it. */
export interface Operand<Node> {
  readonly node: Node;
  readonly span: Span;
}

export interface Link<Node> {
  readonly operator: keyof typeof PRECEDENCE;
  readonly right: Operand<Node>;
}

/**
 * Groups a flat chain such as `a + b * c - d`. Operators of equal precedence group from the left.
 */
export function group<Node, Next extends Link<Node>>(
  first: Operand<Node>,
  links: readonly Next[],
  combine: (left: Node, link: Next, right: Node, span: Span) => Node,
): Node {
  let at = 0;
  const absorb = (start: Operand<Node>, looser: number): Operand<Node> => {
    let left = start;
    for (let link = links[at]; link && PRECEDENCE[link.operator] > looser; link = links[at]) {
      at++;
      const right = absorb(link.right, PRECEDENCE[link.operator]);
      const span = { start: left.span.start, end: right.span.end };
      left = { node: combine(left.node, link, right.node, span), span };
    }
    return left;
  };
  return absorb(first, 0).node;
}
