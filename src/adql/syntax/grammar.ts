/**
 * Parses tokens into a syntax tree. It accepts ADQL 2.1 (Appendix A) and our extensions, with one
 * token of lookahead and no backtracking. Values and conditions are one kind of expression here,
 * and `strict.ts` checks the result against the standard.
 * Chevrotain runs each rule once on dummy values to learn the grammar. Code that inspects a value
 * or has a side effect is therefore wrapped in ACTION, which that run skips.
 */
import {
  EmbeddedActionsParser,
  type IParserErrorMessageProvider,
  type IToken,
  tokenMatcher,
} from 'chevrotain';
import { explainToken } from './hints.js';
import { booleanOf, countOf, identifierOf, numberOf, stringOf } from './leaves.js';
import { group, type Link, type Operand } from './precedence.js';
import { Source } from './source.js';
import { isAggregate } from './standard-functions.js';
import * as T from './tokens.js';
import { isWord, Keyword as K, spanOf } from './tokens.js';
import type * as Tree from './tree.js';
import type { Expression, Identifier, Query, QueryBody, Span, TableReference } from './tree.js';

type Rule<Result, Args extends unknown[] = []> = (...args: Args) => Result;

/** `catalog.schema.table` */
const TABLE_NAME_PARTS = 3;
const NO_SOURCE = new Source('', 0);

/** Makes Chevrotain report only what it expected. `explainToken` writes the full message. */
const EXPECTATIONS: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.LABEL!,
  buildNoViableAltMessage: ({ customUserDescription }) => customUserDescription!,
  buildEarlyExitMessage: ({ customUserDescription }) => customUserDescription!,
  buildNotAllInputParsedMessage: () => '',
};

export class Grammar extends EmbeddedActionsParser {
  private source = NO_SOURCE;
  private depth = 0;

  constructor() {
    super(T.VOCABULARY, {
      maxLookahead: 1,
      skipValidations: true,
      errorMessageProvider: EXPECTATIONS,
    });
    this.performSelfAnalysis();
  }

  read(source: Source, tokens: IToken[]): Query {
    [this.source, this.input, this.depth] = [source, tokens, 0];
    try {
      const query = this.statement();
      const [error] = this.errors;
      if (error === undefined) return query;
      const at = tokens.indexOf(error.token);
      throw explainToken(source, tokens, at === -1 ? tokens.length : at, error.message);
    } finally {
      [this.source, this.input] = [NO_SOURCE, []];
    }
  }

  private statement: Rule<Query> = this.rule('statement', () => {
    const query = this.SUBRULE(this.query);
    this.OPTION(() => this.extension('a final `;`', this.CONSUME(T.Semicolon)));
    return query;
  });

  /** `[WITH <with_query>, ...] <query_set_expression> [ORDER BY ...] [LIMIT n] [OFFSET n]` */
  private query: Rule<Query> = this.rule('query', () => {
    const start = this.start();
    const named: Tree.WithQuery[] = [];
    this.OPTION(() => {
      this.CONSUME(K.WITH);
      named.push(this.SUBRULE(this.withQuery));
      this.MANY(() => this.CONSUME(T.Comma) && named.push(this.SUBRULE1(this.withQuery)));
    });
    const body = this.SUBRULE(this.setExpression);
    const orderBy: Tree.OrderTerm[] = [];
    this.OPTION1(() => {
      this.CONSUME(K.ORDER);
      this.CONSUME(K.BY);
      orderBy.push(this.SUBRULE(this.orderTerm));
      this.MANY1(() => this.CONSUME1(T.Comma) && orderBy.push(this.SUBRULE1(this.orderTerm)));
    });
    const before = this.OPTION2(() => this.SUBRULE(this.limitClause));
    const offset = this.OPTION3(() => this.CONSUME(K.OFFSET) && this.SUBRULE(this.count));
    // PostgreSQL accepts the two clauses in either order.
    const after = this.OPTION4({
      GATE: () => before === undefined,
      DEF: () => this.SUBRULE1(this.limitClause),
    });
    const span = this.spanFrom(start);
    return { kind: 'query', with: named, body, orderBy, ...(before ?? after), offset, span };
  });

