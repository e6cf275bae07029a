/** Defines the token types that the lexer produces and the grammar consumes. */
import { createToken, type IToken, type TokenType } from 'chevrotain';
import type { Span } from './tree.js';

export const VOCABULARY: TokenType[] = [];

/** `label` is what an error calls the token when it was expected. */
function define(name: string, label: string, ...categories: TokenType[]): TokenType {
  const type = createToken({ name, label, categories });
  VOCABULARY.push(type);
  return type;
}

/** Any token that is accepted where the grammar requires a name. */
export const AnyName = define('AnyName', 'a name');
/** A name that cannot be mistaken for a keyword, and so can be an alias without AS. */
export const PlainName = define('PlainName', 'a name', AnyName);
export const Word = define('Word', 'a name', PlainName);
export const Delimited = define('Delimited', 'a name', PlainName);
export const Numeral = define('Numeral', 'a number');
export const Text = define('Text', 'a string');

export const Open = define('Open', '`(`');
/** The lexer classifies brackets by their contents, so that the grammar never backtracks. */
export const OpenValue = define('OpenValue', '`(`', Open);
export const OpenQuery = define('OpenQuery', 'a subquery in brackets', Open);
export const OpenJoin = define('OpenJoin', '`(`', Open);
export const Close = define('Close', '`)`');
export const OpenIndex = define('OpenIndex', '`[`');
export const CloseIndex = define('CloseIndex', '`]`');
export const DoubleColon = define('DoubleColon', '`::`');
export const Comma = define('Comma', '`,`');
export const Period = define('Period', '`.`');
export const Semicolon = define('Semicolon', '`;`');

export const Comparator = define('Comparator', 'a comparison');
export const Infix = define('Infix', 'an operator');
export const Prefix = define('Prefix', 'a sign');
export const Sign = define('Sign', 'a sign', Infix, Prefix);
export const Asterisk = define('Asterisk', '`*`', Infix);

export const Connective = define('Connective', 'AND or OR');
export const SetOperator = define('SetOperator', 'UNION, INTERSECT or EXCEPT');
export const Quantifier = define('Quantifier', 'DISTINCT or ALL');
export const Direction = define('Direction', 'ASC or DESC');
export const OuterSide = define('OuterSide', 'LEFT, RIGHT or FULL');
export const Matcher = define('Matcher', 'LIKE');
export const Truth = define('Truth', 'TRUE or FALSE');

/** Lists the keywords. Those in the category `AnyName` can also be used as names. */
const KEYWORD_CATEGORIES = {
  ALL: [Quantifier],
  AND: [Connective],
  AS: [],
  ASC: [AnyName, Direction],
  BETWEEN: [AnyName],
  BY: [AnyName],
  CASE: [],
  CAST: [],
  CROSS: [AnyName],
  DESC: [AnyName, Direction],
  DISTINCT: [Quantifier],
  ELSE: [AnyName],
  END: [AnyName],
  EXCEPT: [AnyName, SetOperator],
  EXISTS: [],
  FALSE: [Truth],
  FROM: [],
  FULL: [AnyName, OuterSide],
  GROUP: [AnyName],
  HAVING: [AnyName],
  ILIKE: [AnyName, Matcher],
  IN: [AnyName],
  INNER: [AnyName],
  INTERSECT: [AnyName, SetOperator],
  IS: [AnyName],
  JOIN: [],
  LEFT: [AnyName, OuterSide],
  LIKE: [AnyName, Matcher],
  NATURAL: [AnyName],
  NOT: [],
  NULL: [],
  OFFSET: [AnyName],
  ON: [AnyName],
  OR: [Connective],
  ORDER: [AnyName],
  OUTER: [AnyName],
  RIGHT: [AnyName, OuterSide],
  SELECT: [],
  THEN: [AnyName],
  TOP: [],
  TRUE: [Truth],
  UNION: [AnyName, SetOperator],
  USING: [AnyName],
  WHEN: [],
  WHERE: [],
  WITH: [AnyName],
};

export const KEYWORDS: ReadonlyMap<string, TokenType> = new Map(
  Object.entries(KEYWORD_CATEGORIES).map(([word, categories]) => [
    word,
    define(word, word, ...categories),
  ]),
);

export const Keyword = Object.fromEntries(KEYWORDS) as Record<
  keyof typeof KEYWORD_CATEGORIES,
  TokenType
>;

/** The lexer turns the word `limit` into this token only where a name would make no sense. */
export const Limit = define('Limit', 'LIMIT');

/** The lexer turns the word `array` into this token only before `[`. */
export const ArrayKeyword = define('ArrayKeyword', 'ARRAY');

/** These words are keywords only in one position each, and are ordinary names everywhere else. */
export const CONTEXTUAL_KEYWORDS = ['LIMIT', 'TABLESAMPLE', 'BERNOULLI', 'SYSTEM', 'REPEATABLE'];

export function isWord(token: IToken | undefined, word: string): boolean {
  return token?.tokenType === Word && token.image.toUpperCase() === word;
}

export function spanOf(token: IToken): Span {
  return { start: token.startOffset, end: token.startOffset + token.image.length };
}
