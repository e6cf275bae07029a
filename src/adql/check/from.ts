/**
 * Checks a FROM clause, and returns its tables and joins with the names that they bring into scope.
 */
import { quote } from '../../base/quote.js';
import { matches, spellName } from '../../model/identifiers.js';
import { isObsCore } from '../../model/obscore.js';
import type { FromItem, TableSource, Value } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import { BOOLEAN } from '../value-type.js';
import type { Context, Scope } from './context.js';
import { checkCondition } from './expression.js';
import {
  combineNamespaces,
  type Namespace,
  type Range,
  type RangeName,
  sourceNamespace,
} from './namespace.js';
import { expandObsCore } from './obscore.js';
import { checkQuery } from './query.js';
import { refuseSample, withSample } from './sample.js';
import { shareColumns } from './shared-columns.js';
import { labelOf } from './tables.js';
import { expandView } from './view.js';
import { derivedSource } from './wrap.js';

export interface FromClause {
  /** Items that have a mistake are left out. */
  readonly items: readonly FromItem[];
  readonly namespace: Namespace;
  /** The pairs of columns that NATURAL or USING merges in an inner join. */
  readonly equalColumns: readonly (readonly Value[])[];
}

export function checkFrom(references: readonly syntax.TableReference[], context: Context) {
  const from = combine(references.map((reference) => checkReference(reference, context)));
  requireDistinctNames(from.namespace.ranges, context);
  return from;
}

function combine(parts: readonly FromClause[]): FromClause {
  if (parts.length === 1) return parts[0]!;
  return {
    items: parts.flatMap((part) => part.items),
    namespace: combineNamespaces(parts.map((part) => part.namespace)),
    equalColumns: parts.flatMap((part) => part.equalColumns),
  };
}

function checkReference(reference: syntax.TableReference, context: Context): FromClause {
  if (reference.kind === 'join') return checkJoin(reference, context);
  const source = context.mistakes.attempt(() =>
    reference.kind === 'namedTable'
      ? findSource(reference, context)
      : derivedSource(checkQuery(reference.query, context), reference.span, context),
  );
  const namespace = sourceNamespace(rangeName(reference, source), source);
  return { items: source ? [source] : [], namespace, equalColumns: [] };
}

function findSource({ name, sample, span }: syntax.NamedTable, context: Context): Range['source'] {
  const { mistakes, withNames, collected } = context;
  const local = name.length === 1 && withNames.findLast((each) => matches(name[0]!, each.name));
  if (local) {
    const { id, query } = local.checked ?? mistakes.abandon();
    if (sample) refuseSample('a WITH query', sample, context);
    return derivedSource(query, span, context, id);
  }
  const localNames = withNames.map((each) => each.name);
  const table = context.finder.find(name, localNames, mistakes.at(span));
  collected.tables.add(table);
  const rows = !sample && (isObsCore(table) ? expandObsCore : expandView)(table, span, context);
  if (rows) return { ...derivedSource(rows, span, context), standsFor: table };
  const source: TableSource = { kind: 'table', id: context.budget.newId(span), table };
  return sample ? withSample(source, sample, context) : source;
}

function rangeName(
  reference: syntax.NamedTable | syntax.DerivedTable,
  source: Range['source'],
): RangeName {
  const named = ({ text, span }: syntax.Identifier) => ({
    name: text,
    label: spellName(text),
    span,
  });
  if (reference.kind === 'derivedTable') return named(reference.alias);
  const { alias, name, span } = reference;
  if (alias) return named(alias);
  if (source === undefined) return { ...named(name.at(-1)!), schema: name.at(-2)?.text ?? '' };
  const table = source.kind === 'derived' ? source.standsFor : source.table;
  if (table === undefined) return named(name[0]!);
  return { name: table.name, schema: table.schema, label: labelOf(table), span };
}

function checkJoin(join: syntax.Join, context: Context): FromClause {
  const { mistakes } = context;
  const sides = [checkReference(join.left, context), checkReference(join.right, context)] as const;
  const namespaces = [sides[0].namespace, sides[1].namespace] as const;
  const both = combine(sides);
  const shared = mistakes.attempt(() => shareColumns(join, namespaces, mistakes));
  if (shared === undefined) return { ...both, namespace: withUnknownColumns(both.namespace) };

  const namespace = combineNamespaces(namespaces, shared);
  const scope: Scope = { outer: context.scope, namespace, clause: 'ON', aggregates: new Set() };
  const { on: written, span } = join;
  const on = written
    ? mistakes.attempt(() => checkCondition(written, 'ON', { ...context, scope }))
    : allOf(
        shared.map(({ equality }) => equality),
        span,
      );

  const type = join.type === 'CROSS' ? 'INNER' : join.type;
  if (type !== 'INNER' && !join.natural && !written && !join.using) {
    mistakes.report({
      code: 'invalid-query',
      reason: `This ${type} JOIN has no condition`,
      span: join.right.span,
      hint: 'Add ON or USING after the table. To pair all rows, use CROSS JOIN.',
    });
  }
  const [left, right] = both.items;
  const pairs = type === 'INNER' ? shared.map(({ left, right }) => [left.value, right.value]) : [];
  return {
    items: left && right ? [{ kind: 'join', type, left, right, on }] : [],
    namespace,
    equalColumns: [...both.equalColumns, ...pairs],
  };
}

/**
 * Stands in for a join whose shared columns are unknown after a mistake. An unqualified name is
 * then reported neither as missing nor as ambiguous.
 */
function withUnknownColumns(namespace: Namespace): Namespace {
  return { ...namespace, complete: false, find: () => [] };
}

function allOf(operands: readonly Value[], span: syntax.Span): Value | undefined {
  if (operands.length < 2) return operands[0];
  return { kind: 'logical', operator: 'AND', operands, type: BOOLEAN, span };
}

/** Allows names that differ only in case, because they are ambiguous only when used unquoted. */
function requireDistinctNames(ranges: readonly Range[], { mistakes }: Context): void {
  const seen = new Set<string>();
  for (const { label, span } of ranges) {
    if (seen.has(label)) {
      const reason = `FROM has ${quote(label)} twice`;
      mistakes.fail('ambiguous-name', reason, span, 'Give each its own alias.');
    }
    seen.add(label);
  }
}
