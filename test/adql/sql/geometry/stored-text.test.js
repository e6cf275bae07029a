// Tests that the database parses region text exactly as TypeScript does.
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { formulaOf } from '../../../../src/adql/sql/geometry/values.js';
import { SYSTEM_WORDS } from '../../../../src/region/coordinate-system.js';
import { rotate, rotationBetween } from '../../../../src/region/frames.js';
import { readRegion } from '../../../../src/region/read-region.js';
import { damagedRegions, SAMPLES } from '../../../region/samples.js';
import { createSky, expectClose } from './support.js';

let sky;
beforeAll(async () => (sky = await createSky('portable')));
afterAll(() => sky.drop());

async function expectSameReading(text, target) {
  const reading = sky.client.query('SELECT tapwell.read_region($1, NULL, $2) AS formula', [
    text,
    target,
  ]);
  let read;
  try {
    read = readRegion(text);
  } catch {
    return expect(reading, text).rejects.toMatchObject({ code: expect.stringMatching(/^22/) });
  }
  const expected = formulaOf(rotate(read.region, rotationBetween(read.frame, target)));
  expectClose((await reading).rows[0].formula, expected);
}

test('whole and damaged samples', async () => {
  const damaged = fc.sample(damagedRegions, { seed: 11, numRuns: 600 });
  for (const text of [...SAMPLES.map(([text]) => text), ...damaged, 'Not ('.repeat(5000)]) {
    if (text.trim() !== '') await expectSameReading(text);
  }
});

test('every word of a coordinate system, converted to every frame', async () => {
  for (const word of SYSTEM_WORDS) {
    for (const target of ['ICRS', 'EQUATORIAL', 'ECLIPTIC']) {
      await expectSameReading(`Box ${word} 10 20 3 4`, target);
    }
  }
});
