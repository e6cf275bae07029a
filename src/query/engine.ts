/** What running a query needs; one for each server. */
import type { Language } from '../adql/language.js';
import type { LiveCatalog } from '../catalog/live.js';
import type { Settings } from '../config/settings.js';
import type { Queryable } from '../db/pool.js';
import type { QueryPools } from '../db/query-pools.js';
import { hasPgSphere } from '../db/sky-index.js';
import { TapwellError } from '../errors.js';
import type { Pacer } from './pacer.js';
import type { Spool } from './spool.js';

export interface Engine {
  readonly settings: Settings;
  readonly language: Language;
  readonly geometry: 'portable' | 'pgsphere';
  readonly catalog: LiveCatalog;
  readonly pools: QueryPools;
  readonly spool: Spool;
  /** For reading long queries. */
  readonly pacer: Pacer;
}

export async function chooseGeometry(
  database: Queryable,
  { geometry }: Settings,
): Promise<Engine['geometry']> {
  if (geometry === 'portable') return geometry;
  if (await hasPgSphere(database)) return 'pgsphere';
  if (geometry === 'auto') return 'portable';
  throw new TapwellError(
    'bad-setting',
    'The setting geometry is pgsphere, but the database lacks it.',
    {
      hint: 'Have a superuser run `CREATE EXTENSION pg_sphere`.',
    },
  );
}
