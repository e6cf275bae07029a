/** Defines the syntax tree of ADQL 2.1: plain readonly data in which no name is resolved yet. */

/** Offsets into the query text, in UTF-16 code units; `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

interface Node<Kind extends string> {
  readonly kind: Kind;
  readonly span: Span;
}

export interface Identifier extends Node<'identifier'> {
  /**
   * The name as written, without the quotes of a delimited identifier and with `""` read as `"`.
   */
  readonly text: string;
  readonly delimited: boolean;
}

/** `<query_specification>` and `<select_expression>`. */
export interface Query extends Node<'query'> {
  readonly with: readonly WithQuery[];
  readonly body: QueryBody;
  readonly orderBy: readonly OrderTerm[];
  /** Like TOP, LIMIT applies after ORDER BY and OFFSET. */
  readonly limit?: bigint;
  readonly offset?: bigint;
}

export interface WithQuery extends Node<'withQuery'> {
  readonly name: Identifier;
  readonly columns?: readonly Identifier[];
  readonly query: Query;
}

/** A `Query` here is one in brackets, with its own ordering, limit or offset. */
export type QueryBody = Select | SetOperation | Query;

export interface SetOperation extends Node<'setOperation'> {
  readonly operator: 'UNION' | 'INTERSECT' | 'EXCEPT';
  readonly all: boolean;
  readonly left: QueryBody;
  readonly right: QueryBody;
}

/** `<select_query>`. TOP applies after the ORDER BY and OFFSET of the `Query` whose body it is. */
export interface Select extends Node<'select'> {
  readonly distinct: boolean;
  readonly top?: bigint;
  readonly items: readonly SelectItem[];
  /** The list is empty if there is no FROM clause. */
  readonly from: readonly TableReference[];
  readonly where?: Expression;
  readonly groupBy: readonly Expression[];
  readonly having?: Expression;
}

export type SelectItem = AllColumns | DerivedColumn;

export interface AllColumns extends Node<'allColumns'> {
  /** The qualifier is empty for a bare `*`. */
  readonly qualifier: readonly Identifier[];
}

export interface DerivedColumn extends Node<'derivedColumn'> {
  readonly value: Expression;
  readonly alias?: Identifier;
}

export interface OrderTerm extends Node<'orderTerm'> {
  readonly value: Expression;
  readonly descending: boolean;
}

export type TableReference = NamedTable | DerivedTable | Join;

export interface NamedTable extends Node<'namedTable'> {
  /** `[[catalog,] schema,] table` */
  readonly name: readonly Identifier[];
  readonly alias?: Identifier;
  readonly sample?: TableSample;
}

/** `TABLESAMPLE [method] (percent) [REPEATABLE (seed)]` */
export interface TableSample extends Node<'tableSample'> {
  /** DaCHS writes no method, and means SYSTEM. */
  readonly method?: 'SYSTEM' | 'BERNOULLI';
  readonly percent: Expression;
  readonly seed?: Expression;
}

export interface DerivedTable extends Node<'derivedTable'> {
  readonly query: Query;
  readonly alias: Identifier;
}

export interface Join extends Node<'join'> {
  readonly type: 'INNER' | 'LEFT' | 'RIGHT' | 'FULL' | 'CROSS';
  readonly natural: boolean;
  readonly left: TableReference;
  readonly right: TableReference;
  readonly on?: Expression;
  readonly using?: readonly Identifier[];
}

/** A value or a condition. Brackets have no node, because the tree's shape holds the grouping. */
export type Expression =
  | NumberLiteral
  | StringLiteral
  | BooleanLiteral
  | NullLiteral
  | ColumnReference
  | Subscript
  | Signed
  | Binary
  | Call
  | Cast
  | Case
  | ScalarSubquery
  | Logical
  | Not
  | Comparison
  | Between
  | InList
  | InQuery
  | Like
  | IsNull
  | Exists;

export interface NumberLiteral extends Node<'number'> {
  /** The unsigned decimal number, with every digit as written: `12`, `1.`, `.5`, `1e-3`. */
  readonly text: string;
  /**
   * Whether it was written in hexadecimal. This is recorded only in a query that uses `^`, where it
   * matters: `0xA ^ 4` is an exclusive or, but `10 ^ 4` is refused.
   */
  readonly hexadecimal?: boolean;
}

export interface StringLiteral extends Node<'string'> {
  readonly value: string;
}

export interface BooleanLiteral extends Node<'boolean'> {
  readonly value: boolean;
}

export type NullLiteral = Node<'null'>;

export interface ColumnReference extends Node<'column'> {
  readonly qualifier: readonly Identifier[];
  readonly name: Identifier;
}

/** `array[index]`. Each further index is another node around this one. */
export interface Subscript extends Node<'subscript'> {
  readonly array: Expression;
  readonly index: Expression;
}

export interface Signed extends Node<'signed'> {
  readonly operator: '+' | '-' | '~';
  readonly operand: Expression;
}

export interface Binary extends Node<'binary'> {
  /** `&`, `|` and `^` are bitwise, and `%` is MOD. */
  readonly operator: '+' | '-' | '*' | '/' | '%' | '||' | '&' | '|' | '^';
  readonly left: Expression;
  readonly right: Expression;
}

/** Any function: mathematical, aggregate, geometrical, COALESCE, IN_UNIT or user-defined. */
export interface Call extends Node<'call'> {
  /** The name in the case in which it was written. */
  readonly name: string;
  readonly args: readonly Expression[];
  readonly distinct: boolean;
  /** Whether the argument is `*`, as in `COUNT(*)`. */
  readonly star: boolean;
}

export interface Cast extends Node<'cast'> {
  readonly value: Expression;
  /** The type's name in upper case, with one space between words: `DOUBLE PRECISION`. */
  readonly type: string;
  readonly parameters: readonly Expression[];
}

export interface Case extends Node<'case'> {
  readonly operand?: Expression;
  readonly branches: readonly { readonly when: Expression; readonly then: Expression }[];
  readonly otherwise?: Expression;
}

export interface ScalarSubquery extends Node<'subquery'> {
  readonly query: Query;
}

/** A chain of one operator is a single node, so thousands of ORs do not make a deep tree. */
export interface Logical extends Node<'logical'> {
  readonly operator: 'AND' | 'OR';
  readonly operands: readonly Expression[];
}

export interface Not extends Node<'not'> {
  readonly operand: Expression;
}

export interface Comparison extends Node<'comparison'> {
  readonly operator: '=' | '<>' | '<' | '<=' | '>' | '>=';
  readonly left: Expression;
  readonly right: Expression;
}

export interface Between extends Node<'between'> {
  readonly negated: boolean;
  readonly value: Expression;
  readonly low: Expression;
  readonly high: Expression;
}

export interface InList extends Node<'inList'> {
  readonly negated: boolean;
  readonly value: Expression;
  readonly list: readonly Expression[];
}

export interface InQuery extends Node<'inQuery'> {
  readonly negated: boolean;
  readonly value: Expression;
  readonly query: Query;
}

export interface Like extends Node<'like'> {
  readonly negated: boolean;
  readonly operator: 'LIKE' | 'ILIKE';
  readonly value: Expression;
  readonly pattern: Expression;
}

export interface IsNull extends Node<'isNull'> {
  readonly negated: boolean;
  readonly value: Expression;
}

export interface Exists extends Node<'exists'> {
  readonly query: Query;
}
