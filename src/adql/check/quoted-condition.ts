/**
 * Parses a condition that is written as a string literal, as ESA's archives allow in
 * `IF_THEN_ELSE('parallax > 0', 1, 0)`. The text is ADQL, and is checked like any other condition.
 */
import { AdqlError } from '../error.js';
import type { Site } from '../functions/declaration.js';
import { mapTree } from '../syntax/map-tree.js';
import { parse } from '../syntax/parse.js';
import { toAdql } from '../syntax/print.js';
import type { Expression, Query, Select, Span } from '../syntax/tree.js';
import type { Context } from './context.js';

const HEAD = 'SELECT * FROM t';

/** This is far below the limit for a query, because the condition adds to the depth around it. */
const MAX_DEPTH = 100;

/** The limit on a query's tokens does not see inside strings, so the budget limits this work. */
const STEPS_PER_CONDITION = 1000;
const STEPS_PER_CHARACTER = 20;

/** Every node of the result has the literal's `span`, so that errors point at the literal. */
export function parseQuotedCondition(text: string, span: Span, context: Context): Expression {
  context.budget.spend(STEPS_PER_CONDITION + STEPS_PER_CHARACTER * text.length, span);
  const site = context.mistakes.at(span);
  const query = parseOrFail(`${HEAD} WHERE ${text}`, site);
  const { body } = query;
  if (
    body.kind !== 'select' ||
    toAdql({ ...query, body: { ...body, where: undefined } }) !== HEAD
  ) {
    site.fail('adql-syntax', 'This quoted text holds more than a condition');
  }
  return (mapTree(query, (node) => ({ ...node, span })).body as Select).where!;
}

function parseOrFail(adql: string, site: Site): Query {
  try {
    return parse(adql, { maxDepth: MAX_DEPTH });
  } catch (error) {
    if (!(error instanceof AdqlError)) throw error;
    const { code, reason, hint } = error.mistakes[0]!;
    return site.fail(code, `${reason}, in this quoted condition`, { hint });
  }
}
