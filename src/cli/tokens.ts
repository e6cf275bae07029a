/** Defines `tapwell token`, which creates, lists and revokes the bearer tokens that scripts use. */
import type { Command } from 'commander';
import { createToken, listTokens, revokeToken, type TokenOptions } from '../auth/tokens.js';
import { requireUser } from '../auth/users.js';
import { alignColumns } from '../base/words.js';
import { withDatabase } from './context.js';
import { wholeNumber } from './flags.js';
import { print } from './report.js';

export function addTokenCommand(program: Command): void {
  const token = program.command('token').description('create, list or revoke tokens for scripts');
  token
    .command('create')
    .description('print a new token, which cannot be shown again')
    .argument('<name>', 'the user whom it logs in')
    .option('--label <text>', 'what the token is for')
    .option('--days <count>', 'let it expire after this many days', wholeNumber(1))
    .action(runCreate);
  token
    .command('list')
    .description('list the tokens, without their secrets')
    .argument('[name]', "list only this user's")
    .option('--json', 'print the list as JSON')
    .action(runList);
  token
    .command('revoke')
    .description('revoke a token')
    .argument('<id>', 'its id in the list, or the token itself')
    .action(runRevoke);
}

async function runCreate(name: string, flags: TokenOptions, command: Command): Promise<void> {
  const { id, secret } = await withDatabase(command, ({ pool }) => createToken(pool, name, flags));
  // Standard output has only the token, so that a script can capture it.
  console.error(`Created token ${id} for ${name}. It cannot be shown again.`);
  await print(`${secret}\n`);
}

async function runList(name: string | undefined, flags: { json?: boolean }, command: Command) {
  const tokens = await withDatabase(command, async ({ pool }) => {
    if (name !== undefined) await requireUser(pool, name);
    return listTokens(pool, name);
  });
  if (flags.json) return print(`${JSON.stringify(tokens, null, 2)}\n`);
  if (tokens.length === 0) return print('There are no tokens. `tapwell token create` makes one.\n');
  const day = (date: Date | null) => date?.toISOString().slice(0, 10) ?? 'never';
  const rows = tokens.map(({ id, user, label, created, expires }) => [
    ...[String(id), user, day(created), day(expires)],
    label ?? '',
  ]);
  const header = ['Id', 'User', 'Created', 'Expires', 'Label'];
  await print(`${alignColumns([header, ...rows]).join('\n')}\n`);
}

async function runRevoke(given: string, _: unknown, command: Command): Promise<void> {
  const { id, user } = await withDatabase(command, ({ pool }) => revokeToken(pool, given));
  console.log(`Revoked token ${id} of ${user}.`);
}
