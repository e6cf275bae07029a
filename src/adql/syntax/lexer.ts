/**
 * Splits query text into tokens (ADQL 2.1, section 2.1). Chevrotain's own lexer is not used,
 * because a token's kind depends on its neighbours here, and because excessive nesting should stop
 * the scan at once.
 */
import { type IToken, tokenMatcher, type TokenType } from 'chevrotain';
import { quote } from '../../base/quote.js';
import { explainCharacter } from './hints.js';
import type { Source } from './source.js';
import * as T from './tokens.js';
import { isWord, Keyword, KEYWORDS, spanOf } from './tokens.js';

/** Allows a list of 250,000 ids. A query of this size takes about a second and 100 MB to parse. */
const MAX_TOKENS = 501_000;

const SEPARATOR = /[ \t\r\n\f]+|--[^\r\n]*/y;
/** Matches block comments, and the no-break and other spaces that pasted text brings along. */
const LENIENT_SEPARATOR = /[\s\u200b]+|\/\*[^]*?\*\//y;
const WORD = /[A-Za-z_]\w*/y;
const NUMERAL = /0x[\da-f]+|(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/iy;
const SYMBOL = /<[>=]?|>=?|!=|\|\|?|\/(?!\*)|[()[\],.;=+*%&^~-]/y;

const SYMBOLS = new Map(
  Object.entries({
    '(': T.OpenValue,
    ')': T.Close,
    '[': T.OpenIndex,
    ']': T.CloseIndex,
    ',': T.Comma,
    '.': T.Period,
    ';': T.Semicolon,
    '*': T.Asterisk,
    '~': T.Prefix,
    '+ -': T.Sign,
    '/ % || & | ^': T.Infix,
    '= <> != < <= > >=': T.Comparator,
  }).flatMap(([images, type]) => images.split(' ').map((image) => [image, type] as const)),
);

export function tokenize(source: Source): IToken[] {
  const tokens = scan(source);
  tokens.forEach((token, at) => {
    if (startsLimitClause(tokens, at)) retype(token, T.Limit);
    if (startsArray(tokens, at)) retype(token, T.ArrayKeyword);
    source.hasCaret ||= token.image === '^';
  });
  let afterCase = false;
  tokens.forEach((token, at) => {
    const isStrayWhen = token.tokenType === Keyword.WHEN && !afterCase;
    if (isStrayWhen || isKeywordUsedAsName(tokens, at)) retype(token, T.Word);
    afterCase ||= token.tokenType === Keyword.CASE;
  });
  classifyBrackets(tokens);
  return tokens;
}

function scan(source: Source): IToken[] {
  const tokens: IToken[] = [];
  let depth = 0;
  for (let at = skipSeparators(source, 0); at < source.text.length;) {
    const token = readToken(source, at, tokens.at(-1));
    if (token.tokenType === T.Close) depth--;
    if (token.tokenType === T.OpenValue && ++depth > source.maxDepth) {
      throw source.tooDeep(spanOf(token));
    }
    if (tokens.push(token) > MAX_TOKENS)
      throw source.tooLong(`${MAX_TOKENS} tokens`, spanOf(token));
    at = skipSeparators(source, at + token.image.length);
  }
  return tokens;
}

function skipSeparators(source: Source, from: number): number {
  for (let at = from; ;) {
    const standard = match(SEPARATOR, source.text, at);
    const separator = standard ?? match(LENIENT_SEPARATOR, source.text, at);
    if (separator === undefined) return at;
    if (standard === undefined) {
      const what = separator.startsWith('/') ? '`/* */` comments' : 'this kind of space';
      source.noteExtension(what, { start: at, end: at + separator.length });
    }
    at += separator.length;
  }
}

function readToken(source: Source, at: number, previous: IToken | undefined): IToken {
  const { text } = source;
  if (text[at] === "'") return token(T.Text, readQuoted(source, at), at);
  if (text[at] === '"') return token(T.Delimited, readQuoted(source, at), at);
  if (is(previous, T.Text) && text.startsWith('::', at)) return token(T.DoubleColon, '::', at);
  const word = match(WORD, text, at);
  if (word !== undefined) return token(KEYWORDS.get(word.toUpperCase()) ?? T.Word, word, at);
  const numeral = match(NUMERAL, text, at);
  if (numeral !== undefined) {
    checkEndOfNumeral(source, at, at + numeral.length);
    return token(T.Numeral, numeral, at);
  }
  const symbol = match(SYMBOL, text, at);
  if (symbol !== undefined) return token(SYMBOLS.get(symbol)!, symbol, at);
  throw explainCharacter(source, at);
}

/** Reads a string or delimited identifier, including its quotes. A quote inside it is doubled. */
function readQuoted(source: Source, start: number): string {
  const { text } = source;
  const mark = text[start]!;
  let last = text.indexOf(mark, start + 1);
  while (last !== -1 && text[last + 1] === mark) last = text.indexOf(mark, last + 2);
  if (last === -1) {
    throw source.error(
      `The quote \`${mark}\` is never closed`,
      { start, end: text.length },
      `A \`${mark}\` is missing here or earlier. To have one inside the quotes, write it twice.`,
    );
  }
  if (mark === '"' && last === start + 1) {
    const span = { start, end: last + 1 };
    throw source.error('A quoted name cannot be empty', span, "The empty string is `''`.");
  }
  return text.slice(start, last + 1);
}

/** `1AND` can mean only one thing, but `2mass` must not be read as `2 AS mass`. */
function checkEndOfNumeral(source: Source, start: number, end: number): void {
  const word = match(WORD, source.text, end);
  if (word === undefined) return;
  const span = { start, end: end + word.length };
  if (!KEYWORDS.has(word.toUpperCase())) {
    throw source.error(
      `${quote(source.text.slice(start, span.end))} is neither a number nor a name`,
      span,
      'A name that starts with a digit goes in double quotes, and a number takes no unit.',
    );
  }
  source.noteExtension('a keyword straight after a number', span);
}

/** Recognises `LIMIT 10` and `LIMIT ALL`. In `FROM limit all`, the words are a table and its alias. */
function startsLimitClause(tokens: readonly IToken[], at: number): boolean {
  if (!isWord(tokens[at], 'LIMIT')) return false;
  const [before, next, afterNext] = [tokens[at - 1], tokens[at + 1], tokens[at + 2]];
  if (is(before, T.Period, Keyword.AS)) return false;
  if (!is(next, Keyword.ALL)) return is(next, T.Numeral);
  const isLast = afterNext === undefined || is(afterNext, T.Close, T.Semicolon, Keyword.OFFSET);
  return isLast && !is(before, Keyword.FROM, Keyword.JOIN, T.Comma, T.Open);
}

function startsArray(tokens: readonly IToken[], at: number): boolean {
  return (
    isWord(tokens[at], 'ARRAY') && is(tokens[at + 1], T.OpenIndex) && !is(tokens[at - 1], T.Period)
  );
}

/** Decides whether a keyword is used as a name, where one token of lookahead could not tell. */
function isKeywordUsedAsName(tokens: readonly IToken[], at: number): boolean {
  const type = tokens[at]!.tokenType;
  if (!KEYWORDS.has(type.name)) return false;
  const before = tokens[at - 1]?.tokenType;
  const next = tokens[at + 1];
  if (before === T.Period || before === Keyword.AS || is(next, T.Period)) return true;
  switch (type) {
    case Keyword.CAST:
    case Keyword.EXISTS:
      return !is(next, T.Open);
    case Keyword.CASE:
      return !is(next, Keyword.WHEN) && !startsValue(next);
    case Keyword.ALL:
      if (is(next, T.Open)) return false;
      if (!takesQuantifier(tokens[at - 1], tokens[at - 2])) return true;
      return !startsValue(next) && !is(next, T.Asterisk, Keyword.SELECT, Keyword.TOP);
    case Keyword.TOP:
      return !isRowLimit(next, tokens[at + 2]);
    default:
      return false;
  }
}

function takesQuantifier(last: IToken | undefined, beforeLast: IToken | undefined): boolean {
  return is(last, Keyword.SELECT, T.SetOperator) || (is(last, T.Open) && is(beforeLast, T.Word));
}

/**
 * Also accepts malformed limits (`TOP -1`, `TOP (5)`, `TOP * FROM`), so that the error names them.
 */
function isRowLimit(next: IToken | undefined, afterNext: IToken | undefined): boolean {
  if (is(next, T.Sign))
    return is(afterNext, T.Numeral) && afterNext!.startOffset === spanOf(next!).end;
  return is(next, T.Numeral, T.Open) || (is(next, T.Asterisk) && is(afterNext, Keyword.FROM));
}

function startsValue(next: IToken | undefined): boolean {
  const { CASE, CAST, EXISTS, NOT, NULL } = Keyword;
  const literals = [T.Numeral, T.Text, T.Truth, NULL];
  return is(
    next,
    ...literals,
    T.AnyName,
    T.ArrayKeyword,
    T.Open,
    T.Prefix,
    CASE,
    CAST,
    EXISTS,
    NOT,
  );
}

/**
 * Marks each `(` that opens a query or a join, even if its first operand is in further brackets.
 */
function classifyBrackets(tokens: readonly IToken[]): void {
  const open: number[] = [];
  const mark = (type: TokenType) => {
    const bracket = tokens[open.at(-1) ?? -1];
    if (bracket?.tokenType === T.OpenValue) retype(bracket, type);
  };
  tokens.forEach(({ tokenType: type }, at) => {
    if (type === T.OpenValue) open.push(at);
    else if (type === Keyword.JOIN) mark(T.OpenJoin);
    else if (type === Keyword.SELECT || type === Keyword.WITH) {
      if (open.at(-1) === at - 1) mark(T.OpenQuery);
    } else if (type === T.Close) {
      const inner = open.pop();
      if (inner === undefined || open.at(-1) !== inner - 1) return;
      const next = tokens[at + 1];
      if (is(next, T.Close, T.SetOperator, T.Limit, Keyword.ORDER, Keyword.OFFSET)) {
        mark(tokens[inner]!.tokenType);
      }
    }
  });
}

function is(token: IToken | undefined, ...types: TokenType[]): boolean {
  return token !== undefined && types.some((type) => tokenMatcher(token, type));
}

function match(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? text.slice(at, pattern.lastIndex) : undefined;
}

function token(tokenType: TokenType, image: string, startOffset: number): IToken {
  return { image, startOffset, tokenType, tokenTypeIdx: tokenType.tokenTypeIdx! };
}

function retype(token: IToken, type: TokenType): void {
  token.tokenType = type;
  token.tokenTypeIdx = type.tokenTypeIdx!;
}