  /** `LIMIT (<unsigned_decimal> | ALL)` */
  private limitClause: Rule<Pick<Query, 'limit'>> = this.rule('limitClause', () => {
    const keyword = this.CONSUME(T.Limit);
    this.extension('LIMIT', keyword, 'Write `SELECT TOP 10 ...`.');
    return this.OR<Pick<Query, 'limit'>>([
      { ALT: () => ({ limit: this.SUBRULE(this.count) }) },
      // The lexer has checked that this word is ALL.
      { ALT: () => this.CONSUME(T.Word) && {} },
    ]);
  });

  /** `<query_name> [(<column_name_list>)] AS (<select_expression>)` */
  private withQuery: Rule<Tree.WithQuery> = this.rule('withQuery', () => {
    const start = this.start();
    const name = this.SUBRULE(this.identifier);
    const columns = this.OPTION(() => this.SUBRULE(this.columnList));
    this.CONSUME(K.AS);
    const query = this.SUBRULE(this.bracketedQuery);
    return { kind: 'withQuery', name, columns, query, span: this.spanFrom(start) };
  });

  /** `<query_set_primary> {(UNION | EXCEPT | INTERSECT) [ALL] <query_set_primary>}...` */
  private setExpression: Rule<QueryBody> = this.rule('setExpression', () => {
    const first = this.SUBRULE(this.setPrimary);
    const links: (Link<QueryBody> & Pick<Tree.SetOperation, 'operator' | 'all'>)[] = [];
    this.MANY(() => {
      const operator = wordOf<Tree.SetOperation['operator']>(this.CONSUME(T.SetOperator));
      const quantifier = this.OPTION(() => this.CONSUME(T.Quantifier));
      if (quantifier?.tokenType === K.DISTINCT) this.extension('DISTINCT here', quantifier);
      const all = quantifier?.tokenType === K.ALL;
      this.limit(links.push({ operator, all, right: this.SUBRULE1(this.setPrimary) }));
    });
    return this.ACTION(() =>
      group(first, links, (left, { operator, all }, right, span): QueryBody => {
        return { kind: 'setOperation', operator, all, left, right, span };
      }),
    );
  });

  /** `<select_query> | (<select_expression>)` */
  private setPrimary: Rule<Operand<QueryBody>> = this.rule('setPrimary', () => {
    const start = this.start();
    const node = this.OR<QueryBody>({
      ERR_MSG: 'SELECT',
      DEF: [
        { ALT: () => this.SUBRULE(this.select) },
        { ALT: () => this.SUBRULE(this.bracketedQuery) },
      ],
    });
    return { node, span: this.spanFrom(start) };
  });

  private bracketedQuery: Rule<Query> = this.rule('bracketedQuery', () => {
    this.CONSUME(T.Open);
    const query = this.SUBRULE(this.query);
    this.CONSUME(T.Close);
    return query;
  });

  /** `(<select_expression> | <joined_table>)` */
  private subquery: Rule<Query> = this.rule('subquery', () =>
    this.OR({
      ERR_MSG: 'a subquery in brackets',
      DEF: [
        { ALT: () => selectAllFrom(this.SUBRULE(this.bracketedJoin)) },
        { ALT: () => this.SUBRULE(this.bracketedQuery) },
      ],
    }),
  );

  /** `SELECT [DISTINCT | ALL] [TOP n] <select_list> [FROM] [WHERE] [GROUP BY] [HAVING]` */
  private select: Rule<Tree.Select> = this.rule('select', () => {
    const start = this.CONSUME(K.SELECT).startOffset;
    const distinct = this.OPTION(() => this.CONSUME(T.Quantifier))?.tokenType === K.DISTINCT;
    const top = this.OPTION1(() => this.CONSUME(K.TOP) && this.SUBRULE(this.count));
    const items = [this.SUBRULE(this.selectItem)];
    this.MANY(() => this.CONSUME(T.Comma) && items.push(this.SUBRULE1(this.selectItem)));
    const from = this.OPTION5(() => this.SUBRULE(this.fromClause)) ?? [];
    const where = this.OPTION2(() => this.CONSUME(K.WHERE) && this.SUBRULE(this.expression));
    const groupBy =
      this.OPTION3(() => this.CONSUME(K.GROUP) && this.CONSUME(K.BY) && this.SUBRULE(this.list)) ??
      [];
    const having = this.OPTION4(() => this.CONSUME(K.HAVING) && this.SUBRULE1(this.expression));
    const span = this.spanFrom(start);
    return { kind: 'select', distinct, top, items, from, where, groupBy, having, span };
  });

