// Tests that an import warns of the shapes that would make a geometrical query fail.
import { expect, test } from 'vitest';
import { importTable } from '../../../src/publish/import/import.js';
import { save } from '../../formats/read/text/support.js';
import { db, useImports } from './support.js';

useImports();

const TEXT = 'datatype="char" arraysize="*" xtype="adql:REGION"';
const numbers = (arraysize, xtype) => `datatype="double" arraysize="${arraysize}" xtype="${xtype}"`;
const TRIANGLE = '0 0 1 0 1 1';

async function warningsOf(attributes, cells) {
  const rows = cells.map((cell) => `<TR><TD>${cell}</TD></TR>`).join('');
  const votable = `<VOTABLE version="1.3"><RESOURCE><TABLE><FIELD name="s" ${attributes}/>
    <DATA><TABLEDATA>${rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;
  const files = [save(votable, 'shapes.vot')];
  const table = { schema: 'cat', name: 'shapes' };
  return (await importTable(db.pool, { files, table, mode: 'replace' })).warnings;
}

test.each([
  [
    TEXT,
    [`POLYGON ICRS ${TRIANGLE} CIRCLE ICRS 1 2 3`, '', '1 2'],
    'Polygon GSC1 0 0 1 0 1 1',
    'GSC1',
  ],
  [numbers('2', 'point'), ['1 2', 'NaN NaN'], '10 95', 'The latitude 95'],
  [numbers('3', 'circle'), ['1 2 3'], '1 2 -0.5', 'The radius -0.5'],
  [numbers('3x*', 'circle'), ['1 2 3 4 5 6'], '1 2 -3', 'The radius -3'],
  [
    numbers('*', 'polygon'),
    [TRIANGLE, `${TRIANGLE} NaN NaN ${TRIANGLE}`, ''],
    '0 0 1 1 1 0 0 1',
    'crosses',
  ],
])('%s', async (attributes, valid, invalid, reason) => {
  expect(await warningsOf(attributes, valid)).toEqual([]);
  const [warning, ...others] = await warningsOf(attributes, [...valid, invalid, invalid]);
  expect(others).toEqual([]);
  for (const part of ['column s', '2 rows', invalid, reason]) expect(warning).toContain(part);
});
