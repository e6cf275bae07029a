/** Names the columns that have no alias, and keeps the names of a result distinct. */
import { foldCase } from '../../model/identifiers.js';
import type { ResultColumn } from '../checked.js';
import type { Expression } from '../syntax/tree.js';

export function generatedName(expression: Expression): string {
  if (expression.kind === 'cast' || expression.kind === 'subscript') {
    const value = expression.kind === 'cast' ? expression.value : expression.array;
    return value.kind === 'column' ? value.name.text : generatedName(value);
  }
  if (expression.kind !== 'call') return 'expr';
  return foldCase(expression.name) + (expression.star ? '_all' : '');
}

/**
 * Appends `_2`, `_3` and so on to each generated name that another column has, ignoring case. With
 * `all`, it also renames repeats of an explicit name. Explicit names that differ in case are kept.
 */
export function makeNamesDistinct<C extends ResultColumn>(
  columns: readonly C[],
  which: 'generated' | 'all',
): readonly C[] {
  if (which === 'generated' && !columns.some(({ generated }) => generated)) return columns;
  const isFixed = (column: C) => which === 'all' || !column.generated;
  const taken = new Set(columns.filter(isFixed).map(({ name }) => foldCase(name)));
  const seen = new Set<string>();
  return columns.map((column) => {
    const repeated = which === 'all' && seen.has(column.name);
    seen.add(column.name);
    if (isFixed(column) && !repeated) return column;
    let { name } = column;
    for (let suffix = 2; taken.has(foldCase(name)); suffix++) name = `${column.name}_${suffix}`;
    taken.add(foldCase(name));
    return { ...column, name };
  });
}
