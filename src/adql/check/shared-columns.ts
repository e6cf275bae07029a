/** Finds the columns that a NATURAL or USING join shares, and merges each pair into one column. */
import type { Value } from '../checked.js';
import { COALESCE } from '../functions/conditional.js';
import type * as syntax from '../syntax/tree.js';
import { failNoColumn, findColumn } from './columns.js';
import { compare } from './comparison.js';
import { commonType, convert, describeMix } from './conversion.js';
import type { Mistakes } from './mistakes.js';
import { written } from './name-index.js';
import type { Entry, Namespace, SharedColumn } from './namespace.js';

type Sides = readonly [left: Namespace, right: Namespace];

export function shareColumns(
  join: syntax.Join,
  sides: Sides,
  mistakes: Mistakes,
): (SharedColumn & { readonly equality: Value })[] {
  const names = join.natural ? commonNames(sides, join.right.span, mistakes) : (join.using ?? []);
  const seen = new Set<Entry>();
  return mistakes.all(names, (name) => {
    const { span } = name;
    const [left, right] = mistakes.all(
      sides,
      (side) => findColumn(name, side, mistakes) ?? failNoColumn(name, side, mistakes),
    ) as [Entry, Entry];
    if (seen.has(left)) mistakes.fail('invalid-query', `USING has ${written(name)} twice`, span);
    seen.add(left);

    const type = commonType(left.value.type, right.value.type);
    if (type === undefined) {
      const mix = describeMix(left.value.type, right.value.type);
      return mistakes.fail('type-mismatch', `Joining on ${written(name)} mixes ${mix}`, span);
    }
    const equality = compare('=', left.value, right.value, mistakes.at(span));
    // SQL-92, section 7.5, uses COALESCE for every join. Taking the side that always has a row is
    // equivalent, and keeps its index usable.
    const args = [convert(left.value, type), convert(right.value, type)];
    const value: Value =
      join.type === 'FULL'
        ? { kind: 'call', operation: COALESCE, args, type, span }
        : (join.type === 'RIGHT' ? right : left).value;
    return { merged: { ...left, value }, left, right, equality };
  });
}

/**
 * Lists the names on both sides. Case is ignored, unless a side has names that differ only in case.
 */
function commonNames([left, right]: Sides, span: syntax.Span, mistakes: Mistakes) {
  if (!left.complete || !right.complete) mistakes.abandon();
  const names = new Set(left.all().map(({ name }) => name));
  return [...names].flatMap((text): syntax.Identifier[] => {
    const bare = { kind: 'identifier', text, delimited: false, span } as const;
    const hasNamesakes = left.find(bare).length > 1 || right.find(bare).length > 1;
    const name = { ...bare, delimited: hasNamesakes };
    return right.find(name).length > 0 ? [name] : [];
  });
}
