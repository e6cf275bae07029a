/** Starts and stops a whole server. Both `tapwell serve` and `startServer` call this module. */
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { createLanguage } from '../adql/language.js';
import { parse } from '../adql/syntax/parse.js';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { createLog } from '../base/log.js';
import { Teardown } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';
import { openTemporaryDatabase } from '../db/cluster-cache.js';
import { openDataDirectory, recordFormat } from '../db/data-directory.js';
import { openDatabase } from '../db/open-database.js';
import { temporaryDirectory } from '../db/temporary-data-directory.js';
import { createApp } from '../http/app.js';
import { httpUrlOf } from '../http/caller.js';
import { resetConnections, stopKeepAlive } from '../http/connections.js';
import type { ServerContext } from '../http/context.js';
import type { Plugin } from '../http/plugin.js';
import { readCertificate, watchCertificate } from './certificate.js';
import { openContext } from './open-context.js';
import { choosePlugins } from './plugins.js';

export interface ServeOptions {
  /** These plugins come before the ones that the settings ask for. */
  readonly plugins?: readonly Plugin[];
  /** Aborting this signal stops the start-up at its next step. */
  readonly signal?: AbortSignal;
}

export interface RunningServer {
  /** This is the URL that the server listens at, without a final slash. */
  readonly url: string;
  readonly context: ServerContext;
  /**
   * Lets requests finish for `limits.drainSeconds`, requeues running jobs, and frees everything.
   */
  close(): Promise<void>;
}

export async function serve(given: Settings, options: ServeOptions = {}): Promise<RunningServer> {
  const teardown = new Teardown();
  try {
    // Run the checks that need no database first, so that they fail quickly.
    const language = createLanguage(given);
    checkExamples(given);
    const certificate = await readCertificate(given);
    await probePort(given);

    const dataDir = given.temporary ? await temporaryDirectory(teardown) : given.dataDir;
    const settings = { ...given, dataDir };
    await openDataDirectory(settings.dataDir);
    const isThrownAway = settings.temporary && settings.databaseUrl === undefined;
    const database = await (isThrownAway ? openTemporaryDatabase : openDatabase)(settings);
    teardown.add(() => database.close());
    await recordFormat(settings.dataDir);

    const startup = { settings, database, log: createLog(settings.logLevel) };
    const plugins = [...(options.plugins ?? []), ...(await choosePlugins(settings))];
    for (const plugin of plugins) {
      options.signal?.throwIfAborted();
      await plugin.prepare?.(startup);
    }
    const context = await openContext({ ...startup, language, plugins }, teardown);

    options.signal?.throwIfAborted();
    const app = await createApp(context, certificate);
    teardown.add(() => drain(app, context));
    if (app.server instanceof TlsServer)
      teardown.add(watchCertificate(app.server, settings, startup.log));
    const { host, port } = settings;
    await app.listen({ host, port }).catch((error: unknown) => refusePort(settings, error));
    if (settings.mirror.refreshSeconds !== undefined) {
      const { scheduleRefreshes } = await import('./mirror-schedule.js');
      teardown.add(scheduleRefreshes(database.url, settings, startup.log));
    }
    const url = httpUrlOf(settings, reachable(host), (app.server.address() as AddressInfo).port);
    return { url, context, close: () => teardown.run() };
  } catch (error) {
    await teardown.run().catch(() => {});
    throw error;
  }
}

function checkExamples({ examples }: Settings): void {
  for (const { name, query } of examples) {
    try {
      parse(query);
    } catch (error) {
      throw new TapwellError(
        'bad-setting',
        `The example "${name}" is not ADQL: ${messageOf(error)}`,
      );
    }
  }
}

async function probePort(settings: Settings): Promise<void> {
  const probe = createServer((socket) => socket.destroy()).listen(settings.port, settings.host);
  await once(probe, 'listening').catch((error: unknown) => refusePort(settings, error));
  await once(probe.close(), 'close');
}

function refusePort({ host, port }: Settings, cause: unknown): never {
  const taken = codeOf(cause) === 'EADDRINUSE';
  const reason = taken
    ? `Port ${port} on ${host} is already in use.`
    : `Cannot listen on port ${port} of ${host}: ${messageOf(cause)}.`;
  const hint = taken ? 'Choose another with --port.' : 'Check --host and --port.';
  throw new TapwellError('bad-setting', reason, { hint, cause });
}

function reachable(host: string): string {
  return host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
}

async function drain(
  app: FastifyInstance,
  { workers, jobs, settings }: ServerContext,
): Promise<void> {
  // A connection that is kept alive after its last answer would hold up the close.
  const idle = setInterval(() => app.server.closeIdleConnections(), 50);
  const late = setTimeout(() => resetConnections(app), settings.limits.drainSeconds * 1000);
  stopKeepAlive(app);
  jobs.stopWaiting();
  try {
    await Promise.all([workers.stop(), app.close()]);
  } finally {
    clearInterval(idle);
    clearTimeout(late);
  }
}
