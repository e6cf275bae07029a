/** Defines the plugin for a local Solar Orbiter Archive (SOAR): its tables, dialect and `/data`. */
import type pg from 'pg';
import type { Logger } from '../../base/log.js';
import { inTransaction } from '../../db/pool.js';
import { mountAt } from '../../http/mount.js';
import type { Plugin } from '../../http/plugin.js';
import type { QueryRequest } from '../../query/request.js';
import type { Flavour } from '../tap-plus/dialect.js';
import { tapPlusMount, tapPlusPlugin } from '../tap-plus/plugin.js';
import { Archive, isGenerated } from './archive/archive.js';
import { upgradeDerived } from './archive/derive.js';
import { addDataRoute } from './data/route.js';
import { SOAR_EXAMPLES } from './demo/examples.js';
import { loadDemo } from './demo/load.js';
import { DISTANCE_REQUEST, readDistanceFilter } from './distance.js';
import { epnCoreQuery } from './epn/query.js';
import { publishHeldFiles } from './files/held-table.js';
import { allowMissingDays } from './missing-days.js';
import { deriveFromTestTables } from './test-data.js';

const ROOT = '/soar-sl-tap';

const SOAR_FLAVOUR: Flavour = {
  caption: "A local Solar Orbiter Archive, served by Tapwell. It is not ESA's service.",
  requests: [DISTANCE_REQUEST],
  readRewrite(parameters) {
    const prepareFilter = readDistanceFilter(parameters);
    return async (context) => {
      const filter = await prepareFilter?.(context);
      return (query) => {
        const repaired = allowMissingDays(query);
        return filter?.(repaired) ?? repaired;
      };
    };
  },
};

export function soarPlugin(): Plugin {
  let generated = false;
  const mount = tapPlusMount(`${ROOT}/tap`, SOAR_FLAVOUR);
  const tap = tapPlusPlugin(mount);
  return {
    dialects: tap.dialects,
    beforeSyncQuery: withEpnCore,
    beforeJobQuery: (query) => Promise.resolve(withEpnCore(query)),
    async prepare({ database: { pool }, settings, log }) {
      await inTransaction(pool, (client) => prepare(client, settings.demo, log));
      await deriveFromTestTables(pool);
      if (settings.soar.upstreamUrl) await publishHeldFiles(pool);
      generated = await isGenerated(pool);
    },
    get examples() {
      return generated ? SOAR_EXAMPLES : [];
    },
    async addRoutes(app, context) {
      await tap.addRoutes?.(app, context);
      await mountAt(app, { ...mount, path: ROOT }, (scope) => addDataRoute(scope, context, ROOT));
    },
  };
}

function withEpnCore<Query extends QueryRequest>(query: Query): Query {
  const dataUrl = `${query.rootUrl ?? ''}${ROOT}/data`;
  return { ...query, viewOf: (table, catalog) => epnCoreQuery(table, catalog, dataUrl) };
}

async function prepare(client: pg.ClientBase, demo: boolean, log: Logger): Promise<void> {
  const archive = await Archive.open(client);
  await archive.addEpnCore();
  await upgradeDerived(archive);
  if (await isGenerated(client)) return;
  // An import may have put a real table among generated ones.
  await archive.removeGenerated();
  if (!demo) return;
  if (await archive.hasRealRows()) return log.info('soar holds real rows, so none are generated');
  await loadDemo(archive);
  log.info('generated the rows of soar and time_series');
}
