/**
 * Generates the short aliases that the SQL uses. The query's own aliases are never used, because
 * they may be too long for PostgreSQL.
 */
import { type Sql, trusted } from '../../base/sql.js';
import type { Source } from '../checked.js';

export function sourceAlias({ id }: Pick<Source, 'id'>): Sql {
  return trusted(id < 0 ? `g${-id}` : `t${id}`);
}

export function withAlias(id: number): Sql {
  return trusted(`w${id}`);
}

export function sharedAlias(index: number): Sql {
  return trusted(`s${index + 1}`);
}

export function columnAlias(index: number): Sql {
  return trusted(`c${index + 1}`);
}
