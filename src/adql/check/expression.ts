/** Checks an expression of the syntax tree, and returns it as a typed value. */
import { quote } from '../../base/quote.js';
import { didYouMean } from '../../base/suggest.js';
import type { Case, Query, Value } from '../checked.js';
import { ARRAY_FUNCTIONS } from '../functions/arrays.js';
import type { Site } from '../functions/declaration.js';
import type * as syntax from '../syntax/tree.js';
import { BOOLEAN, describeType, NULL } from '../value-type.js';
import { findOverloads, resolveCall } from './call.js';
import { refuseCaretBetweenDecimals } from './caret.js';
import { hintForSexagesimal } from './column-hints.js';
import { resolveColumn, scopesOf } from './columns.js';
import { adaptConstant, between, comparable, compare, inList } from './comparison.js';
import { constant, isStringLiteral, numberConstant, stringConstant } from './constants.js';
import type { Context } from './context.js';
import { convert, unify } from './conversion.js';
import { binary, signed } from './operators.js';
import { fit, mismatch } from './parameters.js';
import { checkQuery } from './query.js';
import { findValue } from './walk.js';
import { forEquality } from './wide-integers.js';
import { withColumnTypes } from './wrap.js';

export function checkValue(expression: syntax.Expression, context: Context): Value {
  const { span } = expression;
  const site = context.mistakes.at(span);
  switch (expression.kind) {
    case 'number':
      return numberConstant(expression.text, site);
    case 'string':
      return stringConstant(expression.value, span);
    case 'boolean':
      return constant(expression.value, BOOLEAN, span);
    case 'null':
      return constant(null, NULL, span);
    case 'column':
      return resolveColumn(expression, context).value;
    case 'subscript':
      return checkSubscript(expression, context, site);
    case 'signed': {
      const { operator, operand } = expression;
      // The sign is read as part of the literal: -9223372036854775808 fits a long, but its
      // magnitude does not.
      if (operator === '-' && operand.kind === 'number') {
        return numberConstant(`-${operand.text}`, site);
      }
      return signed(operator, ...checkOperands([operand], span, context), site);
    }
    case 'binary': {
      const { operator } = expression;
      const args = [expression.left, expression.right] as const;
      if (operator === '^') refuseCaretBetweenDecimals(expression, site);
      if (operator !== '%') return binary(operator, ...checkOperands(args, span, context), site);
      // `%` is not in the grammar of ADQL 2.1, but its examples of WITH use it (section 4.5.1).
      const call = { name: 'MOD', args, distinct: false, star: false, span };
      return checkCall({ kind: 'call', ...call }, context);
    }
    case 'call':
      return checkCall(expression, context);
    case 'cast':
      return checkCast(expression, context);
    case 'case':
      return checkCase(expression, context);
    case 'subquery':
      return checkScalarSubquery(expression, context);
    case 'logical': {
      const { operator } = expression;
      const operands = context.mistakes.all(expression.operands, (operand) =>
        checkCondition(operand, operator, context),
      );
      return { kind: 'logical', operator, operands, type: BOOLEAN, span };
    }
    case 'not':
      return not(checkCondition(expression.operand, 'NOT', context), span);
    case 'comparison': {
      const [left, right] = checkOperands([expression.left, expression.right], span, context);
      return compare(expression.operator, left, right, site);
    }
    case 'exists':
      return { kind: 'exists', query: checkQuery(expression.query, context), type: BOOLEAN, span };
    default: {
      const test = checkNegatable(expression, context, site);
      return expression.negated ? not(test, span) : test;
    }
  }
}

/** Checks an expression that must be a condition. `place` is the keyword that requires it. */
export function checkCondition(
  expression: syntax.Expression,
  place: string,
  context: Context,
): Value {
  const value = checkValue(expression, context);
  if (mismatch(value, 'boolean') === Infinity) {
    const hint = value.type.kind === 'number' ? 'Compare it with a value, as in `= 1`.' : undefined;
    const reason = `${place} needs a condition, not ${describeType(value.type)}`;
    context.mistakes.fail('type-mismatch', reason, expression.span, hint);
  }
  return convert(value, BOOLEAN);
}

/** Checks the operands of the expression at `parent`. */
function checkOperands<const T extends readonly syntax.Expression[]>(
  expressions: T,
  parent: syntax.Span,
  context: Context,
): { [K in keyof T]: Value } {
  const values = context.mistakes.all(expressions, (each) => checkValue(each, context));
  if (values.some(({ kind, type }) => kind === 'column' && type.kind === 'string')) {
    context.mistakes.preferHint(parent, () => hintForSexagesimal(values));
  }
  return values as { [K in keyof T]: Value };
}

function not(operand: Value, span: syntax.Span): Value {
  return { kind: 'unary', operator: 'NOT', operand, type: BOOLEAN, span };
}

function checkNegatable(
  test: Extract<syntax.Expression, { negated: boolean }>,
  context: Context,
  site: Site,
): Value {
  switch (test.kind) {
    case 'between':
      return between(checkOperands([test.value, test.low, test.high], site.span, context), site);
    case 'inList':
      return inList(checkOperands([test.value, ...test.list], site.span, context), site);
    case 'inQuery':
      return checkInQuery(test, context, site);
    case 'like':
      return checkLike(test, context, site);
    case 'isNull':
      return {
        kind: 'isNull',
        value: checkValue(test.value, context),
        type: BOOLEAN,
        span: test.span,
      };
  }
}

