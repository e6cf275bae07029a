/** Reads the parameters of the job that indexes a column of a user's table. */
import type { Parameters } from '../../query/parameters.js';
import { ownName } from './names.js';

export const INDEX_TASK = 'table-update';

export function readIndexRequest(user: string, parameters: Parameters) {
  return {
    name: ownName(user, parameters.require('TABLE')),
    column: parameters.require('INDEX', 'It names the column to index.'),
    unique: parameters.flag('UNIQUE'),
  };
}
