/** The library. All that is exported here is a promise, so it is little. */
import type { Server, ServerOptions } from './library/start-server.js';

export type { AdqlError } from './adql/error.js';
export { parse, type ParseOptions } from './adql/syntax/parse.js';
export { toAdql } from './adql/syntax/print.js';
export type * from './adql/tree.js';
export type { Field } from './catalog/field.js';
export type { Catalog, Column, SkyIndex, Table } from './catalog/model.js';
export type { Fault, Faults, LoggedRequest, Tables, TableSource } from './testing/types.js';
export { translate, type TranslateOptions, type Translation } from './translate/public.js';
export type { Server, ServerOptions };

/**
 * Starts a server for tests: by default a silent one on a free loopback port, with a temporary
 * database of its own. The server's code is loaded only now.
 */
export async function startServer(options?: ServerOptions): Promise<Server> {
  return (await import('./library/start-server.js')).startServer(options);
}