  /** `FROM <table_reference>, ...` */
  private fromClause: Rule<TableReference[]> = this.rule('fromClause', () => {
    this.CONSUME(K.FROM);
    const from = [this.SUBRULE(this.tableReference)];
    this.MANY(() => {
      this.CONSUME(T.Comma);
      // The checker and PostgreSQL both treat a list of tables as a chain of joins.
      this.limit(from.push(this.SUBRULE1(this.tableReference)));
    });
    return from;
  });

  /** `<unsigned_decimal>`, after TOP, LIMIT or OFFSET */
  private count: Rule<bigint> = this.rule('count', () => {
    const token = this.CONSUME(T.Numeral);
    return this.ACTION(() => countOf(token, this.source));
  });

  /** `[<qualifier>.]* | <value_expression> [[AS] <column_name>]` */
  private selectItem: Rule<Tree.SelectItem> = this.rule('selectItem', () => {
    const all = this.OPTION({
      GATE: () => this.isAtAllColumns(),
      DEF: () => this.SUBRULE(this.allColumns),
    });
    if (all !== undefined && !this.RECORDING_PHASE) return all;
    const start = this.start();
    const value = this.SUBRULE(this.expression);
    const alias = this.OPTION1(() => this.SUBRULE(this.alias));
    return { kind: 'derivedColumn', value, alias, span: this.spanFrom(start) };
  });

  private allColumns: Rule<Tree.AllColumns> = this.rule('allColumns', () => {
    const start = this.start();
    const qualifier: Identifier[] = [];
    this.MANY(() => qualifier.push(this.SUBRULE(this.identifier)) && this.CONSUME(T.Period));
    this.CONSUME(T.Asterisk);
    this.checkTableName(qualifier);
    return { kind: 'allColumns', qualifier, span: this.spanFrom(start) };
  });

  /** `[AS] <identifier>`. The lexer has already turned any word after AS into a name. */
  private alias: Rule<Identifier> = this.rule('alias', () => {
    this.OPTION(() => this.CONSUME(K.AS));
    return identifierOf(this.CONSUME(T.PlainName));
  });

  /** `<order_by_expression> [ASC | DESC]` */
  private orderTerm: Rule<Tree.OrderTerm> = this.rule('orderTerm', () => {
    const start = this.start();
    const value = this.SUBRULE(this.expression);
    const descending = this.OPTION(() => this.CONSUME(T.Direction))?.tokenType === K.DESC;
    return { kind: 'orderTerm', value, descending, span: this.spanFrom(start) };
  });

  /** `<table_primary> [<join>]...` */
  private tableReference: Rule<TableReference> = this.rule('tableReference', () => {
    const start = this.start();
    this.limit(++this.depth);
    let table = this.SUBRULE(this.tablePrimary);
    let joins = 0;
    this.MANY(() => {
      table = this.SUBRULE(this.join, { ARGS: [table, start] });
      this.limit(++joins);
    });
    this.depth--;
    return table;
  });

  /**
   * `[NATURAL] [<join_type>] JOIN <table_reference> [ON ... | USING (...)]`. As in SQL, the joins
   * that come before this join's condition become part of its right side.
   */
  private join: Rule<Tree.Join, [TableReference, number]> = this.rule('join', (left, start) => {
    const natural = this.OPTION(() => this.CONSUME(K.NATURAL)) !== undefined;
    const type = this.OPTION1(() => this.SUBRULE(this.joinType)) ?? 'INNER';
    const keyword = this.CONSUME(K.JOIN);
    const needsCondition = !natural && type !== 'CROSS';
    const right = this.OR({
      ERR_MSG: 'a table',
      DEF: [
        { GATE: () => needsCondition, ALT: () => this.SUBRULE(this.tableReference) },
        { ALT: () => this.SUBRULE(this.tablePrimary) },
      ],
    });
    const on = this.OPTION2({
      GATE: () => needsCondition,
      DEF: () => this.CONSUME(K.ON) && this.SUBRULE(this.expression),
    });
    const using = this.OPTION3({
      GATE: () => needsCondition && on === undefined,
      DEF: () => this.CONSUME(K.USING) && this.SUBRULE(this.columnList),
    });
    if (natural && type === 'CROSS') {
      this.refuse('A join cannot be NATURAL and CROSS', keyword, 'Leave out one of the two.');
    }
    const span = this.spanFrom(start);
    const join: Tree.Join = { kind: 'join', type, natural, left, right, on, using, span };
    if (!needsCondition || on !== undefined || using !== undefined) return join;
    this.extension('a join without a condition', keyword, 'Add ON or USING after the table.');
    return this.ACTION(() => this.joinFromLeft(join));
  });

