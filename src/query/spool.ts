/** A server's own folder for temporary files. Those of servers that were killed are cleared away. */
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { makeOwnFolder } from '../processes.js';

export interface Spool {
  readonly directory: string;
  /** A path that nothing uses yet. Whoever writes there removes the file. */
  newPath(): string;
  remove(): Promise<void>;
}

export async function openSpool(dataDirectory: string): Promise<Spool> {
  const directory = await makeOwnFolder(join(dataDirectory, 'spool', hostname()));
  return {
    directory,
    newPath: () => join(directory, randomUUID()),
    remove: () => rm(directory, { recursive: true, force: true }),
  };
}
