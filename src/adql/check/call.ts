/**
 * Resolves a function call: chooses the overload, converts the arguments and finds the result type.
 */
import { quote } from '../../base/quote.js';
import { didYouMean } from '../../base/suggest.js';
import type { Call, Value } from '../checked.js';
import type {
  Declaration,
  MacroSite,
  Overload,
  Parameter,
  Site,
} from '../functions/declaration.js';
import type * as syntax from '../syntax/tree.js';
import { describeType } from '../value-type.js';
import { isStringLiteral } from './constants.js';
import type { Context } from './context.js';
import { checkCondition } from './expression.js';
import { registerAggregate } from './grouping.js';
import { alternatives } from './mistakes.js';
import { fit, mismatch } from './parameters.js';
import { parseQuotedCondition } from './quoted-condition.js';

/**
 * Names ADQL's equivalents of other SQL dialects' functions, which a spelling search would miss.
 */
const FOREIGN_HINTS = new Map(
  Object.entries({
    CEIL: 'CEILING',
    CONCAT: 'a || b',
    IFNULL: 'COALESCE',
    ISNULL: 'COALESCE',
    LN: 'LOG',
    NVL: 'COALESCE',
    TRUNC: 'TRUNCATE',
  }).map(([name, ours]) => [name, `In ADQL, write ${quote(ours)}.`]),
);

export function findOverloads(
  { name, span }: syntax.Call,
  { language, mistakes }: Context,
): readonly Declaration[] {
  const overloads = language.functions.get(name.toUpperCase());
  if (overloads) return overloads;
  const hint =
    FOREIGN_HINTS.get(name.toUpperCase()) ??
    didYouMean(name, language.functionNames) ??
    "The service's capabilities list its functions beyond ADQL's own.";
  const nameSpan = { start: span.start, end: span.start + name.length };
  return mistakes.fail('unknown-function', `No function ${quote(name)}`, nameSpan, hint);
}

export function resolveCall(
  call: syntax.Call,
  overloads: readonly Declaration[],
  given: readonly Value[],
  context: Context,
): Value {
  const { distinct, span } = call;
  const site = context.mistakes.at(span);
  const operation = chooseOverload(overloads, given, site);
  const { name } = operation;
  if (distinct && ('expand' in operation || !operation.aggregate || operation.refusesDistinct)) {
    site.fail('invalid-query', `${name} cannot take DISTINCT`);
  }
  if (call.star !== (name === 'COUNT' && given.length === 0)) {
    const reason = call.star ? `${name} cannot take \`*\`` : 'COUNT needs an argument or `*`';
    site.fail('invalid-query', reason);
  }

  const fitted = context.mistakes.all(given, (arg, i) =>
    fit(arg, parameterAt(operation, i), `Argument ${i + 1} of ${name}`, site),
  );
  if ('expand' in operation) return operation.expand(fitted, macroSite(call, name, context));
  const { aggregate, returns } = operation;
  const result = typeof returns === 'function' ? returns(fitted, site) : returns;
  const resolution = 'args' in result ? result : { type: result, args: fitted };
  const checked: Call = { kind: 'call', operation, distinct, ...resolution, span };
  if (aggregate) registerAggregate(checked, context);
  return checked;
}

function macroSite(call: syntax.Call, name: string, context: Context): MacroSite {
  const site = context.mistakes.at(call.span);
  return {
    span: site.span,
    fail: (code, reason, details) => site.fail(code, reason, details),
    call: (other, args) =>
      resolveCall(call, findOverloads({ ...call, name: other }, context), args, context),
    condition: (argument) => {
      if (!isStringLiteral(argument)) return fit(argument, 'boolean', `A test in ${name}`, site);
      const condition = parseQuotedCondition(argument.value, argument.span, context);
      return checkCondition(condition, name, context);
    },
  };
}

export function takes(declaration: Overload, count: number): boolean {
  const { parameters, required = parameters.length, repeats } = declaration;
  return count >= required && (count <= parameters.length || repeats === true);
}

export function parameterAt({ parameters }: Overload, index: number): Parameter {
  return parameters[Math.min(index, parameters.length - 1)]!;
}

/**
 * Chooses the overload that fits the arguments best. A single candidate is returned even if it does
 * not fit, so that the later error can name the wrong argument.
 */
function chooseOverload(
  overloads: readonly Declaration[],
  args: readonly Value[],
  site: Site,
): Declaration {
  const { name } = overloads[0]!;
  const candidates = overloads.filter((overload) => takes(overload, args.length));
  if (candidates.length === 1) return candidates[0]!;
  if (candidates.length === 0) {
    const reason = `${name} takes ${describeCounts(overloads)}, not ${args.length}`;
    site.fail('type-mismatch', reason, { hint: listForms(overloads) });
  }
  const mismatches = candidates.map((candidate) =>
    args.reduce((sum, arg, i) => sum + mismatch(arg, parameterAt(candidate, i)), 0),
  );
  const least = Math.min(...mismatches);
  if (least === Infinity) {
    const kinds = args.map(({ type }) => describeType(type)).join(', ');
    site.fail('type-mismatch', `No form of ${name} takes ${kinds}`, { hint: listForms(overloads) });
  }
  return candidates[mismatches.indexOf(least)]!;
}

function describeCounts(overloads: readonly Overload[]): string {
  const counts = overloads.flatMap(({ parameters, required = parameters.length, repeats }) => {
    if (repeats) return `${required} or more`;
    return Array.from({ length: parameters.length - required + 1 }, (_, i) => `${required + i}`);
  });
  const list = alternatives([...new Set(counts)].sort());
  return `${list} argument${list === '1' ? '' : 's'}`;
}

function listForms(overloads: readonly Overload[]): string | undefined {
  const signatures = overloads.map(({ feature }) => feature?.form ?? '');
  const forms = signatures.filter((form) => form.includes('(')).map((form) => `\`${form}\``);
  return forms.length > 0 ? `It is declared as ${alternatives(forms)}.` : undefined;
}
