// Lets the tests of queries also prove that a cone's template changes no SQL and no error.
import { expect } from 'vitest';
import { compile } from '../../src/adql/compile.js';
import { makeTemplate, splitAtCentre } from '../../src/adql/cone-template.js';

/** If a server would give the query a template, checks that against compiling it. */
export function checkTemplate(adql, options) {
  const cone = adql.length <= 4000 ? splitAtCentre(adql) : undefined;
  const template = cone && makeTemplate(cone.pieces, options);
  if (template === undefined) return;
  let compiled;
  expect(() => (compiled = compile(adql, options)), adql).not.toThrow();
  const { select, fields } = template(cone.centre);
  expect({ select, fields }, adql).toEqual({ select: compiled.select, fields: compiled.fields });
}
