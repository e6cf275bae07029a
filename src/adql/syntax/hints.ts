/** Writes syntax errors, with a hint at what the query's author probably meant. */
import type { IToken } from 'chevrotain';
import { quote } from '../../base/quote.js';
import { closest } from '../../base/suggest.js';
import { meaningOf, respell } from '../../model/units/symbols.js';
import type { AdqlError } from '../error.js';
import type { Source } from './source.js';
import { isWord, KEYWORDS, Limit, Numeral, spanOf, Text, Word } from './tokens.js';

const CHARACTER_HINTS: readonly (readonly [RegExp, string])[] = [
  [/^[‘’‚′´]/, "This is a typographic quote. Type a plain `'` around a string."],
  [/^[“”„″«»]/, 'This is a typographic quote. Type a plain `\'` for a string or `"` for a name.'],
  [/^[‐-―−]/, 'This is a typographic dash. Type a plain `-`.'],
  [/^[≤≥≠]/, 'Type `<=`, `>=` or `<>`.'],
  [/^°/, 'Angles are plain numbers, in degrees.'],
  [/^`/, 'Put a name in double quotes, and a string in single quotes.'],
  [/^::/, 'To change a type, use CAST(value AS type).'],
  [/^:/, 'A time goes in single quotes, and a position is written in decimal degrees.'],
  [/^!/, 'Use NOT, or `<>` for "is not equal to".'],
  [/^#/, 'A comment starts with `--`.'],
  [/^\\/, 'To have a quote inside a string, write it twice.'],
  [/^[?${}@]/, 'ADQL has no placeholders: write the value itself.'],
  [/^\p{L}/u, 'A name with such a letter goes in double quotes.'],
];

const SLICE_HINT = 'An array cannot be sliced. Select single elements, as in `a[1], a[2]`.';

function isInSlice(text: string, at: number): boolean {
  return (
    /^:[^:]/.test(text.slice(at, at + 2)) && text.lastIndexOf('[', at) > text.lastIndexOf(']', at)
  );
}

/**
 * Returns a hint if the text at `at` is a comment that looks like the subtraction of a negative
 * number, as in `dec--30`.
 */
export function hintForDoubleMinus(text: string, at: number): string | undefined {
  if (!/^([ \t]*--[\d.]|--[\w(])/.test(text.slice(at, at + 20))) return undefined;
  return '`--` starts a comment, which hides the rest of its line. To subtract a negative number, write `a - (-1)`.';
}

/** Builds the error for a character that starts no token. */
export function explainCharacter(source: Source, start: number): AdqlError {
  const ahead = source.text.slice(start, start + 2);
  if (ahead === '/*') {
    return source.error('The comment is never closed', { start, end: start + 2 }, 'Add `*/`.');
  }
  const [character = ''] = ahead;
  const code = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
  return source.error(
    `Unexpected character ${/\p{C}/u.test(character) ? `U+${code}` : quote(character)}`,
    { start, end: start + character.length },
    (isInSlice(source.text, start) ? SLICE_HINT : undefined) ??
      CHARACTER_HINTS.find(([pattern]) => pattern.test(ahead))?.[1] ??
      'Remove it, or put the string or name that holds it in quotes.',
  );
}

/**
 * Describes where parsing stopped. The words are in upper case, and empty past the query's ends.
 */
interface Failure {
  readonly expected: string;
  readonly found: string;
  readonly before: string;
  readonly twoBefore: string;
  readonly text: string;
  readonly tokens: readonly IToken[];
  readonly at: number;
}

type Hint = (failure: Failure) => string | false | undefined;

const among = (word: string, words: string) => words.split(' ').includes(word);
const near = (failure: Failure, words: string) =>
  among(failure.found, words) || among(failure.before, words);

/** The first hint that applies is used. */
const TOKEN_HINTS: readonly Hint[] = [
  ({ tokens }) => tokens.length === 0 && 'The query is empty.',
  ({ at, found }) =>
    at === 0 &&
    among(found, 'INSERT UPDATE DELETE DROP CREATE ALTER TRUNCATE GRANT REVOKE COPY SET') &&
    'ADQL can only read data: a query starts with SELECT or WITH.',
  ({ at, found }) =>
    at === 0 &&
    among(found, 'SHOW DESCRIBE') &&
    'Tables and columns are listed in TAP_SCHEMA.tables and TAP_SCHEMA.columns.',
  ({ before }) => before === ';' && 'Send one query at a time.',
  accidentalComment,
  ({ twoBefore, found }) =>
    twoBefore === 'LIMIT' && found === ',' && 'To skip rows, write `LIMIT 10 OFFSET 20`.',
  (failure) =>
    near(failure, 'LIMIT') &&
    failure.expected === '' &&
    !failure.tokens.some(({ tokenType }) => tokenType === Limit) &&
    'LIMIT takes a whole number, without sign or brackets.',
  ({ twoBefore, tokens, at }) =>
    twoBefore === 'LIMIT' &&
    tokens[at - 1]!.tokenType === Numeral &&
    'LIMIT comes once, at the end of a query. Put an operand of UNION that has its own LIMIT in brackets.',
  (failure) => near(failure, 'FETCH') && 'To limit the rows, write `SELECT TOP 10 ...`.',
  ({ tokens, at }) =>
    tokens.slice(Math.max(at - 4, 0), at + 1).some((token) => isWord(token, 'TABLESAMPLE')) &&
    'Write `table AS alias TABLESAMPLE (percent)`, or name a method: `TABLESAMPLE BERNOULLI (10)`.',
  unitAfterNumber,
  (failure) =>
    among(failure.found, '[ ]') &&
    'Put a name in double quotes. For an element of an array, write `a[1]`.',
  ({ found }) =>
    among(found, 'TOP DISTINCT') && 'A query starts in this order: `SELECT DISTINCT TOP 10 ...`.',
  ({ before }) =>
    among(before, 'TOP OFFSET') && `${before} takes a whole number, without sign or brackets.`,
  ({ before, found }) =>
    before === ',' && among(found, 'FROM WHERE ) ; ') && 'Remove the comma before it.',
  ({ before, found }) => before === 'SELECT' && found === 'FROM' && 'Name some columns, or `*`.',
  ({ before, found }) => before === '=' && found === '=' && 'Equality is a single `=`.',
  ({ before, found }) => before === '*' && found === '*' && 'For a power, use POWER(x, y).',
  (failure) => near(failure, '%') && 'A LIKE pattern goes in single quotes.',
  ({ before, found }) => before === '&' && found === '&' && 'Join conditions with AND.',
  ({ before, found }) => before === '=' && among(found, '< >') && `Write \`${found}=\`.`,
  ({ expected, found }) =>
    expected !== 'a value' &&
    among(found, '= <> != < <= > >=') &&
    'Comparisons cannot be chained: join them with AND, or use BETWEEN.',
  ({ expected }) => expected === 'NULL' && 'IS goes only with NULL; compare other values with `=`.',
  ({ found, twoBefore }) =>
    (found === 'ALL' || among(twoBefore, 'ANY SOME')) &&
    'ADQL has no ANY or ALL comparison: use IN, EXISTS, MIN or MAX.',
  ({ found }) => found === 'NULLS' && 'To place nulls, order by `x IS NULL` first.',
  ({ found }) => found === 'ESCAPE' && 'In a LIKE pattern, a backslash escapes `%` and `_`.',
  (failure) => near(failure, 'OVER') && 'ADQL has no window functions: use GROUP BY and a join.',
  ({ before, twoBefore }) =>
    twoBefore === 'WITH' && before === 'RECURSIVE' && 'ADQL has no recursive queries.',
  ({ before, tokens, at }) =>
    among(before, 'TIMESTAMP DATE') &&
    tokens[at]?.tokenType === Text &&
    'Write the time as a plain string, or as `CAST(... AS TIMESTAMP)`.',
  ({ before, tokens, at }) =>
    before === 'AS' && tokens[at]?.tokenType === Text && 'A name goes in double quotes.',
  ({ expected, found }) =>
    expected === '' &&
    among(found, '/ - +') &&
    `A name that holds \`${found}\` goes in double quotes.`,
  ({ expected, found }) =>
    expected === '' &&
    among(found, 'WHERE GROUP HAVING ORDER LIMIT OFFSET JOIN UNION INTERSECT EXCEPT') &&
    'Clauses come once each, in this order: FROM with its joins, WHERE, GROUP BY, HAVING, ' +
      'UNION and the like, ORDER BY, LIMIT, OFFSET.',
  ({ expected, found }) =>
    expected === '' &&
    among(found, 'ON USING') &&
    'A JOIN takes one condition, and a NATURAL join or a comma takes no ON or USING.',
  ({ expected, found }) => expected === '' && found === ')' && 'No bracket is open here.',
  ({ expected, found }) =>
    expected === 'a value' && found === 'SELECT' && 'A subquery needs brackets of its own.',
  ({ before, found }) => before === 'NOT' && found === 'NULL' && 'Write IS NOT NULL.',
  ({ found }) => found === 'OUTER' && 'Write LEFT, RIGHT or FULL before it.',
  ({ before, found }) => before === '*' && found === 'AS' && '`*` takes no alias.',
  misspeltKeyword,
  ({ before, twoBefore, expected }) =>
    among(before, 'FROM WHERE GROUP ORDER HAVING OFFSET UNION ON') &&
    among(twoBefore, ', AS AND OR NOT WHERE FROM = <> != < <= > >= + - /') &&
    expected !== 'BY' &&
    `${before} was read as a name: is something missing before it?`,
  ({ expected, found }) => among(expected, '`)` `]`') && found === '' && 'A bracket is still open.',
  ({ expected, found }) =>
    ['a value', 'a name', 'a table'].includes(expected) &&
    KEYWORDS.has(found) &&
    `If ${found} is meant as a name, put it in double quotes.`,
  ({ expected, tokens, at }) =>
    [Word, Numeral, Text].some((type) => tokens[at]?.tokenType === type) &&
    among(expected, '`)` ') &&
    'Is a comma, an operator, AND or a quote missing before it?',
];

const CASE_HINT = 'Write `CASE WHEN condition THEN value ELSE value END`.';

/** Shows the form of what the grammar expected. These are used if no hint above applies. */
const EXPECTATION_HINTS: Readonly<Record<string, string>> = {
  'a value': 'A value is a column, a number, a string in single quotes or a function call.',
  'a name': 'A name starts with a letter, or goes in double quotes.',
  'a table': 'Write `schema.table`.',
  'a type': 'Write it as in `CAST(x AS INTEGER)`.',
  'a list or subquery in brackets': 'Write `IN (1, 2, 3)` or `IN (SELECT ...)`.',
  'a subquery in brackets': 'Write `EXISTS (SELECT ...)`.',
  'BETWEEN, IN or LIKE': 'To negate any other condition, put NOT before the whole of it.',
  '`(`': 'A WITH query and the columns of USING go in brackets.',
  '`)`': 'Items in brackets have commas between them, and USING takes bare column names.',
  '`]`': 'Give each dimension its own square brackets, as in `a[1][2]`.',
  AND: 'Write `x BETWEEN low AND high`.',
  AS: 'Write `CAST(value AS type)`, or `WITH name AS (SELECT ...)`.',
  BY: 'Write GROUP BY or ORDER BY.',
  JOIN: 'Write it as in `a LEFT JOIN b ON a.id = b.id`.',
  WHEN: CASE_HINT,
  THEN: CASE_HINT,
  END: CASE_HINT,
};

const QUERY_HINT = 'A query has the form `SELECT columns FROM table WHERE condition`.';

/** Looks back to the last such comment, because the parser may fail some lines after it. */
function accidentalComment({ text, tokens, at, expected }: Failure): string | undefined {
  const candidates = tokens.slice(expected === '`)`' ? 0 : Math.max(at - 1, 0), at);
  const last = candidates.findLast((token) => hintForDoubleMinus(text, spanOf(token).end));
  return last && hintForDoubleMinus(text, spanOf(last).end);
}

/** In `SELECT 10 deg * 2` the unit is parsed as an alias, so the previous token is tried too. */
function unitAfterNumber({ tokens, at }: Failure): string | undefined {
  const unit = [at, at - 1].find((place) => {
    const word = tokens[place];
    if (word?.tokenType !== Word || tokens[place - 1]?.tokenType !== Numeral) return false;
    const isRowCount = tokens[place - 2]?.image.toUpperCase() === 'TOP';
    return !isRowCount && (meaningOf(word.image) ?? respell(word.image)) !== undefined;
  });
  if (unit === undefined) return undefined;
  return `A number takes no unit, so remove ${quote(tokens[unit]!.image)}. Angles are in degrees: 5 arcseconds is \`5 / 3600.0\`.`;
}

/** Also tries the previous token, because a misspelt keyword is often parsed as an alias. */
function misspeltKeyword({ tokens, at, expected }: Failure): string | undefined {
  const candidates = KEYWORDS.has(expected) ? [expected] : [...KEYWORDS.keys()];
  for (const token of [tokens[at], tokens[at - 1]]) {
    if (token?.tokenType !== Word || token.image.length < 3) continue;
    const keyword = closest(token.image, candidates);
    const isTypo = keyword?.[0] === token.image[0]!.toUpperCase();
    if (isTypo && keyword !== token.image.toUpperCase()) {
      return `Did you mean ${keyword} for ${quote(token.image)}?`;
    }
  }
  return undefined;
}

/**
 * Builds the error for the token at `at`. `expected` is empty if the query could have ended there.
 */
export function explainToken(
  source: Source,
  tokens: readonly IToken[],
  at: number,
  expected: string,
): AdqlError {
  const word = (back: number) => tokens[at - back]?.image.toUpperCase() ?? '';
  const failure = {
    expected,
    found: word(0),
    before: word(1),
    twoBefore: word(2),
    text: source.text,
    tokens,
    at,
  };
  const hint =
    TOKEN_HINTS.map((rule) => rule(failure)).find((text) => typeof text === 'string') ??
    EXPECTATION_HINTS[expected] ??
    QUERY_HINT;
  const token = tokens[at];
  if (token === undefined) {
    const end = tokens.length === 0 ? 0 : spanOf(tokens.at(-1)!).end;
    return source.error(`Expected ${expected}, but the query ends`, { start: end, end }, hint);
  }
  const found = quote(token.image);
  const reason =
    expected === '' ? `Unexpected ${found}` : `Expected ${expected}, but found ${found}`;
  return source.error(reason, spanOf(token), hint);
}