  /** `INNER | CROSS | (LEFT | RIGHT | FULL) [OUTER]` */
  private joinType: Rule<Tree.Join['type']> = this.rule('joinType', () => {
    const token = this.OR([
      { ALT: () => this.CONSUME(K.INNER) },
      { ALT: () => this.CONSUME(K.CROSS) },
      {
        ALT: () => {
          const side = this.CONSUME(T.OuterSide);
          this.OPTION(() => this.CONSUME(K.OUTER));
          return side;
        },
      },
    ]);
    return this.ACTION(() => wordOf<Tree.Join['type']>(token));
  });

  /** `<table_name> [[AS] name] [TABLESAMPLE] | <table_subquery> [AS] name | (<joined_table>)` */
  private tablePrimary: Rule<TableReference> = this.rule('tablePrimary', () => {
    const first = this.LA(1);
    const table = this.OR<Identifier[] | TableReference | Query>({
      ERR_MSG: 'a table',
      DEF: [
        { ALT: () => this.SUBRULE(this.qualifiedName) },
        { ALT: () => this.SUBRULE(this.bracketedJoin) },
        { ALT: () => this.SUBRULE(this.bracketedQuery) },
      ],
    });
    const alias = this.OPTION({
      GATE: () => !this.isAtSample(),
      DEF: () => this.SUBRULE(this.alias),
    });
    const sample = this.OPTION1({
      GATE: () => this.isAtSample(),
      DEF: () => this.SUBRULE(this.tableSample),
    });
    const span = this.spanFrom(first.startOffset);
    if (Array.isArray(table)) {
      this.checkTableName(table);
      return { kind: 'namedTable', name: table, alias, ...(sample && { sample }), span };
    }
    if (sample !== undefined && !this.RECORDING_PHASE) {
      const hint = 'Write it inside the brackets, after the name of a table.';
      throw this.source.error('A subquery or join cannot take TABLESAMPLE', sample.span, hint);
    }
    if (alias !== undefined) {
      const query = table.kind === 'query' ? table : selectAllFrom(table);
      return { kind: 'derivedTable', query, alias, span };
    }
    if (table.kind !== 'query') return table;
    const hint = 'Add one after its closing bracket, as in `(SELECT ...) AS t`.';
    throw this.source.error('A subquery in FROM needs a name', span, hint);
  });

  /** `TABLESAMPLE [SYSTEM | BERNOULLI] (percent) [REPEATABLE (seed)]` */
  private tableSample: Rule<Tree.TableSample> = this.rule('tableSample', () => {
    const start = this.CONSUME(T.Word).startOffset;
    const word = this.OPTION(() => this.CONSUME1(T.Word));
    const method = this.ACTION(() => word && wordOf<'SYSTEM' | 'BERNOULLI'>(word));
    if (word && method !== 'SYSTEM' && method !== 'BERNOULLI') {
      this.refuse('This is not a sampling method', word, 'Use SYSTEM or BERNOULLI.');
    }
    const percent = this.SUBRULE(this.bracketedValue);
    const seed = this.OPTION1({
      GATE: () => isWord(this.LA(1), 'REPEATABLE'),
      DEF: () => this.CONSUME2(T.Word) && this.SUBRULE1(this.bracketedValue),
    });
    return { kind: 'tableSample', method, percent, seed, span: this.spanFrom(start) };
  });

  private bracketedJoin: Rule<TableReference> = this.rule('bracketedJoin', () => {
    this.CONSUME(T.OpenJoin);
    const table = this.SUBRULE(this.tableReference);
    this.CONSUME(T.Close);
    this.ACTION(() => this.source.bracketed.add(table));
    return table;
  });

  /** `(<column_name>, ...)` */
  private columnList: Rule<Identifier[]> = this.rule('columnList', () => {
    this.CONSUME(T.Open);
    const names = [this.SUBRULE(this.identifier)];
    this.MANY(() => this.CONSUME(T.Comma) && names.push(this.SUBRULE1(this.identifier)));
    this.CONSUME(T.Close);
    return names;
  });

