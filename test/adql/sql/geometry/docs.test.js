// Runs the examples of docs/reference/geometry.md on Orion's belt and a made-up neighbouring star.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { createSky, double, text } from './support.js';

const page = readFileSync(
  new URL('../../../../docs/reference/geometry.md', import.meta.url),
  'utf8',
);
const blocks = (language) =>
  Array.from(
    page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs')),
    (match) => match[1],
  );

let sky;
beforeAll(async () => {
  sky = await createSky('portable');
  const stars = [
    ['Mintaka', 83.0, -0.3, 2.2],
    ['Alnilam', 84.05, -1.2, 1.7],
    ['Alnitak', 85.19, -1.94, 1.8],
    ['Neighbour', 85.2, -1.9, 6],
  ];
  await sky.table('stars', [text('name'), double('ra'), double('dec'), double('mag')], stars);
});
afterAll(() => sky.drop());

test.each(blocks('sql'))('%s', async (adql) => {
  const settings = parse(blocks('yaml')[0]);
  expect(await sky.rows(adql.replaceAll('demo.', 'sky.'), settings)).not.toEqual([]);
});
