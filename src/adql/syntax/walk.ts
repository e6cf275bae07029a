/** Visits a syntax tree without recursion, so that it is safe before the tree's depth is known. */
import type {
  Expression,
  Identifier,
  OrderTerm,
  QueryBody,
  SelectItem,
  TableReference,
  TableSample,
  WithQuery,
} from './tree.js';

export type SyntaxNode =
  | QueryBody
  | WithQuery
  | SelectItem
  | OrderTerm
  | TableReference
  | TableSample
  | Expression
  | Identifier;

/** Yields the tree level by level: the root, then its children, then theirs, and so on. */
export function* levelsOf(root: SyntaxNode): Generator<readonly SyntaxNode[]> {
  for (let level = [root]; level.length > 0;) {
    yield level;
    const below: SyntaxNode[] = [];
    for (const node of level) collectChildren(node, below);
    level = below;
  }
}

function collectChildren(parent: object, into: SyntaxNode[]): void {
  for (const value of Object.values(parent) as unknown[]) {
    if (typeof value !== 'object' || value === null || 'start' in value) continue;
    if ('kind' in value) into.push(value as SyntaxNode);
    else collectChildren(value, into);
  }
}
