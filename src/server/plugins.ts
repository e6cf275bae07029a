/** Chooses the plugins that a server's settings ask for. */
import type { Logger } from '../base/log.js';
import type { Settings } from '../config/settings.js';
import type { Database } from '../db/open-database.js';
import type { Plugin } from '../http/mount.js';
import { addConsoleRoutes } from '../plugins/console/routes.js';

/** Also loads the demo, if it is asked for and not there yet. */
export async function choosePlugins(
  settings: Settings,
  database: Database,
  log: Logger,
): Promise<Plugin[]> {
  const plugins: Plugin[] = [{ addRoutes: addConsoleRoutes }];
  if (settings.demo) {
    const { loadStars, STAR_EXAMPLES } = await import('../plugins/demo/stars.js');
    if (await loadStars(database.pool)) log.info('loaded demo.stars');
    plugins.push({ examples: STAR_EXAMPLES });
  }
  if (settings.demo || settings.profile === 'soar') {
    const { soarPlugin } = await import('../plugins/soar/plugin.js');
    plugins.push(await soarPlugin(database.pool, settings.demo, log));
  }
  for (const path of new Set(settings.tapPlusPaths)) {
    const { tapPlusMount, tapPlusPlugin } = await import('../plugins/tap-plus/plugin.js');
    plugins.push(tapPlusPlugin(tapPlusMount(path, { caption: settings.title })));
  }
  return plugins;
}
