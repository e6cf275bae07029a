/** Implements the library's `startServer`, which runs a real server inside a client's tests. */
import { TapwellError } from '../base/errors.js';
import { loadSettings } from '../config/load.js';
import type { SettingsInput } from '../config/settings.js';
import { TestingPlugin } from '../plugins/testing/plugin.js';
import { addTable, tablesPlugin } from '../plugins/testing/tables.js';
import type {
  Fault,
  Faults,
  LoggedRequest,
  Tables,
  TableSource,
} from '../plugins/testing/types.js';
import { serve } from './serve.js';
import { type ServerUrls, urlsOf } from './urls.js';

/** A finished test does not need its pending responses, so shutdown hardly waits for them. */
const DRAIN_SECONDS = 0.05;

/** Accepts any setting of `tapwell serve`, as well as tables to load and faults to script. */
export interface ServerOptions extends SettingsInput {
  readonly tables?: Tables;
  readonly faults?: readonly Fault[];
}

export interface Server extends ServerUrls, AsyncDisposable {
  /** Lists the requests in order of arrival. The array grows in place, and may be emptied. */
  readonly requests: LoggedRequest[];
  readonly faults: Faults;
  /** Publishes a table, in place of any earlier one of that name. */
  readonly addTable: (name: string, source: TableSource) => Promise<void>;
  /** Stops the server and removes its temporary data. Safe to call again. */
  readonly close: () => Promise<void>;
}

export async function startServer(options: ServerOptions = {}): Promise<Server> {
  if (typeof options !== 'object' || options === null) {
    throw new TapwellError('bad-setting', '`startServer` takes an object, as in `{ port: 8080 }`.');
  }
  const { tables = {}, faults = [], ...given } = options;
  const settings = loadSettings({
    given: {
      ...given,
      port: given.port ?? 0,
      temporary: given.temporary ?? given.dataDir === undefined,
      logLevel: given.logLevel ?? 'silent',
      limits: { drainSeconds: DRAIN_SECONDS, ...given.limits },
    },
  });
  const testing = new TestingPlugin(faults);
  const server = await serve(settings, { plugins: [tablesPlugin(tables), testing] });
  const close = () => server.close();
  return {
    ...urlsOf(server.url, settings),
    requests: testing.journal.requests,
    faults: testing.faults,
    addTable: (name, source) => addTable(server.context, name, source),
    close,
    [Symbol.asyncDispose]: close,
  };
}