  /** `<search_condition>` or `<value_expression>`: predicates joined by AND and OR. */
  private expression: Rule<Expression> = this.rule('expression', () => {
    const start = this.start();
    this.limit(++this.depth);
    const alternatives: Expression[] = [];
    let terms = [this.SUBRULE(this.predicate)];
    let termsStart = start;
    this.MANY(() => {
      const span = this.spanFrom(termsStart);
      if (this.CONSUME(T.Connective).tokenType === K.OR) {
        alternatives.push(logical('AND', terms, span));
        [terms, termsStart] = [[], this.start()];
      }
      terms.push(this.SUBRULE1(this.predicate));
    });
    alternatives.push(logical('AND', terms, this.spanFrom(termsStart)));
    this.depth--;
    return logical('OR', alternatives, this.spanFrom(start));
  });

  /** `[NOT]... <value_expression> [the rest of a <predicate>]` */
  private predicate: Rule<Expression> = this.rule('predicate', () => {
    const negations: IToken[] = [];
    this.MANY(() => this.limit(negations.push(this.CONSUME(K.NOT))));
    const start = this.start();
    const value = this.SUBRULE(this.value);
    const predicate = this.OPTION(() => this.SUBRULE(this.test, { ARGS: [value, start] }));
    return negations.reduceRight<Expression>(
      (operand, { startOffset }) => ({ kind: 'not', operand, span: this.spanFrom(startOffset) }),
      predicate ?? value,
    );
  });

  /** `<comp_op> <value_expression> | IS [NOT] NULL | [NOT] (BETWEEN | IN | LIKE) ...` */
  private test: Rule<Expression, [Expression, number]> = this.rule('test', (value, start) =>
    this.OR<Expression>([
      {
        ALT: () => {
          const { image } = this.CONSUME(T.Comparator);
          const operator = (image === '!=' ? '<>' : image) as Tree.Comparison['operator'];
          const right = this.SUBRULE(this.value);
          return { kind: 'comparison', operator, left: value, right, span: this.spanFrom(start) };
        },
      },
      {
        ALT: () => {
          this.CONSUME(K.IS);
          const negated = this.OPTION(() => this.CONSUME(K.NOT)) !== undefined;
          this.CONSUME(K.NULL);
          return { kind: 'isNull', negated, value, span: this.spanFrom(start) };
        },
      },
      { ALT: () => this.SUBRULE(this.negatableTest, { ARGS: [value, start] }) },
    ]),
  );

  private negatableTest: Rule<Expression, [Expression, number]> = this.rule(
    'negatableTest',
    (value, start) => {
      const negated = this.OPTION(() => this.CONSUME(K.NOT)) !== undefined;
      const between = (): Expression => {
        this.CONSUME(K.BETWEEN);
        const low = this.SUBRULE(this.value);
        this.CONSUME(K.AND);
        const high = this.SUBRULE1(this.value);
        return { kind: 'between', negated, value, low, high, span: this.spanFrom(start) };
      };
      const like = (): Expression => {
        const operator = wordOf<Tree.Like['operator']>(this.CONSUME(T.Matcher));
        const pattern = this.SUBRULE2(this.value);
        return { kind: 'like', negated, operator, value, pattern, span: this.spanFrom(start) };
      };
      const member = (): Expression => {
        this.CONSUME(K.IN);
        const set = this.SUBRULE(this.inValue);
        const span = this.spanFrom(start);
        return Array.isArray(set)
          ? { kind: 'inList', negated, value, list: set, span }
          : { kind: 'inQuery', negated, value, query: set, span };
      };
      const DEF = [{ ALT: between }, { ALT: like }, { ALT: member }];
      return this.OR({ ERR_MSG: 'BETWEEN, IN or LIKE', DEF });
    },
  );

  /** `(<in_value_list>) | <table_subquery>` */
  private inValue: Rule<Expression[] | Query> = this.rule('inValue', () =>
    this.OR<Expression[] | Query>({
      ERR_MSG: 'a list or subquery in brackets',
      DEF: [
        {
          GATE: () => this.LA(1).tokenType === T.OpenValue,
          ALT: () => this.SUBRULE(this.bracketedList),
        },
        { ALT: () => this.SUBRULE(this.subquery) },
      ],
    }),
  );

  private bracketedList: Rule<Expression[]> = this.rule('bracketedList', () => {
    this.CONSUME(T.Open);
    const list = this.SUBRULE(this.list);
    this.CONSUME(T.Close);
    return list;
  });

