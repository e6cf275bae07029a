/**
 * Finds where a parsed query departs from ADQL 2.1 (Appendix A). The IVOA's validation queries
 * overrule the BNF in three places: a coordinate system may be NULL, `*` may stand among other
 * select items, and a string literal is not a function's numeric argument.
 */
import { quote } from '../../base/quote.js';
import { didYouMean } from '../../base/suggest.js';
import { isRegular } from '../../model/identifiers.js';
import { isReserved } from '../../model/reserved-words.js';
import type { Mistake } from '../error.js';
import type { Signature } from '../functions/signature.js';
import { type ArgumentKind, kindOfType } from '../functions/type-names.js';
import { nonStandard, type Source } from './source.js';
import { type Form, type Slot, STANDARD_FUNCTIONS } from './standard-functions.js';
import type { Call, Cast, Expression, Identifier, Query, Span } from './tree.js';
import { levelsOf, type SyntaxNode } from './walk.js';

export interface Declarations {
  /** Without a list, any name that is not reserved may be a user-defined function. */
  readonly functions: readonly Signature[] | undefined;
  /** The names are in upper case. */
  readonly castTypes: readonly string[];
}

const SIZED_TYPES = ['CHAR', 'VARCHAR'];
const CAST_TYPES = [
  ...SIZED_TYPES,
  ...['SMALLINT', 'INTEGER', 'BIGINT', 'REAL', 'DOUBLE PRECISION'],
  ...['TIMESTAMP', 'POINT', 'CIRCLE', 'POLYGON'],
];
const CONDITIONS = new Set<Expression['kind']>([
  ...(['logical', 'not', 'comparison', 'between', 'like'] as const),
  ...(['inList', 'inQuery', 'isNull', 'exists'] as const),
]);
const SLOT_NAMES: Partial<Record<Slot, string>> = {
  system: "'system'",
  literal: "'text'",
  integer: 'integer literal',
  seed: 'unsigned integer literal',
};
const MAX_MISTAKES = 10;

/** Returns the first few departures from the standard, in the order of the text. */
export function findDepartures(query: Query, source: Source, declared: Declarations): Mistake[] {
  const rules = new StrictRules(query, source, declared);
  for (const level of levelsOf(query)) for (const node of level) rules.check(node);
  return [...source.extensions, ...rules.mistakes]
    .sort((a, b) => a.span.start - b.span.start)
    .slice(0, MAX_MISTAKES);
}

class StrictRules {
  readonly mistakes: Mistake[] = [];

  constructor(
    private readonly root: Query,
    private readonly source: Source,
    private readonly declared: Declarations,
  ) {}

  /** Checks a node and the roles of its children, but not the children's contents. */
  check(node: SyntaxNode): void {
    switch (node.kind) {
      case 'identifier':
        return this.checkIdentifier(node);
      case 'query':
        if (node !== this.root && node.with[0]) this.refuse('WITH in a subquery', node.with[0]);
        return;
      case 'withQuery':
        if (node.columns) this.refuse('a column list in WITH', node.columns[0]!);
        return;
      case 'select':
        if (node.from.length === 0) this.refuse('SELECT without FROM', node, 'Name a table.');
        this.requireValues(node.groupBy);
        return this.requireConditions([node.where, node.having]);
      case 'derivedColumn':
      case 'orderTerm':
      case 'inQuery':
        return this.requireValues([node.value]);
      case 'join':
        if (node.type === 'CROSS') this.refuse('CROSS JOIN', node, 'List the tables with commas.');
        return this.requireConditions([node.on]);
      case 'logical':
        return this.requireConditions(node.operands);
      case 'not':
        if (this.isBare(node.operand, 'not')) this.refuse('NOT twice without brackets', node);
        return this.requireConditions([node.operand]);
      case 'comparison':
        return this.requireValues([node.left, node.right]);
      case 'between':
        return this.requireValues([node.value, node.low, node.high]);
      case 'inList':
        return this.requireValues([node.value, ...node.list]);
      case 'like':
        return this.requireOperands('string', [node.value, node.pattern]);
      case 'isNull':
        if (!this.isBare(node.value, 'column')) this.refuse('IS NULL except on a column', node);
        return;
      case 'signed':
        if (node.operator === '~') return this.refuse('bit operators', node);
        if (this.isBare(node.operand, 'signed')) this.refuse('two signs without brackets', node);
        return this.requireOperands('numeric', [node.operand]);
      case 'binary':
        if (node.operator === '%') return this.refuse('`%`', node, 'Use MOD(a, b).');
        if (['&', '|', '^'].includes(node.operator)) return this.refuse('bit operators', node);
        return this.requireOperands(this.kindOf(node), [node.left, node.right]);
      case 'call':
        return this.checkCall(node);
      case 'cast':
        return this.checkCast(node);
      case 'tableSample':
        return this.refuse('TABLESAMPLE', node);
      case 'subscript':
        return this.refuse('an index in square brackets', node);
      case 'boolean':
        return this.refuse('TRUE and FALSE', node);
      case 'case':
        return this.refuse('CASE', node);
      case 'subquery':
        return this.refuse('a subquery as a value', node, 'Use IN, EXISTS or a join.');
      default:
        return;
    }
  }

