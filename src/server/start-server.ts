/** Implements the library's `startServer`, which runs a real server inside a client's tests. */
import { revokeToken } from '../auth/tokens.js';
import { removeUser } from '../auth/users.js';
import { TapwellError } from '../base/errors.js';
import { loadSettings } from '../config/load.js';
import type { SettingsInput } from '../config/settings.js';
import type { ServerContext } from '../http/context.js';
import type { Plugin } from '../http/plugin.js';
import { TestingPlugin } from '../plugins/testing/plugin.js';
import { addTable, tablesPlugin } from '../plugins/testing/tables.js';
import type {
  Fault,
  Faults,
  LoggedRequest,
  Tables,
  TableSource,
  UserDetails,
  Users,
} from '../plugins/testing/types.js';
import { loadUser, planUser, usersPlugin } from '../plugins/testing/users.js';
import { serve } from './serve.js';
import { type ServerUrls, urlsOf } from './urls.js';

/** A finished test does not need its pending responses, so shutdown hardly waits for them. */
const DRAIN_SECONDS = 0.05;

const loadSoarTestData = () => import('../plugins/soar/test-data.js');

const SOAR_FOLDER_PLUGIN: Plugin = {
  async prepare({ database, settings }) {
    if (settings.soar.filesDir === undefined) return;
    await (await loadSoarTestData()).scanTestFolder(database.pool, settings);
  },
};

/** Accepts any setting of `tapwell serve`, as well as tables, users, and faults to script. */
export interface ServerOptions extends SettingsInput {
  readonly tables?: Tables;
  readonly users?: Users;
  readonly faults?: readonly Fault[];
}

export interface Server extends ServerUrls, AsyncDisposable {
  /** Lists the requests in order of arrival. The array grows in place, and may be emptied. */
  readonly requests: LoggedRequest[];
  readonly faults: Faults;
  /** Publishes a table, in place of any earlier one of that name. */
  readonly addTable: (name: string, source: TableSource) => Promise<void>;
  /** Adds a user. A string in place of the details is the password. */
  readonly addUser: (name: string, details?: string | UserDetails) => Promise<void>;
  /** Removes a user, with their tokens and sessions. */
  readonly removeUser: (name: string) => Promise<void>;
  readonly revokeToken: (token: string) => Promise<void>;
  /** Stops the server and removes its temporary data. Safe to call again. */
  readonly close: () => Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  if (typeof options !== 'object' || options === null) {
    throw new TapwellError('bad-setting', '`startServer` takes an object, as in `{ port: 8080 }`.');
  }
  const { tables = {}, users = {}, faults = [], ...given } = options;
  const settings = loadSettings({
    given: {
      ...given,
      profile: given.profile ?? (given.soar?.filesDir === undefined ? undefined : 'soar'),
      port: given.port ?? 0,
      temporary: given.temporary ?? given.dataDir === undefined,
      logLevel: given.logLevel ?? 'silent',
      limits: { drainSeconds: DRAIN_SECONDS, ...given.limits },
    },
  });
  if (settings.processes > 1) {
    throw new TapwellError('bad-setting', '`startServer` runs in one process: that of its caller.');
  }
  const testing = new TestingPlugin(faults);
  const plugins = [tablesPlugin(tables), usersPlugin(users), SOAR_FOLDER_PLUGIN, testing];
  const server = await serve(settings, { plugins });
  const urls = urlsOf(server.url, settings);
  const close = () => server.close();
  const { pool } = server.context.database;
  const refreshUsers = () => server.context.users.refresh();
  return {
    ...urls,
    requests: testing.journal.requests,
    faults: testing.faults,
    async addTable(name, source) {
      await addTable(server.context, name, source);
      if (urls.soarUrl !== undefined && /^\W?soar\b/i.test(name)) await deriveSoar(server.context);
    },
    addUser: async (name, details) =>
      loadUser(server.context, planUser(name, details)).then(refreshUsers),
    removeUser: (name) => removeUser(pool, name).then(refreshUsers),
    revokeToken: (token) => revokeToken(pool, token).then(refreshUsers),
    close,
    [Symbol.asyncDispose]: close,
  };
}

async function deriveSoar({ database, queryContext }: ServerContext): Promise<void> {
  await (await loadSoarTestData()).deriveFromTestTables(database.pool);
  await queryContext.catalog.reload();
}
