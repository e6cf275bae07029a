/** Copies a syntax tree, passing each node through a function that may replace it. */
import type { Query } from './tree.js';
import type { SyntaxNode } from './walk.js';

/**
 * Changes children before their parent. `change` must return a node that is valid in that place.
 */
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
