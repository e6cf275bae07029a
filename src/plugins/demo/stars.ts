/** Loads the demo table `demo.stars`, and lists the example queries for it. */
import type pg from 'pg';
import { codeOf } from '../../base/errors.js';
import { packagePath } from '../../base/package.js';
import type { Example } from '../../config/settings.js';
import { findPublished } from '../../db/catalog/store.js';
import type { Plugin } from '../../http/plugin.js';
import { importTable } from '../../publish/import/import.js';
import { overridesFor, readMetadataFile } from '../../publish/metadata/file.js';
import { loadImages } from './images.js';

const TABLE = { schema: 'demo', name: 'stars' };

/** Loads the table unless it is already there. Returns true if it was loaded now. */
export async function loadStars(pool: pg.Pool): Promise<boolean> {
  if (await findPublished(pool, TABLE)) return false;
  try {
    await importTable(pool, {
      files: [packagePath('seed/stars.csv')],
      table: TABLE,
      origin: 'demo',
      overrides: overridesFor(await readMetadataFile(packagePath('seed/stars.yaml')), TABLE),
      schema: { description: 'Tables to try Tapwell on.' },
    });
    return true;
  } catch (error) {
    // Another server was quicker, or the operator has unpublished the table.
    if (codeOf(error) === 'conflict') return false;
    throw error;
  }
}

/** These use ADQL 2.0, since Debian 12's TOPCAT marks the shorter forms of 2.1 as errors. */
const STAR_EXAMPLES: readonly Example[] = [
  {
    name: 'The brightest stars',
    query: 'SELECT TOP 10 name, ra, dec, mag\nFROM demo.stars\nORDER BY mag',
  },
  {
    name: 'A cone search',
    description: 'The stars within two degrees of the Pleiades, nearest first.',
    query: `SELECT hip, name, ra, dec, mag,
  DISTANCE(POINT('ICRS', ra, dec), POINT('ICRS', 56.75, 24.12)) AS separation
FROM demo.stars
WHERE 1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', 56.75, 24.12, 2))
ORDER BY separation`,
  },
  {
    name: 'Stars in a polygon',
    description: 'The body of Orion.',
    query: `SELECT name, ra, dec, mag
FROM demo.stars
WHERE 1 = CONTAINS(POINT('ICRS', ra, dec),
  POLYGON('ICRS', 77, -10, 89, -11, 90, 9, 80, 8))`,
  },
  {
    name: 'Close pairs',
    description: 'A cross-match of the table with itself.',
    query: `SELECT a.hip, a.name, b.hip AS companion,
  DISTANCE(POINT('ICRS', a.ra, a.dec), POINT('ICRS', b.ra, b.dec)) AS separation
FROM demo.stars AS a
JOIN demo.stars AS b
  ON 1 = CONTAINS(POINT('ICRS', b.ra, b.dec), CIRCLE('ICRS', a.ra, a.dec, 0.1))
WHERE a.hip < b.hip
ORDER BY separation`,
  },
  {
    name: 'Colour and magnitude',
    description: 'How many stars there are at each magnitude, and their mean colour.',
    query: `SELECT FLOOR(mag) AS bin, COUNT(*) AS stars, AVG(bv) AS colour
FROM demo.stars
GROUP BY bin
ORDER BY bin`,
  },
];

export const DEMO_PLUGIN: Plugin = {
  async prepare({ database, settings, log }) {
    if (await loadStars(database.pool)) log.info('loaded demo.stars');
    if (await loadImages(database.pool, settings.dataDir)) log.info('generated the demo images');
  },
  examples: STAR_EXAMPLES,
};
