/** Tests whether two checked values are the same expression, however each was spelt. */
import { operandsOf, type Value } from '../checked.js';

export function sameValue(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || a.type.datatype !== b.type.datatype || a.type.kind !== b.type.kind) {
    return false;
  }
  if (identityOf(a) !== identityOf(b)) return false;
  const [ours, theirs] = [operandsOf(a), operandsOf(b)];
  return ours.length === theirs.length && ours.every((part, i) => sameValue(part, theirs[i]!));
}

/** Returns what distinguishes a node from others with the same kind and operands. */
function identityOf(value: Value): unknown {
  switch (value.kind) {
    case 'constant':
      return value.value;
    case 'column':
      return `${value.source.id}.${value.index}`;
    case 'call':
      return `${value.operation.name} ${!!value.distinct}`;
    case 'case':
      return value.operand === undefined;
    case 'subquery':
    case 'exists':
    case 'inQuery':
      return value.query;
    default:
      return 'operator' in value && value.operator;
  }
}