function checkLike(like: syntax.Like, context: Context, site: Site): Value {
  const { operator, span } = like;
  const [value, pattern] = context.mistakes.all([like.value, like.pattern], (operand) =>
    fit(checkValue(operand, context), 'string', `An operand of ${operator}`, site),
  ) as [Value, Value];
  if (isStringLiteral(pattern) && pattern.value.replace(/\\[^]/g, '').endsWith('\\')) {
    const hint = 'A backslash escapes the next character; write two for one.';
    site.fail('invalid-query', 'The pattern ends with a backslash', { span: pattern.span, hint });
  }
  return { kind: 'like', operator, value, pattern, type: BOOLEAN, span };
}

function checkInQuery(test: syntax.InQuery, context: Context, site: Site): Value {
  const { mistakes } = context;
  const given = mistakes.attempt(() => checkValue(test.value, context));
  const rows = checkOneColumn(test.query, context);
  const { type } = rows.columns[0]!;
  const item: Value = { kind: 'subquery', query: rows, type, span: test.query.span };
  const [subject, member] = comparable([given ?? mistakes.abandon(), item], site) as [Value, Value];
  const [value, conformed] = forEquality([adaptConstant(subject, '=', member), member]) as [
    Value,
    Value,
  ];
  const query = withColumnTypes(rows, [conformed.type], item.span, context);
  return {
    kind: 'inQuery',
    value,
    query,
    type: BOOLEAN,
    span: test.span,
  };
}

function checkScalarSubquery(subquery: syntax.ScalarSubquery, context: Context): Value {
  const query = checkOneColumn(subquery.query, context);
  const value: Value = {
    kind: 'subquery',
    query,
    type: query.columns[0]!.type,
    span: subquery.span,
  };
  const ranges = scopesOf(context).flatMap(({ namespace }) => namespace.ranges);
  const outside = new Set(ranges.map(({ source }) => source?.id));
  const isOuterColumn = (part: Value) => part.kind === 'column' && outside.has(part.source.id);
  return { ...value, standsAlone: !findValue(value, isOuterColumn) };
}

function checkOneColumn(subquery: syntax.Query, context: Context): Query {
  const query = checkQuery(subquery, context);
  if (query.columns.length !== 1) {
    const reason = `This subquery must give one column, not ${query.columns.length}`;
    context.mistakes.fail('invalid-query', reason, subquery.span);
  }
  return query;
}

/** Checks `a[i][j]` as ARRAY_ELEMENT(a, i, j). */
function checkSubscript(subscript: syntax.Subscript, context: Context, site: Site): Value {
  const indexes: syntax.Expression[] = [];
  let array: syntax.Expression = subscript;
  for (; array.kind === 'subscript'; array = array.array) indexes.unshift(array.index);
  const written = [array, ...indexes];
  const args = context.mistakes.all(checkOperands(written, site.span, context), (arg, i) =>
    i === 0
      ? fit(arg, 'array', 'The value before `[`', site)
      : fit(arg, 'integer', 'An index', site),
  );
  const call = { name: 'ARRAY_ELEMENT', args: written, distinct: false, star: false };
  const overloads = ARRAY_FUNCTIONS.filter(({ name }) => name === call.name);
  return resolveCall({ kind: 'call', ...call, span: subscript.span }, overloads, args, context);
}

function checkCall(call: syntax.Call, context: Context): Value {
  const { mistakes } = context;
  const overloads = mistakes.attempt(() => findOverloads(call, context));
  const args = checkOperands(call.args, call.span, context);
  return resolveCall(call, overloads ?? mistakes.abandon(), args, context);
}

function checkCast(cast: syntax.Cast, context: Context): Value {
  const { language, mistakes } = context;
  const target = language.casts.get(cast.type);
  if (target === undefined) {
    const names = [...language.casts.keys()];
    mistakes.report({
      code: 'type-mismatch',
      reason: `CAST has no type ${quote(cast.type)}`,
      span: cast.span,
      hint: didYouMean(cast.type, names) ?? `The types are ${names.join(', ')}.`,
    });
  }
  const [value, ...parameters] = checkOperands(
    [cast.value, ...cast.parameters],
    cast.span,
    context,
  );
  const result = (target ?? mistakes.abandon()).cast(value, parameters, mistakes.at(cast.span));
  return { ...result, span: cast.span };
}

function checkCase(choice: syntax.Case, context: Context): Case {
  const { mistakes } = context;
  const { span } = choice;
  const site = mistakes.at(span);
  const tests = mistakes.attempt(() => checkCaseTests(choice, context, site));
  const outcomes = [
    ...choice.branches.map(({ then }) => then),
    ...(choice.otherwise ? [choice.otherwise] : []),
  ];
  const { type, args } = unify(checkOperands(outcomes, span, context), 'CASE', site);
  const { operand, whens } = tests ?? mistakes.abandon();
  const branches = whens.map((when, i) => ({ when, then: args[i]! }));
  return { kind: 'case', operand, branches, otherwise: args[branches.length], type, span };
}

function checkCaseTests({ operand, branches }: syntax.Case, context: Context, site: Site) {
  const tests = branches.map(({ when }) => when);
  if (operand === undefined) {
    return { whens: context.mistakes.all(tests, (test) => checkCondition(test, 'WHEN', context)) };
  }
  const [subject, ...values] = comparable(
    checkOperands([operand, ...tests], site.span, context),
    site,
  );
  return { operand: subject, whens: values.map((value) => adaptConstant(value, '=', subject!)) };
}