  private list: Rule<Expression[]> = this.rule('list', () => {
    const list = [this.SUBRULE(this.expression)];
    this.MANY(() => this.CONSUME(T.Comma) && list.push(this.SUBRULE1(this.expression)));
    return list;
  });

  /** `<factor> {operator <factor>}...` */
  private value: Rule<Expression> = this.rule('value', () => {
    const first = this.SUBRULE(this.factor);
    const links: (Link<Expression> & Pick<Tree.Binary, 'operator'>)[] = [];
    this.MANY(() => {
      const operator = this.CONSUME(T.Infix).image as Tree.Binary['operator'];
      this.limit(links.push({ operator, right: this.SUBRULE1(this.factor) }));
    });
    if (links.length === 0) return first.node;
    return this.ACTION(() =>
      group(first, links, (left, { operator }, right, span): Expression => {
        return { kind: 'binary', operator, left, right, span };
      }),
    );
  });

  /** `[<sign>]... <value_expression_primary>`, followed by any indexes in square brackets */
  private factor: Rule<Operand<Expression>> = this.rule('factor', () => {
    const start = this.start();
    const signs: IToken[] = [];
    this.MANY(() => this.limit(signs.push(this.CONSUME(T.Prefix))));
    const primaryStart = this.start();
    let node = this.OR(this.primaries);
    let indexes = 0;
    this.MANY1(() => {
      this.CONSUME(T.OpenIndex);
      this.limit(++indexes);
      const index = this.SUBRULE(this.expression);
      this.CONSUME(T.CloseIndex);
      node = { kind: 'subscript', array: node, index, span: this.spanFrom(primaryStart) };
    });
    for (const { image, startOffset } of signs.reverse()) {
      const operator = image as Tree.Signed['operator'];
      node = { kind: 'signed', operator, operand: node, span: this.spanFrom(startOffset) };
    }
    return { node, span: this.spanFrom(start) };
  });

  /**
   * The alternatives of `<value_expression_primary>`. They are built once, as every value uses
   * them.
   */
  private primaries: { ERR_MSG: string; DEF: { ALT: () => Expression }[] } = {
    ERR_MSG: 'a value',
    DEF: [
      { ALT: () => this.SUBRULE(this.columnOrCall) },
      { ALT: () => numberOf(this.CONSUME(T.Numeral), this.source) },
      { ALT: () => this.SUBRULE(this.string) },
      { ALT: () => booleanOf(this.CONSUME(T.Truth)) },
      { ALT: () => ({ kind: 'null', span: spanOf(this.CONSUME(K.NULL)) }) },
      { ALT: () => this.SUBRULE(this.array) },
      { ALT: () => this.SUBRULE(this.cast) },
      { ALT: () => this.SUBRULE(this.case) },
      { ALT: () => this.SUBRULE(this.exists) },
      { ALT: () => this.SUBRULE(this.bracketedValue) },
      {
        ALT: () => {
          const start = this.CONSUME(T.OpenQuery).startOffset;
          const query = this.SUBRULE(this.query);
          this.CONSUME1(T.Close);
          return { kind: 'subquery', query, span: this.spanFrom(start) };
        },
      },
    ],
  };

  private bracketedValue: Rule<Expression> = this.rule('bracketedValue', () => {
    this.CONSUME(T.OpenValue);
    const inner = this.SUBRULE(this.expression);
    this.CONSUME(T.Close);
    this.ACTION(() => this.source.bracketed.add(inner));
    return inner;
  });

  /** `<character_string_literal>`. ADQL 2.0 joins strings that follow one another. PostgreSQL's `'text'::type` is read as a CAST. */
  private string: Rule<Expression> = this.rule('string', () => {
    const first = this.CONSUME(T.Text);
    let value = stringOf(first);
    this.MANY(() => {
      const next = this.CONSUME1(T.Text);
      this.extension('two strings without `||` or a comma between them', next);
      value += stringOf(next);
    });
    const literal = { kind: 'string', value, span: this.spanFrom(first.startOffset) } as const;
    const word = this.OPTION(() => {
      this.extension('`::`', this.CONSUME(T.DoubleColon), 'Use CAST(value AS type).');
      return this.CONSUME(T.Word, { ERR_MSG: 'a type' });
    });
    if (word === undefined || this.RECORDING_PHASE) return literal;
    const span = this.spanFrom(first.startOffset);
    return { kind: 'cast', value: literal, type: wordOf(word), parameters: [], span };
  });

