// Starts servers and Node processes for the tests of the library's API.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { startServer } from '../../src/index.js';
import { createEmptyDatabase } from './database.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** The built library, as a string literal for a program to import. */
export const LIBRARY = JSON.stringify(`${ROOT}dist/index.js`);
export const COMMAND = [`${ROOT}dist/cli/main.js`];

/** Calls `startServer` on the test run's PostgreSQL, which is quicker than a new cluster. */
export async function startOnTestDatabase(options) {
  const db = await createEmptyDatabase();
  const server = await startServer({ databaseUrl: db.url, ...options });
  return { ...server, db, close: () => server.close().finally(db.drop) };
}

/** Runs Node to completion, and returns its exit code and output even if it fails. */
export function runNode(args, options) {
  return new Promise((resolve) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
}

export const numbers = (count) => Array.from({ length: count }, (_, n) => ({ n }));
