/** A syntax tree in, a copy with some of its nodes changed out. */
import type { Query } from './tree.js';
import type { SyntaxNode } from './walk.js';

/** Children are changed before their parent. `change` must give what can stand in the node's place. */
export function mapTree(query: Query, change: (node: SyntaxNode) => SyntaxNode): Query {
  function visit(value: unknown): unknown {
    if (typeof value !== 'object' || value === null || 'start' in value) return value;
    if (Array.isArray(value)) return value.map(visit);
    const copy: object = Object.fromEntries(
      Object.entries(value).map(([key, child]) => [key, visit(child)]),
    );
    return 'kind' in copy ? change(copy as SyntaxNode) : copy;
  }
  return visit(query) as Query;
}
