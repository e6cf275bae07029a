/** Lists the example queries for the generated SOAR archive. */
import type { Example } from '../../../config/settings.js';

export const SOAR_EXAMPLES: readonly Example[] = [
  {
    name: 'Solar Orbiter: files of one product',
    description: 'The latest version of each file. The rows are generated, not real.',
    query: `SELECT data_item_id, begin_time, filename, filesize
FROM soar.v_sc_data_item
WHERE "descriptor" = 'mag-rtn-normal-1-minute'
  AND begin_time BETWEEN '2022-03-01' AND '2022-03-07'
ORDER BY begin_time`,
  },
  {
    name: 'Solar Orbiter: images by wavelength',
    description: 'A FITS view has a row for each axis of an image. The rows are generated.',
    query: `SELECT filename, date_begin, detector, wavelength, distance_sun_obsv
FROM soar.v_eui_sc_fits
WHERE wavelength = 304 AND dimension_index = 1 AND date_begin >= '2025-01-01'
ORDER BY date_begin`,
  },
  {
    name: 'Solar Orbiter: holdings by instrument',
    description: 'Every version counts. The rows are generated.',
    query: `SELECT instrument, COUNT(*) AS files, COUNT(DISTINCT item_id) AS items
FROM soar.v_public_files
GROUP BY instrument
ORDER BY instrument`,
  },
];