  /** PostgreSQL's `ARRAY[<value_expression>, ...]` is read as a call of the function ARRAY. */
  private array: Rule<Expression> = this.rule('array', () => {
    const keyword = this.CONSUME(T.ArrayKeyword);
    this.extension('ARRAY[...]', keyword);
    this.CONSUME(T.OpenIndex);
    const args = this.SUBRULE(this.list);
    this.CONSUME(T.CloseIndex);
    const span = this.spanFrom(keyword.startOffset);
    return { kind: 'call', name: keyword.image, args, distinct: false, star: false, span };
  });

  /** `[<qualifier>.]<column_name> | name(...)` */
  private columnOrCall: Rule<Expression> = this.rule('columnOrCall', () => {
    const first = this.LA(1);
    const qualifier = this.SUBRULE(this.qualifiedName);
    const call = this.OPTION(() => this.SUBRULE(this.call, { ARGS: [first] }));
    if (call !== undefined) return call;
    const name = qualifier.pop()!;
    this.checkTableName(qualifier);
    return { kind: 'column', qualifier, name, span: this.spanFrom(first.startOffset) };
  });

  /** What follows a function's name: `([DISTINCT | ALL] <value_expression>, ...)`, `()` or `(*)` */
  private call: Rule<Expression, [IToken]> = this.rule('call', (callee) => {
    this.ACTION(() => this.checkCallee(callee));
    this.CONSUME(T.Open);
    const quantifier = this.OPTION(() => this.CONSUME(T.Quantifier));
    const asterisk = this.OPTION1({
      GATE: () => quantifier === undefined,
      DEF: () => this.CONSUME(T.Asterisk),
    });
    const isEmpty = asterisk !== undefined || (!quantifier && this.LA(1).tokenType === T.Close);
    const args = isEmpty && !this.RECORDING_PHASE ? [] : this.SUBRULE(this.list);
    this.CONSUME(T.Close);
    return this.ACTION(() => {
      const name = callee.image;
      if (asterisk && name.toUpperCase() !== 'COUNT') {
        this.refuse('Only COUNT takes `*`', asterisk, 'Name a column.');
      }
      if (quantifier && !isAggregate(name)) this.extension('DISTINCT or ALL here', quantifier);
      const distinct = quantifier?.tokenType === K.DISTINCT;
      const span = this.spanFrom(callee.startOffset);
      return { kind: 'call', name, args, distinct, star: asterisk !== undefined, span };
    });
  });

  /** `CAST(<value_expression> AS word... [(parameter, ...)])` */
  private cast: Rule<Expression> = this.rule('cast', () => {
    const start = this.CONSUME(K.CAST).startOffset;
    this.CONSUME(T.Open);
    const value = this.SUBRULE(this.expression);
    this.CONSUME(K.AS);
    const words = [this.CONSUME(T.Word, { ERR_MSG: 'a type' })];
    this.MANY({
      GATE: () => this.LA(1).tokenType !== T.Delimited,
      DEF: () => words.push(this.CONSUME(T.AnyName)),
    });
    const parameters = this.OPTION(() => this.SUBRULE(this.bracketedList)) ?? [];
    this.CONSUME(T.Close);
    const type = words.map(wordOf).join(' ');
    return { kind: 'cast', value, type, parameters, span: this.spanFrom(start) };
  });

  /** `CASE [operand] {WHEN ... THEN ...}... [ELSE ...] END` */
  private case: Rule<Expression> = this.rule('case', () => {
    const start = this.CONSUME(K.CASE).startOffset;
    const operand = this.OPTION(() => this.SUBRULE(this.expression));
    const branches: Tree.Case['branches'][number][] = [];
    this.AT_LEAST_ONE({
      ERR_MSG: 'WHEN',
      DEF: () => {
        const when = this.CONSUME(K.WHEN) && this.SUBRULE1(this.expression);
        branches.push({ when, then: this.CONSUME(K.THEN) && this.SUBRULE2(this.expression) });
      },
    });
    const otherwise = this.OPTION1(() => this.CONSUME(K.ELSE) && this.SUBRULE3(this.expression));
    this.CONSUME(K.END);
    return { kind: 'case', operand, branches, otherwise, span: this.spanFrom(start) };
  });