  private checkIdentifier(node: Identifier): void {
    if (node.delimited || (isRegular(node.text) && !isReserved(node.text))) return;
    const what = isRegular(node.text)
      ? `the reserved word ${quote(node.text)} as a name`
      : 'a name that starts with `_`';
    this.refuse(what, node, 'Put it in double quotes.');
  }

  private checkCast(node: Cast): void {
    const { type, parameters } = node;
    this.requireValues([node.value]);
    if (this.declared.castTypes.includes(type)) return;
    if (!CAST_TYPES.includes(type)) {
      const hint = `The types are ${[...CAST_TYPES, ...this.declared.castTypes].join(', ')}.`;
      return this.refuse(`a CAST to ${quote(type)}`, node, hint);
    }
    const isLength = SIZED_TYPES.includes(type) && parameters.length === 1;
    if (parameters[0] && !(isLength && this.isDigits(parameters[0]))) {
      this.refuse(`these parameters for ${type}`, parameters[0]);
    }
  }

  private checkCall(call: Call): void {
    const name = call.name.toUpperCase();
    const standard = STANDARD_FUNCTIONS.get(name);
    this.requireValues(call.args);
    if (standard === undefined) return this.checkUserFunction(call);
    if (call.star || standard.forms.some((form) => this.fitsForm(call.args, form))) return;
    const forms = standard.forms.map((form) => `${name}(${describeForm(form)})`);
    this.refuse(`these arguments for ${name}`, call, `Write ${forms.join(' or ')}.`);
  }

  private checkUserFunction(call: Call): void {
    const { name, span } = call;
    if (!isRegular(name) || isReserved(name)) {
      return this.refuse(`a function named ${quote(name)}`, call);
    }
    const { functions } = this.declared;
    if (functions === undefined || this.overloadsFitting(call).length > 0) return;
    const overloads = this.overloadsOf(call).map(describeSignature);
    const names = [...STANDARD_FUNCTIONS.keys(), ...functions.map((known) => known.name)];
    const [reason, hint] =
      overloads.length === 0
        ? [
            `No function ${quote(name)}`,
            didYouMean(name, names) ?? 'Add its signature to `functions`.',
          ]
        : [`No function ${quote(name)} takes these arguments`, `Write ${overloads.join(' or ')}.`];
    this.mistakes.push({ code: 'unknown-function', reason, span, hint });
  }

  private overloadsOf({ name }: Call): Signature[] {
    const wanted = name.toUpperCase();
    return this.declared.functions?.filter((known) => known.name.toUpperCase() === wanted) ?? [];
  }

  private overloadsFitting(call: Call): Signature[] {
    const overloads = this.overloadsOf(call);
    const kinds = overloads.length === 0 ? [] : call.args.map((arg) => this.kindOf(arg));
    return overloads.filter(
      ({ parameters }) =>
        parameters.length === kinds.length &&
        parameters.every(({ type }, at) => agree(kindOfType(type), kinds[at]!)),
    );
  }

  private fitsForm(args: readonly Expression[], { slots, repeated }: Form): boolean {
    const extra = args.length - slots.length;
    if (extra < 0 || (extra > 0 && extra % repeated.length !== 0)) return false;
    return args.every((arg, at) =>
      this.fitsSlot(arg, slots[at] ?? repeated[(at - slots.length) % repeated.length]!),
    );
  }

