/** How tightly operators bind. The grammar groups by it and the printer places brackets by it. */
import type { Binary, SetOperation, Span } from './tree.js';

/** From loosest to tightest. The standard has no bit operators; theirs is the order of C. */
export const BINDING: Readonly<Record<Binary['operator'] | SetOperation['operator'], number>> = {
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

/** A node, and its span with any brackets around it. */
export interface Operand<Node> {
  readonly node: Node;
  readonly span: Span;
}

export interface Link<Node> {
  readonly operator: keyof typeof BINDING;
  readonly right: Operand<Node>;
}

/** Groups a flat chain such as `a + b * c - d`, from the left where operators bind alike. */
export function group<Node, Next extends Link<Node>>(
  first: Operand<Node>,
  links: readonly Next[],
  combine: (left: Node, link: Next, right: Node, span: Span) => Node,
): Node {
  let at = 0;
  const absorb = (start: Operand<Node>, looser: number): Operand<Node> => {
    let left = start;
    for (let link = links[at]; link && BINDING[link.operator] > looser; link = links[at]) {
      at++;
      const right = absorb(link.right, BINDING[link.operator]);
      const span = { start: left.span.start, end: right.span.end };
      left = { node: combine(left.node, link, right.node, span), span };
    }
    return left;
  };
  return absorb(first, 0).node;
}