  /** `EXISTS <table_subquery>` */
  private exists: Rule<Expression> = this.rule('exists', () => {
    const start = this.CONSUME(K.EXISTS).startOffset;
    return { kind: 'exists', query: this.SUBRULE(this.subquery), span: this.spanFrom(start) };
  });

  /** `<identifier> {.<identifier>}...` */
  private qualifiedName: Rule<Identifier[]> = this.rule('qualifiedName', () => {
    const parts = [identifierOf(this.CONSUME(T.AnyName))];
    this.MANY(() => this.CONSUME(T.Period) && parts.push(identifierOf(this.CONSUME1(T.AnyName))));
    return parts;
  });

  private identifier: Rule<Identifier> = this.rule('identifier', () =>
    identifierOf(this.CONSUME(T.AnyName)),
  );

  /**
   * Calls RULE with the types of the rule's declaration, which keeps the `kind` of a node exact.
   */
  private rule<Result, Args extends unknown[]>(
    name: string,
    body: NoInfer<Rule<Result, Args>>,
  ): Rule<Result, Args> {
    return this.RULE(name, body);
  }

  private isAtAllColumns(): boolean {
    let at = 1;
    while (tokenMatcher(this.LA(at), T.AnyName) && this.LA(at + 1).tokenType === T.Period) at += 2;
    return this.LA(at).tokenType === T.Asterisk;
  }

  /** Without the bracket that must follow, `tablesample` is a table's alias. */
  private isAtSample(): boolean {
    if (!isWord(this.LA(1), 'TABLESAMPLE')) return false;
    return tokenMatcher(this.LA(this.LA(2).tokenType === T.Word ? 3 : 2), T.Open);
  }

  /**
   * Regroups a join that turned out to have no condition, so that the joins after it are not part of
   * its right side. As in MySQL, `a JOIN b JOIN c ON a.x = c.x` means `(a JOIN b) JOIN c ON ...`.
   */
  private joinFromLeft(join: Tree.Join): Tree.Join {
    const { right, span } = join;
    if (right.kind !== 'join' || this.source.bracketed.has(right)) return join;
    const innerSpan = { start: span.start, end: right.left.span.end };
    const left = this.joinFromLeft({ ...join, right: right.left, span: innerSpan });
    return { ...right, left, span };
  }

  private checkCallee(callee: IToken): void {
    if (callee !== this.LA(0) || callee.tokenType !== T.Word) {
      const hint = 'A function has a plain name: no keyword, no quotes and no schema.';
      this.refuse('This cannot be called as a function', callee, hint);
    }
  }

  private checkTableName(parts: readonly Identifier[]): void {
    const extra = parts[TABLE_NAME_PARTS];
    if (extra === undefined) return;
    const hint = 'A table is at most `catalog.schema.table`.';
    throw this.source.error('This name has too many parts', extra.span, hint);
  }

  private start(): number {
    return this.LA(1).startOffset;
  }

  /** Returns the span from `start` to the end of the last token read. */
  private spanFrom(start: number): Span {
    const last = this.LA(0);
    return { start, end: last.startOffset + last.image.length };
  }

  /** Throws as soon as the nesting, or a chain that will become nested, exceeds the limit. */
  private limit(levels: number): void {
    if (levels > this.source.maxDepth && !this.RECORDING_PHASE) {
      throw this.source.tooDeep(spanOf(this.LA(0)));
    }
  }

  private refuse(reason: string, token: IToken, hint: string): void {
    if (!this.RECORDING_PHASE) throw this.source.error(reason, spanOf(token), hint);
  }

  private extension(what: string, token: IToken, hint?: string): void {
    if (!this.RECORDING_PHASE) this.source.noteExtension(what, spanOf(token), hint);
  }
}

function wordOf<Word extends string>(token: IToken): Word {
  return token.image.toUpperCase() as Word;
}

function logical(operator: 'AND' | 'OR', operands: Expression[], span: Span): Expression {
  return operands.length === 1 ? operands[0]! : { kind: 'logical', operator, operands, span };
}

/** Builds `SELECT * FROM table`, which is what a joined table means in place of a subquery. */
function selectAllFrom(table: TableReference): Query {
  const { span } = table;
  const items = [{ kind: 'allColumns', qualifier: [], span }] as const;
  const body = {
    kind: 'select',
    distinct: false,
    items,
    from: [table],
    groupBy: [],
    span,
  } as const;
  return { kind: 'query', with: [], body, orderBy: [], span };
}
