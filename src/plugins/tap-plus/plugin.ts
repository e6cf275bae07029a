/** Serves ESA's TAP+ dialect at a given path, as a plugin. */
import { TapwellError } from '../../base/errors.js';
import { astroqueryCookie } from '../../http/login/session.js';
import { type Mount, mountAt, withCharset } from '../../http/mount.js';
import type { Plugin } from '../../http/plugin.js';
import { addLoginRoutes } from '../../http/routes/login.js';
import { addDescriptionRoutes } from '../../http/routes/metadata.js';
import { addSyncRoute, type AroundSync } from '../../http/routes/sync.js';
import { addUploadFormRoutes } from '../../http/routes/upload-form.js';
import { addUserTableRoutes } from '../../http/routes/user-tables.js';
import { type Flavour, tapPlusDialect } from './dialect.js';
import { messageInJob, tapPlusError } from './errors.js';
import { TapPlusJobRoutes } from './jobs.js';
import { redirectRawSpaces } from './raw-spaces.js';
import { addSharingRoutes } from './sharing.js';
import { addTapPlusTablesRoutes } from './tables.js';
import { refuseTunnels } from './tunnels.js';

/** Builds a Content-Disposition. Clients need no space after `;`, and the name quoted and last. */
export function attachment(name: string): string {
  return `attachment;filename="${name}"`;
}

export function tapPlusMount(path: string, flavour: Flavour): Mount {
  return {
    path,
    dialect: tapPlusDialect(`tap+ at ${path}`, flavour),
    answerError: tapPlusError,
    // SOAR labels CSV with exactly this, and clients are tested against that.
    contentType: (mediaType) => (mediaType === 'text/csv' ? mediaType : withCharset(mediaType)),
    disposition: (extension, jobId) => attachment(`${jobId}-result.${extension}`),
  };
}

export function tapPlusPlugin(mount: Mount): Plugin {
  return {
    dialects: [mount.dialect],
    async addRoutes(app, context) {
      redirectRawSpaces(app.server, mount.path);
      refuseTunnels(app.server);
      addLoginRoutes(app, context, astroqueryCookie(mount.path));
      addUploadFormRoutes(app, context, mount);
      await mountAt(app, mount, (scope) => {
        addSyncRoute(scope, context, mount, asJob);
        new TapPlusJobRoutes(context, mount).addTo(scope);
        addTapPlusTablesRoutes(scope, context);
        addUserTableRoutes(scope, context, mount);
        addSharingRoutes(scope, context);
        addDescriptionRoutes(scope, context, mount);
      });
    },
  };
}

/**
 * Gives a synchronous query a job id, as TAP+ does. The id grants access to nothing, so it can be
 * the current time, like ESA's.
 */
const asJob: AroundSync = async (parameters, answer) => {
  const id = `${Date.now()}OPE`;
  try {
    await answer(id);
  } catch (cause) {
    if (!(cause instanceof TapwellError)) throw cause;
    const message = messageInJob(cause, parameters.get('QUERY') ?? '', id);
    throw new TapwellError(cause.code, message, { cause });
  }
};
