// Adds users to a test server, and builds the headers that log them in.
import { hashPassword, TEST_COST } from '../../src/auth/passwords.js';
import { addUser } from '../../src/auth/users.js';
import { startTestServer } from './server.js';

export const passwordOf = (name) => `${name}'s secret`;

/** Returns the options for `fetch` that send a user's Basic credentials. */
export function as(name, password = passwordOf(name)) {
  const credentials = Buffer.from(`${name}:${password}`).toString('base64');
  return { headers: { authorization: `Basic ${credentials}` } };
}

export const bearer = (secret) => ({ headers: { authorization: `Bearer ${secret}` } });

/** Adds users, given as `{ name: [group, ...] }`. The server knows them when this returns. */
export async function addUsers({ db, context }, users) {
  for (const [name, groups] of Object.entries(users)) {
    const passwordHash = await hashPassword(passwordOf(name), TEST_COST);
    await addUser(db.pool, { name, groups, passwordHash });
  }
  await context.users.refresh();
}

export async function startServerWithUsers(users, options) {
  const server = await startTestServer(options);
  await addUsers(server, users);
  return server;
}
