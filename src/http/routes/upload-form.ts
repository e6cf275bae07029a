/** Serves the form with which astroquery's `TapPlus` creates and deletes a user's tables. */
import type { FastifyInstance } from 'fastify';
import { adqlNameOf } from '../../model/table-names.js';
import { ownName } from '../../publish/user-tables/names.js';
import { chooseSource } from '../../publish/user-tables/sources.js';
import { callerOf, watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { sendError } from '../errors.js';
import { withInput } from '../input.js';
import { ONLY_WITH_LOGIN, requireLogin } from '../login/hooks.js';
import { astroqueryCookie } from '../login/session.js';
import type { Mount } from '../mount.js';

/** Gaia's client posts to `Upload` beside its login. One made from a URL alone omits that name. */
export function addUploadFormRoutes(app: FastifyInstance, context: ServerContext, mount: Mount) {
  const { path } = astroqueryCookie(mount.path);
  for (const url of [path, `${path}/Upload`]) {
    // Two TAP+ paths may have the same parent.
    if (app.hasRoute({ method: 'POST', url, ...ONLY_WITH_LOGIN })) continue;
    app.route({
      method: 'POST',
      url,
      ...ONLY_WITH_LOGIN,
      errorHandler: (error, _, reply) => sendError(reply, error, mount.answerError),
      handler(request, reply) {
        const user = requireLogin(request);
        const { signal } = watchClient(reply);
        return withInput(context, request, signal, async ({ parameters, files }) => {
          const name = ownName(user, parameters.require('TABLE_NAME'));
          if (parameters.flag('DELETE')) {
            await context.userTables.drop(name, signal);
            return `Deleted ${adqlNameOf(name)}.\n`;
          }
          // FORMAT is ignored. The content shows it, and astroquery sends nonsense beside a JOBID.
          const source = await chooseSource(files, parameters.get('URL'), parameters.get('JOBID'));
          const overrides = { description: parameters.get('TABLE_DESC') };
          const wanted = { name, source, overrides, mode: 'create' } as const;
          const { warnings } = await context.userTables.load(callerOf(request), wanted, signal);
          return [`Created ${adqlNameOf(name)}.`, ...warnings, ''].join('\n');
        });
      },
    });
  }
}
