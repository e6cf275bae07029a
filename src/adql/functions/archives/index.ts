/**
 * Lists the functions of other archives that Tapwell accepts, so that their users' queries run
 * unchanged. An operator's own function of the same name replaces one of these.
 */
import { ARRAY } from '../arrays.js';
import type { Declaration } from '../declaration.js';
import { DACHS_FUNCTIONS } from './dachs.js';
import { ESA_FUNCTIONS } from './esa-gaia.js';
import { Q3C_FUNCTIONS } from './q3c.js';
import { SCISQL_FUNCTIONS } from './scisql.js';

export const ARCHIVE_FUNCTIONS: readonly Declaration[] = [
  ...ESA_FUNCTIONS,
  ...Q3C_FUNCTIONS,
  ARRAY,
  ...SCISQL_FUNCTIONS,
  ...DACHS_FUNCTIONS,
];