  private fitsSlot(arg: Expression, slot: Slot): boolean {
    switch (slot) {
      case 'value':
        return true;
      case 'number':
        return this.isOfKind(arg, 'numeric');
      case 'string':
      case 'geometry':
        return this.isOfKind(arg, slot);
      case 'point':
        return this.isBare(arg, 'column') || (this.isBare(arg, 'call') && this.returnsPoint(arg));
      case 'system':
        return this.isBare(arg, 'string') || this.isBare(arg, 'null');
      case 'literal':
        return this.isBare(arg, 'string');
      case 'integer':
        return this.isDigits(this.isBare(arg, 'signed') ? arg.operand : arg);
      case 'seed':
        return this.isDigits(arg);
    }
  }

  /** `<point_value> ::= <point> | <centroid> | <user_defined_function>` */
  private returnsPoint(call: Call): boolean {
    const name = call.name.toUpperCase();
    if (STANDARD_FUNCTIONS.has(name)) return name === 'POINT' || name === 'CENTROID';
    return this.isOfKind(call, 'geometry');
  }

  private kindOf(node: Expression): ArgumentKind {
    switch (node.kind) {
      case 'number':
      case 'signed':
        return 'numeric';
      case 'string':
        return 'string';
      case 'binary':
        return node.operator === '||' ? 'string' : 'numeric';
      case 'cast':
        return kindOfType(node.type);
      case 'call':
        return STANDARD_FUNCTIONS.get(node.name.toUpperCase())?.returns ?? this.resultOf(node);
      default:
        return 'unknown';
    }
  }

  private resultOf(call: Call): ArgumentKind {
    const kinds = new Set(this.overloadsFitting(call).map(({ returns }) => kindOfType(returns)));
    return kinds.size === 1 ? [...kinds][0]! : 'unknown';
  }

  /** A bare NULL is a `<value_expression>`, but not one of any particular kind. */
  private isOfKind(node: Expression, kind: ArgumentKind): boolean {
    return !this.isBare(node, 'null') && agree(this.kindOf(node), kind);
  }

  private isBare<Kind extends Expression['kind']>(
    node: Expression,
    kind: Kind,
  ): node is Extract<Expression, { kind: Kind }> {
    return node.kind === kind && !this.source.bracketed.has(node);
  }

  private isDigits(node: Expression): boolean {
    return this.isBare(node, 'number') && /^\d+$/.test(node.text);
  }

  /** The BNF lets any `<value_expression_primary>` be an operand, whatever its kind. */
  private requireOperands(kind: ArgumentKind, operands: readonly Expression[]): void {
    this.requireValues(operands);
    for (const operand of operands) {
      const isPrimary =
        this.source.bracketed.has(operand) || ['number', 'string', 'cast'].includes(operand.kind);
      if (!isPrimary && !this.isOfKind(operand, kind)) {
        this.refuse(`this where a ${kind} value is needed`, operand);
      }
    }
  }

  private requireValues(nodes: readonly Expression[]): void {
    for (const node of nodes) {
      if (CONDITIONS.has(node.kind)) this.refuse('a condition as a value', node);
    }
  }

  private requireConditions(nodes: readonly (Expression | undefined)[]): void {
    for (const node of nodes) {
      if (node === undefined || CONDITIONS.has(node.kind)) continue;
      this.refuse('a value as a condition', node, 'Compare it with something, as in `... = 1`.');
    }
  }

  private refuse(what: string, { span }: { readonly span: Span }, hint?: string): void {
    this.mistakes.push(nonStandard(what, span, hint));
  }
}

function agree(a: ArgumentKind, b: ArgumentKind): boolean {
  return a === b || a === 'unknown' || b === 'unknown';
}

function describeForm({ slots, repeated }: Form): string {
  const names = slots.map((slot) => SLOT_NAMES[slot] ?? slot);
  return (repeated.length === 0 ? names : [...names, '...']).join(', ');
}

function describeSignature({ name, parameters }: Signature): string {
  return `${name}(${parameters.map((each) => `${each.name} ${each.type}`).join(', ')})`;
}
