/** Exports the public library. Every export must stay compatible, so the list is kept short. */
import type { Server, ServerOptions } from './server/start-server.js';

export { AdqlError } from './adql/error.js';
export { parse, type ParseOptions } from './adql/syntax/parse.js';
export { toAdql } from './adql/syntax/print.js';
export type * from './adql/syntax/tree.js';
export type { Catalog, Column, Field, SkyIndex, Table } from './model/public-types.js';
export type {
  Fault,
  Faults,
  LoggedRequest,
  Tables,
  TableSource,
  UserDetails,
  Users,
} from './plugins/testing/types.js';
export { translate, type TranslateOptions, type Translation } from './adql/translate.js';
export type { Server, ServerOptions };

/**
 * Starts a server for tests: by default a silent one on a free loopback port, with a temporary
 * database of its own. The server's code is loaded only now.
 */
export async function startServer(options?: ServerOptions): Promise<Server> {
  return (await import('./server/start-server.js')).startServer(options);
}
