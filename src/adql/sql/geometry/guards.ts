/**
 * Keeps the searches and helper relations of a spatial test away from rows that a guard excludes.
 *
 * In `a LEFT JOIN b ON a.dec >= -90 AND DISTANCE(...) < 1`, every row of `a` is kept, so PostgreSQL
 * searches `b` before it tests the guard, and an impossible latitude would raise an error. Here the
 * columns that the search starts from become NULL wherever a guard fails.
 */
import { constant } from '../../check/constants.js';
import { findValue, walk } from '../../check/walk.js';
import type { Logical, Value } from '../../checked.js';
import type { Length } from '../../geometry-nodes.js';
import { BOOLEAN } from '../../value-type.js';
import { profileOf } from '../value-profile.js';
import { conjunctsOf } from './clauses.js';
import { isRepeatable } from './dependencies.js';
import { replaceColumns } from './unfold.js';

/** Each guard is repeated for each column, so a long list of them would swell the SQL. */
const MAX_GUARDS = 16;

/** Describes the place of a condition among the operands of the ANDs and ORs around it. */
export interface Siblings {
  readonly operator: Logical['operator'];
  readonly operands: readonly Value[];
  readonly index: number;
  readonly outer?: Siblings;
}

export class Guards {
  #conditions: readonly Value[] | undefined;

  /** A guard on the sources in `scanned` is tested as they are read, and need not be repeated. */
  constructor(
    private readonly siblings: Siblings | undefined,
    private readonly scanned: ReadonlySet<number>,
  ) {}

  /** Lists the guards that read only the sources that `value` reads. */
  on(value: Value): Value[] {
    this.#conditions ??= guardsOf(this.siblings);
    if (this.#conditions.length === 0) return [];
    const own = sourcesReadBy(value);
    return this.#conditions.filter((guard) => {
      const ids = [...sourcesReadBy(guard)];
      return ids.length > 0 && ids.every((id) => own.has(id));
    });
  }

  /** Returns the value with columns that are NULL wherever a guard on the same sources fails. */
  protect(value: Value): Value {
    const operands = this.on(value).filter((guard) =>
      [...sourcesReadBy(guard)].some((id) => !this.scanned.has(id)),
    );
    if (operands.length === 0) return value;
    const { span } = value;
    const when: Value = {
      kind: 'logical',
      operator: 'AND',
      operands: operands.slice(0, MAX_GUARDS),
      type: BOOLEAN,
      span,
    };
    return replaceColumns(value, (then) => ({
      kind: 'case',
      branches: [{ when, then }],
      type: then.type,
      span,
    }));
  }

  protectLengths(lengths: readonly Length[]): Length[] {
    return lengths.map((length) => ({ ...length, value: this.protect(length.value) }));
  }
}

/**
 * Lists the conditions that must hold for the test to matter. One that may fail itself counts only
 * if it is written before the test, and comes after those that cannot fail.
 */
function guardsOf(siblings: Siblings | undefined): Value[] {
  if (siblings === undefined) return [];
  const { operator, operands, index, outer } = siblings;
  const own = operands.flatMap((operand, i) => {
    if (i === index) return [];
    const parts = operator === 'AND' ? conjunctsOf(operand) : [notTrue(operand)];
    return parts.filter((part) => canGuard(part) && (i < index || !profileOf(part).mayFail));
  });
  return [...guardsOf(outer), ...own].sort((a, b) => +profileOf(a).mayFail - +profileOf(b).mayFail);
}

function canGuard(condition: Value): boolean {
  const hasQuery = findValue(condition, (value) => 'query' in value) !== undefined;
  return !hasQuery && !profileOf(condition).hasGeometry && isRepeatable(condition);
}

function notTrue(when: Value): Value {
  const { span } = when;
  const branches = [{ when, then: constant(false, BOOLEAN, span) }];
  return { kind: 'case', branches, otherwise: constant(true, BOOLEAN, span), type: BOOLEAN, span };
}

function sourcesReadBy(root: Value): Set<number> {
  const ids = new Set<number>();
  walk(root, (value) => {
    if (value.kind === 'column') ids.add(value.source.id);
    return true;
  });
  return ids;
}
