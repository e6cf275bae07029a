// Tests the reader of SExtractor's ASCII catalogues. All the tables here are generated.
import { expect, test } from 'vitest';
import { fixture, refusal, useReader } from '../read/support.js';

const reader = useReader();
const HEADER = '# 1 NUMBER\n# 2 FLUX_ISO\n';

test('a catalogue has its names, units and descriptions, and a column for each vector element', async () => {
  const { columns, field } = await reader.load(await fixture('stars.cat'), { nanAsNull: true });
  expect(columns).toEqual({
    NUMBER: [1, 2],
    ALPHA_J2000: [10.5, 11],
    DELTA_J2000: [-0.25, 45],
    MAG_APER: [12.25, 99],
    MAG_APER_1: [12.125, null],
    FLAGS: [0, 19],
    FLUX_RADIUS: [1.5, 3],
    FLUX_RADIUS_1: [2.5, 45],
  });
  expect(field('FLAGS')).toEqual({ name: 'FLAGS', datatype: 'int' });
  expect(field('FLUX_RADIUS_1')).toMatchObject({
    datatype: 'double',
    unit: 'pixel',
    description: 'Radii [sic] of the light fractions',
  });
});

test.each([
  ['no rows', HEADER, { NUMBER: [], FLUX_ISO: [] }],
  ['a late fraction', `${HEADER}1 2\n2\t2.5`, { NUMBER: [1, 2], FLUX_ISO: [2, 2.5] }],
  ['joined catalogues', `${HEADER}1 2\n${HEADER}3 4\n`, { NUMBER: [1, 3], FLUX_ISO: [2, 4] }],
  ['other comments', `# 2024 run\n# 1 id\n# 2 z\n# id z\nGS-1 0.5\n`, { id: ['GS-1'], z: [0.5] }],
  ['numbered remarks above a CSV', '# 1 RUN of two\n# 2 NIGHTS\na,b\n1,2\n', { a: [1], b: [2] }],
])('a file with %s is read', async (_, text, columns) => {
  expect((await reader.load(text)).columns).toEqual(columns);
});

test.each([
  ['a short row', `${HEADER}1 2\n3`, /line 4: The row has 1 value, not 2.*cut short/],
  ['a short first row', `${HEADER}1\n`, /line 3: The row has 1 value, not 2/],
  ['a second table', `${HEADER}1 2\n# 1 NUMBER\n# 2 FLAGS\n3 4\n`, /line 5: A second table/],
])('a catalogue with %s is refused', async (_, text, message) => {
  await expect(reader.read(text)).rejects.toMatchObject(refusal('bad-file', message));
});

test('--no-header still reads a catalogue as delimited text', async () => {
  const { columns } = await reader.load(`${HEADER}1 2\n`, { header: false });
  expect(columns).toEqual({ col1: [1], col2: [2] });
});

test('a vector counts towards the limit on columns', async () => {
  await expect(reader.read('# 1 VIGNET\n# 99999 FLAGS\n')).rejects.toMatchObject(
    refusal('too-large', /1,600 columns/),
  );
});
