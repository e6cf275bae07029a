/** Tells the operator when a server without `--demo` still serves the demo from an earlier run. */
import { counted } from '../../base/words.js';
import { loadCatalog } from '../../db/catalog/store.js';
import type { Plugin } from '../../http/plugin.js';
import { adqlNameOf } from '../../model/table-names.js';

export const DEMO_NOTICE_PLUGIN: Plugin = {
  async prepare({ database, log }) {
    const { tables } = await loadCatalog(database.pool);
    const demo = tables.filter(({ origin }) => origin === 'demo');
    if (demo.length === 0) return;
    log.warn(
      `The demo is still published (${counted(demo.length, 'table')}, such as ` +
        `${adqlNameOf(demo[0]!)}). To remove it, run \`tapwell drop --demo\`.`,
    );
  },
};
