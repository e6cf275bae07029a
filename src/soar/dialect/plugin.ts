/** A path and an archive's flavour in, a TAP+ service at that path out. */
import type { FastifyInstance, onRequestHookHandler } from 'fastify';
import { TapwellError } from '../../errors.js';
import { mountAt } from '../../http/app.js';
import { watchClient } from '../../http/caller.js';
import { withInput } from '../../http/input.js';
import type { Mount, Plugin } from '../../http/mount.js';
import { addDescriptionRoutes } from '../../http/routes/metadata.js';
import { answerQuery } from '../../http/routes/sync.js';
import { Parameters } from '../../query/parameters.js';
import type { Service } from '../../service.js';
import { JOB_ID, tapPlusDialect, type Flavour } from './dialect.js';
import { messageInJob, tapPlusError } from './errors.js';
import { TapPlusJobRoutes } from './jobs.js';
import { redirectRawSpaces } from './raw-spaces.js';
import { addTablesRoute } from './tables.js';

/** Clients need no space after the semicolon, and the name quoted and last. */
export function attachment(name: string): string {
  return `attachment;filename="${name}"`;
}

export function tapPlusMount(path: string, flavour: Flavour): Mount {
  return {
    path,
    dialect: tapPlusDialect(`tap+ at ${path}`, flavour),
    answerError: tapPlusError,
    disposition: (extension, jobId) => attachment(`${jobId}-result.${extension}`),
  };
}

export function tapPlusPlugin(mount: Mount): Plugin {
  return {
    dialects: [mount.dialect],
    async addRoutes(app, service) {
      redirectRawSpaces(app.server, mount.path);
      await mountAt(app, mount, (scope) => {
        scope.addHook('onRequest', quoteBoundary);
        addSyncRoute(scope, service, mount);
        new TapPlusJobRoutes(service, mount).addTo(scope);
        addTablesRoute(scope, service);
        addDescriptionRoutes(scope, service, mount);
      });
    },
  };
}

/** astroquery's multipart boundary is `===<digits>===`, without the quotes that HTTP requires. */
const quoteBoundary: onRequestHookHandler = ({ raw: { headers } }, _, done) => {
  headers['content-type'] &&= headers['content-type'].replace(/(?<=boundary=)=[^\s;"]*/i, '"$&"');
  done();
};

/** To TAP+ a synchronous query is a job too. Its id opens nothing, so it can be ESA's: the time. */
function addSyncRoute(app: FastifyInstance, service: Service, mount: Mount): void {
  app.route({
    method: ['GET', 'POST'],
    url: '/sync',
    async handler(request, reply) {
      const client = watchClient(reply);
      const id = `${Date.now()}OPE`;
      await withInput(service, request, client.signal, async ({ parameters, files }) => {
        const named = new Parameters([...parameters.entries, [JOB_ID, id]]);
        const query = mount.dialect.readQuery(named, files);
        reply.header('content-disposition', mount.disposition(query.format.extension, id));
        await answerQuery(service, reply, query, client).catch((cause: unknown) => {
          if (!(cause instanceof TapwellError)) throw cause;
          throw new TapwellError(cause.code, messageInJob(cause, query.adql, id), { cause });
        });
      });
      return reply;
    },
  });
}
