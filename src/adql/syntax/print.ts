/** Prints a syntax tree as one line of ADQL that parses to the same tree. */
import { delimit, quoteString } from '../../model/identifiers.js';
import { isArithmetic, PRECEDENCE } from './precedence.js';
import type {
  Binary,
  Case,
  Expression,
  Identifier,
  Join,
  Query,
  QueryBody,
  Select,
  SelectItem,
  TableReference,
  TableSample,
  WithQuery,
} from './tree.js';

/** The precedences of the other expressions, on the scale of `PRECEDENCE`. */
const OR = -3;
const AND = -2;
const NOT = -1;
const PREDICATE = 0;
const SIGNED = 9;
const PRIMARY = 10;

export function toAdql(node: Query | Expression): string {
  return node.kind === 'query' ? query(node) : expression(node);
}

function query(node: Query): string {
  const orderBy = node.orderBy.map(
    ({ value, descending }) => expression(value) + (descending ? ' DESC' : ''),
  );
  return words(
    clause('WITH', node.with.map(withQuery)),
    body(node.body, 0),
    clause('ORDER BY', orderBy),
    node.limit !== undefined && `LIMIT ${node.limit}`,
    node.offset !== undefined && `OFFSET ${node.offset}`,
  );
}

function withQuery(node: WithQuery): string {
  const columns = node.columns && columnList(node.columns);
  return words(identifier(node.name), columns, `AS (${query(node.query)})`);
}

/** Prints a node, in brackets unless its precedence is higher than `looser`. */
function body(node: QueryBody, looser: number): string {
  if (node.kind === 'select') return select(node);
  if (node.kind === 'query') return `(${query(node)})`;
  const precedence = PRECEDENCE[node.operator];
  const [left, right] = [body(node.left, precedence - 1), body(node.right, precedence)];
  const text = words(left, node.operator, node.all && 'ALL', right);
  return precedence > looser ? text : `(${text})`;
}

function select(node: Select): string {
  return words(
    'SELECT',
    node.distinct && 'DISTINCT',
    node.top !== undefined && `TOP ${node.top}`,
    node.items.map(selectItem).join(', '),
    clause('FROM', node.from.map(table)),
    node.where && `WHERE ${expression(node.where)}`,
    clause('GROUP BY', node.groupBy.map(expression)),
    node.having && `HAVING ${expression(node.having)}`,
  );
}

function selectItem(node: SelectItem): string {
  if (node.kind === 'allColumns') return [...node.qualifier.map(identifier), '*'].join('.');
  return aliased(expression(node.value), node.alias);
}

function table(node: TableReference): string {
  switch (node.kind) {
    case 'namedTable':
      return words(
        aliased(qualifiedName(node.name), node.alias),
        node.sample && sample(node.sample),
      );
    case 'derivedTable':
      return aliased(`(${query(node.query)})`, node.alias);
    case 'join':
      return join(node);
  }
}

function sample({ method, percent, seed }: TableSample): string {
  const repeatable = seed && `REPEATABLE (${expression(seed)})`;
  return words('TABLESAMPLE', method, `(${expression(percent)})`, repeatable);
}

function join(node: Join): string {
  return words(
    table(node.left),
    node.natural && 'NATURAL',
    node.type !== 'INNER' && node.type,
    'JOIN',
    node.right.kind === 'join' ? `(${join(node.right)})` : table(node.right),
    node.on && `ON ${expression(node.on)}`,
    node.using && `USING ${columnList(node.using)}`,
  );
}

