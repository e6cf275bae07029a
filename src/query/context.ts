/** Declares what a server's queries share, and chooses how geometry is translated to SQL. */
import type { Language } from '../adql/language.js';
import { TapwellError } from '../base/errors.js';
import type { TemporaryFolder } from '../base/temporary.js';
import type { Settings } from '../config/settings.js';
import type { CatalogGuard } from '../db/catalog/guard.js';
import type { LiveCatalog } from '../db/catalog/live.js';
import type { Queryable } from '../db/pool.js';
import type { QueryPools } from '../db/query-pools.js';
import { hasPgSphere } from '../db/sky-index.js';
import type { FindJobResult } from './own-results.js';
import type { Pacer } from './pacer.js';

export interface QueryContext {
  readonly settings: Settings;
  readonly language: Language;
  readonly geometry: 'portable' | 'pgsphere';
  readonly catalog: LiveCatalog;
  readonly guard: CatalogGuard;
  readonly pools: QueryPools;
  /** This server's folder for uploads and other temporary files. */
  readonly spool: TemporaryFolder;
  /**
   * Spaces out the compilation of very long queries, so that other requests get a share of time.
   */
  readonly pacer: Pacer;
  readonly findJobResult: FindJobResult;
}

export async function chooseGeometry(
  database: Queryable,
  { geometry }: Settings,
): Promise<QueryContext['geometry']> {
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
