/** Starts and stops a whole server. Both `tapwell serve` and `startServer` call this module. */
import type { AddressInfo } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { FastifyInstance } from 'fastify';
import { createLanguage } from '../adql/language.js';
import { parse } from '../adql/syntax/parse.js';
import { messageOf, TapwellError } from '../base/errors.js';
import { createLog } from '../base/log.js';
import { NO_SIBLINGS, type Siblings } from '../base/siblings.js';
import { Teardown } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';
import { createApp } from '../http/app.js';
import { httpUrlOf } from '../http/caller.js';
import { resetConnections, stopKeepAlive } from '../http/connections.js';
import type { ServerContext } from '../http/context.js';
import type { Plugin } from '../http/plugin.js';
import { readCertificate, watchCertificate } from './certificate.js';
import { openContext } from './open-context.js';
import { openStorage } from './open-storage.js';
import { choosePlugins } from './plugins.js';
import { probePort, refusePort } from './port.js';

export interface ServeOptions {
  /** These plugins come before the ones that the settings ask for. */
  readonly plugins?: readonly Plugin[];
  /** Aborting this signal stops the start-up at its next step. */
  readonly signal?: AbortSignal;
  /** Connects this process to the others, if the server has several. */
  readonly siblings?: Siblings;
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
  const { siblings = NO_SIBLINGS } = options;
  const teardown = new Teardown();
  try {
    // Run the checks that need no database first, so that they fail quickly.
    const language = createLanguage(given);
    checkExamples(given);
    const certificate = await readCertificate(given);
    // A supervisor has checked the port, which its other processes may be using by now.
    if (siblings === NO_SIBLINGS) await probePort(given);
    const { settings, database } = await openStorage(given, teardown);

    const startup = { settings, database, log: createLog(settings.logLevel) };
    const plugins = [...(options.plugins ?? []), ...(await choosePlugins(settings))];
    for (const plugin of plugins) {
      options.signal?.throwIfAborted();
      await plugin.prepare?.(startup);
    }
    const context = await openContext({ ...startup, language, plugins, siblings }, teardown);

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