function expression(node: Expression): string {
  const not = 'negated' in node && node.negated && 'NOT';
  switch (node.kind) {
    case 'number':
      return node.hexadecimal ? `0x${BigInt(node.text).toString(16).toUpperCase()}` : node.text;
    case 'string':
      return quoteString(node.value);
    case 'boolean':
      return node.value ? 'TRUE' : 'FALSE';
    case 'null':
      return 'NULL';
    case 'column':
      return qualifiedName([...node.qualifier, node.name]);
    case 'subscript': {
      const array = operand(node.array, SIGNED);
      return `${/^array$/i.test(array) ? `(${array})` : array}[${expression(node.index)}]`;
    }
    case 'signed':
      return node.operator + operand(node.operand, SIGNED);
    case 'binary': {
      const precedence = PRECEDENCE[node.operator];
      const side = (child: Expression, looser: number) =>
        operand(child, needsBrackets(child, node) ? SIGNED : looser);
      return words(side(node.left, precedence - 1), node.operator, side(node.right, precedence));
    }
    case 'call':
      if (/^array$/i.test(node.name) && node.args.length > 0 && !node.distinct) {
        return `${node.name}[${list(node.args)}]`;
      }
      return `${node.name}(${node.star ? '*' : words(node.distinct && 'DISTINCT', list(node.args))})`;
    case 'cast': {
      const parameters = node.parameters.length === 0 ? '' : `(${list(node.parameters)})`;
      return `CAST(${expression(node.value)} AS ${node.type}${parameters})`;
    }
    case 'case':
      return caseExpression(node);
    case 'subquery':
      return `(${query(node.query)})`;
    case 'logical':
      return node.operands
        .map((each) => operand(each, precedenceOf(node)))
        .join(` ${node.operator} `);
    case 'not':
      return `NOT ${operand(node.operand, NOT)}`;
    case 'comparison':
      return words(value(node.left), node.operator, value(node.right));
    case 'between':
      return words(value(node.value), not, 'BETWEEN', value(node.low), 'AND', value(node.high));
    case 'inList':
      return words(value(node.value), not, `IN (${list(node.list)})`);
    case 'inQuery':
      return words(value(node.value), not, `IN (${query(node.query)})`);
    case 'like':
      return words(value(node.value), not, node.operator, value(node.pattern));
    case 'isNull':
      return words(value(node.value), 'IS', not, 'NULL');
    case 'exists':
      return `EXISTS (${query(node.query)})`;
  }
}

function caseExpression(node: Case): string {
  return words(
    'CASE',
    node.operand && expression(node.operand),
    node.branches
      .map(({ when, then }) => `WHEN ${expression(when)} THEN ${expression(then)}`)
      .join(' '),
    node.otherwise && `ELSE ${expression(node.otherwise)}`,
    'END',
  );
}

function precedenceOf(node: Expression): number {
  switch (node.kind) {
    case 'logical':
      return node.operator === 'OR' ? OR : AND;
    case 'not':
      return NOT;
    case 'comparison':
    case 'between':
    case 'inList':
    case 'inQuery':
    case 'like':
    case 'isNull':
      return PREDICATE;
    case 'binary':
      return PRECEDENCE[node.operator];
    case 'signed':
      return SIGNED;
    case 'column':
      // Without brackets, `SELECT (all) - 1` would be read as the quantifier and -1.
      return /^(all|case)$/i.test(expression(node)) ? OR : PRIMARY;
    default:
      return PRIMARY;
  }
}

/** Prints a node, in brackets unless its precedence is higher than `looser`. */
function operand(node: Expression, looser: number): string {
  return precedenceOf(node) > looser ? expression(node) : `(${expression(node)})`;
}

function value(node: Expression): string {
  return operand(node, PREDICATE);
}

/**
 * Tests for an operand that needs brackets whatever its precedence. Standard ADQL requires them
 * around any other operation beside `||`. And the checker accepts `(a + 1) ^ 2` but not `a + 1 ^ 2`.
 */
function needsBrackets(child: Expression, { operator }: Binary): boolean {
  if (operator === '||') return child.kind !== 'binary' || child.operator !== '||';
  return operator === '^' && isArithmetic(child);
}

function list(nodes: readonly Expression[]): string {
  return nodes.map(expression).join(', ');
}

function identifier({ text, delimited }: Identifier): string {
  return delimited ? delimit(text) : text;
}

function qualifiedName(parts: readonly Identifier[]): string {
  return parts.map(identifier).join('.');
}

function columnList(names: readonly Identifier[]): string {
  return `(${names.map(identifier).join(', ')})`;
}

function aliased(text: string, alias: Identifier | undefined): string {
  return alias === undefined ? text : `${text} AS ${identifier(alias)}`;
}

function clause(keyword: string, items: readonly string[]): string | false {
  return items.length > 0 && `${keyword} ${items.join(', ')}`;
}

function words(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}
