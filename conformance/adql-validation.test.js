/** Checks the parser against the IVOA's ADQL 2.1 validation queries and those of SOAR's clients. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { XMLParser } from 'fast-xml-parser';
import { describe, expect, test } from 'vitest';
import { AdqlError } from '../src/adql/error.js';
import { parse } from '../src/adql/syntax/parse.js';
import { toAdql } from '../src/adql/syntax/print.js';
import { withoutSpans } from '../test/adql/syntax/support.js';

const VALIDATION = new URL('../../shared/adql-validation/', import.meta.url);
const SOAR_REQUESTS = new URL('../../shared/soar/requests.jsonl', import.meta.url);

function readValidationQueries() {
  const xml = new XMLParser({
    ignoreAttributes: false,
    isArray: (name) => name === 'query' || name === 'function',
  });
  const formsOf = (element) => element.functions?.function.map(({ form }) => form) ?? [];
  return readdirSync(VALIDATION)
    .filter((file) => file.endsWith('.xml'))
    .flatMap((file) => {
      const { queries } = xml.parse(readFileSync(new URL(file, VALIDATION)));
      return queries.query.map((query, at) => ({
        name: `${file} #${at + 1}`,
        adql: query.adql['#text'],
        valid: query.adql['@_valid'] === 'true',
        functions: [...formsOf(queries), ...formsOf(query)],
      }));
    });
}

describe.skipIf(!existsSync(VALIDATION))('the IVOA validation queries', () => {
  const queries = existsSync(VALIDATION) ? readValidationQueries() : [];

  test('all are read', () => expect(queries).toHaveLength(196));

  test.each(queries.filter(({ valid }) => valid))('$name is valid', ({ adql, functions }) => {
    const tree = parse(adql, { strict: true, functions });
    expect(parse(adql)).toEqual(tree);
    const again = parse(toAdql(tree), { strict: true, functions });
    expect(withoutSpans(again)).toEqual(withoutSpans(tree));
  });

  test.each(queries.filter(({ valid }) => !valid))('$name is not', ({ adql, functions }) => {
    expect(() => parse(adql, { strict: true, functions })).toThrow(AdqlError);
  });
});

test.skipIf(!existsSync(SOAR_REQUESTS))("the queries of SOAR's clients parse and print", () => {
  const lines = readFileSync(SOAR_REQUESTS, 'utf8').trim().split('\n');
  const queries = lines.map((line) => JSON.parse(line).query).filter(Boolean);
  expect(queries.length).toBeGreaterThan(80);
  for (const adql of queries) {
    const tree = parse(adql);
    expect(withoutSpans(parse(toAdql(tree))), adql).toEqual(withoutSpans(tree));
  }
});
