// Lets the tests of queries also prove that a cone's template changes no SQL and no error, and that
// running it as a prepared statement changes no row.
import { expect } from 'vitest';
import { compile } from '../../src/adql/compile.js';
import { makeTemplate, splitAtCentre } from '../../src/adql/cone-template.js';
import { copySelect } from '../../src/db/copy-out.js';
import { preparedRows } from '../../src/db/prepared-rows.js';
import { Shape, splitAtNumbers } from '../../src/query/statement-shape.js';

function templateOf(adql, options) {
  const cone = adql.length <= 4000 ? splitAtCentre(adql) : undefined;
  const template = cone && makeTemplate(cone.pieces, options);
  return template && { template, centre: cone.centre };
}

/** If a server would give the query a template, checks that against compiling it. */
export function checkTemplate(adql, options) {
  const { template, centre } = templateOf(adql, options) ?? {};
  if (template === undefined) return;
  let compiled;
  expect(() => (compiled = compile(adql, options)), adql).not.toThrow();
  const { select, fields } = template(centre);
  expect({ select, fields }, adql).toEqual({ select: compiled.select, fields: compiled.fields });
}

/** Returns a result's rows, each as its bytes in Latin-1, or else the error that ended it. */
export async function outcomeOf(batches) {
  const rows = [];
  try {
    for await (const { bytes, count, starts, ends } of batches) {
      for (let i = 0; i < count; i++) rows.push(bytes.toString('latin1', starts[i], ends[i]));
    }
    return { rows };
  } catch ({ code, message }) {
    return { code, message };
  }
}

/**
 * If the query has a template, runs it both with COPY and with its centre as parameters. The plans
 * may differ here, which a server would not allow, so the rows are compared in any order.
 */
export async function checkPrepared(client, adql, options) {
  const { template, centre } = templateOf(adql, options) ?? {};
  if (template === undefined) return;
  const { select } = template(centre);
  const { pieces, numbers } = splitAtNumbers(select);
  let shape = new Shape(pieces, numbers);
  for (const scale of [0.5, 0.99, 0.999999]) {
    const moved = { lon: centre.lon * scale, lat: centre.lat * scale };
    const other = splitAtNumbers(template(moved).select);
    if (other.pieces.join() === pieces.join()) shape = shape.fittedTo(other.numbers);
  }
  const statement = { select: shape.select, values: shape.valuesOf(numbers) };
  const reading = { format: 'text' };
  const copied = await outcomeOf(copySelect(client, select, reading));
  const prepared = await outcomeOf(preparedRows(client, statement, reading));
  for (const { rows } of [copied, prepared]) rows?.sort();
  expect(prepared, adql).toEqual(copied);
}
