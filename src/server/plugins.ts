/** Chooses the plugins that a server's settings ask for. Optional ones are loaded only if used. */
import type { Settings } from '../config/settings.js';
import type { Plugin } from '../http/plugin.js';
import { CONE_SEARCH_PLUGIN } from '../plugins/cone-search/plugin.js';
import { CONSOLE_PLUGIN } from '../plugins/console/routes.js';
import { DATALINK_PLUGIN } from '../plugins/datalink/plugin.js';
import { DEMO_NOTICE_PLUGIN } from '../plugins/demo/notice.js';
import { FILES_PLUGIN } from '../plugins/files/plugin.js';
import { REGISTRY_PLUGIN } from '../plugins/registry/plugin.js';
import { SIA_PLUGIN } from '../plugins/sia/plugin.js';

export async function choosePlugins(settings: Settings): Promise<Plugin[]> {
  const plugins = [
    CONSOLE_PLUGIN,
    CONE_SEARCH_PLUGIN,
    REGISTRY_PLUGIN,
    SIA_PLUGIN,
    DATALINK_PLUGIN,
    FILES_PLUGIN,
  ];
  if (settings.demo) {
    const { DEMO_PLUGIN } = await import('../plugins/demo/stars.js');
    plugins.push(DEMO_PLUGIN);
  }
  if (settings.demo || settings.profile === 'soar') {
    const { soarPlugin } = await import('../plugins/soar/plugin.js');
    plugins.push(soarPlugin());
  }
  if (!settings.demo) plugins.push(DEMO_NOTICE_PLUGIN);
  for (const path of new Set(settings.tapPlusPaths)) {
    const { tapPlusMount, tapPlusPlugin } = await import('../plugins/tap-plus/plugin.js');
    plugins.push(tapPlusPlugin(tapPlusMount(path, { caption: settings.title })));
  }
  const { issuer } = settings.oidc;
  if (issuer !== undefined) {
    const { oidcPlugin } = await import('../plugins/oidc/plugin.js');
    plugins.push(oidcPlugin({ ...settings.oidc, issuer }));
  }
  return plugins;
}
