/**
 * Declares the interface through which optional parts extend a server. Cone search, the console,
 * TAP+, SOAR, the demo and the testing tools are all plugins; the core imports none of them.
 */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Logger } from '../base/log.js';
import type { Example, Settings } from '../config/settings.js';
import type { Database } from '../db/open-database.js';
import type { Catalog } from '../model/table.js';
import type { Dialect, QueryRequest } from '../query/request.js';
import type { JobHooks } from '../uws/hooks.js';
import type { ServerContext } from './context.js';

/**
 * Every member is optional. The server uses each member of every plugin that has it, in the order
 * in which `choosePlugins` lists them. A hook receives what the previous plugin's hook returned.
 */
export interface Plugin extends JobHooks {
  /** Creates or loads the plugin's tables. It runs first, before the catalogue is read. */
  prepare?(startup: Startup): Promise<void>;

  /** Lists the dialects whose jobs this server's workers can run. */
  readonly dialects?: readonly Dialect[];

  /** Lists queries for `/examples` and the console. It is read after `prepare`. */
  readonly examples?: readonly Example[];

  /**
   * Adds routes, before the server listens. `mountAt` gives a group of them its own error format.
   * A Fastify hook that is added to `app` sees every request, including those of other plugins.
   */
  addRoutes?(app: FastifyInstance, context: ServerContext): Promise<void> | void;

  /** Returns the plugin's `<capability>` elements, each time `/capabilities` is requested. */
  capabilities?(catalog: Catalog, rootUrl: string): Iterable<string>;

  /** Returns the `<dataModel>` elements of the TAP capability. */
  dataModels?(catalog: Catalog): Iterable<string>;

  /** Lets the users of another system log in. The server uses the first that a plugin has. */
  readonly identityProvider?: IdentityProvider;

  /** Returns the query to run for a synchronous request, or throws to refuse the request. */
  beforeSyncQuery?(query: SyncQuery, request: FastifyRequest): SyncQuery;
}

export interface IdentityProvider {
  /** The console sends the browser to this path, which starts at the server's root. */
  readonly loginPath?: string;
  /** Checks a bearer token that Tapwell did not issue. Returns the name of its user, if it is good. */
  identify(token: string, context: ServerContext): Promise<string | undefined>;
}

/** Adds to a query how its response reports a failure that comes after the first rows. */
export interface SyncQuery extends QueryRequest {
  readonly lateErrors: Settings['lateErrors'];
  /** A failure within this many bytes of the result still gets an error status. */
  readonly heldBytes: number;
}

/** Holds what is available while a server starts: the database is open and migrated. */
export interface Startup {
  readonly settings: Settings;
  readonly database: Database;
  readonly log: Logger;
}
