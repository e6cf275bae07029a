/** Defines `tapwell user`, which adds, lists, edits and removes users. */
import { type Command, Option } from 'commander';
import { hashPassword } from '../auth/passwords.js';
import {
  addUser,
  checkNewUser,
  editUser,
  listUsers,
  removeUser,
  requireUser,
  type User,
} from '../auth/users.js';
import { messageOf, TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { alignColumns } from '../base/words.js';
import { listUserEntries, schemaOfUser } from '../db/catalog/user-tables.js';
import { labelOf } from '../model/table-names.js';
import { withDatabase } from './context.js';
import { commaSeparated } from './flags.js';
import { askPassword, readPassword } from './password.js';
import { print } from './report.js';
import { confirm } from './tables.js';

interface PasswordFlags {
  /** This is true to ask at the terminal, and false for no password. */
  readonly password?: boolean;
  readonly passwordStdin?: boolean;
}

interface AddFlags extends PasswordFlags {
  readonly group?: string[];
}

interface EditFlags extends PasswordFlags {
  readonly group?: string[];
  readonly addGroup?: string[];
  readonly removeGroup?: string[];
}

const groupList = (value: string, earlier: string[] = []) => [...earlier, ...commaSeparated(value)];
const passwordStdin = () =>
  new Option('--password-stdin', 'read the password from standard input').conflicts('password');

export function addUserCommand(program: Command): void {
  const user = program.command('user').description('add, list, edit or remove users');
  user
    .command('add')
    .description('add a user, and ask for their password')
    .argument('<name>', 'lower-case letters, digits and underscores')
    .option('--group <group>', 'make the user a member of this group (repeatable)', groupList)
    .addOption(passwordStdin())
    .option('--no-password', 'let the user log in only with tokens')
    .action(runAdd);
  user
    .command('list')
    .description('list the users and their groups')
    .option('--json', 'print the list as JSON')
    .action(runList);
  user
    .command('edit')
    .description("change a user's groups or password")
    .argument('<name>')
    .addOption(
      new Option('--group <group>', "replace the user's groups with these (repeatable)")
        .argParser(groupList)
        .conflicts(['addGroup', 'removeGroup']),
    )
    .option('--add-group <group>', 'add the user to this group (repeatable)', groupList)
    .option('--remove-group <group>', 'take the user out of this group (repeatable)', groupList)
    .option('--password', 'ask for a new password')
    .addOption(passwordStdin())
    .option('--no-password', 'let the user log in only with tokens')
    .action(runEdit);
  user
    .command('remove')
    .description('remove a user, with their tokens, sessions and tables')
    .argument('<name>')
    .option('-y, --yes', 'do not ask before dropping their tables')
    .action(runRemove);
}

async function runAdd(name: string, flags: AddFlags, command: Command): Promise<void> {
  const user = { name, groups: flags.group };
  await withDatabase(command, async ({ pool, signal }) => {
    await checkNewUser(pool, user);
    await addUser(pool, {
      ...user,
      passwordHash: (await hashOf(name, flags, signal)) ?? undefined,
    });
    console.log(`Added ${describe(await requireUser(pool, name))}.`);
  });
}

async function runList({ json }: { json?: boolean }, command: Command): Promise<void> {
  const users = (await withDatabase(command, ({ pool }) => listUsers(pool))).map(
    ({ name, groups, passwordHash, issuer, created }) => {
      const login = issuer ?? (passwordHash === null ? 'tokens only' : 'password');
      return { name, groups, login, created };
    },
  );
  if (json) return print(`${JSON.stringify(users, null, 2)}\n`);
  if (users.length === 0) return print('There are no users. `tapwell user add` adds one.\n');
  const rows = users.map(({ name, groups, login, created }) => [
    ...[name, groups.join(', '), login],
    created.toISOString().slice(0, 10),
  ]);
  await print(`${alignColumns([['User', 'Groups', 'Login', 'Added'], ...rows]).join('\n')}\n`);
}

async function runEdit(name: string, flags: EditFlags, command: Command): Promise<void> {
  if (Object.keys(flags).length === 0) {
    throw new TapwellError('bad-parameter', 'Nothing was asked to change.', {
      hint: 'Pass --add-group, --remove-group, --group or --password.',
    });
  }
  await withDatabase(command, async ({ pool, signal }) => {
    const { groups } = await requireUser(pool, name);
    const { group: wanted, addGroup: addGroups = wanted, removeGroup = [] } = flags;
    // A misspelt group would leave the user with rights that the operator believes are gone.
    const unknown = removeGroup.find((group) => !groups.includes(group));
    if (unknown !== undefined) {
      throw new TapwellError('not-found', `${name} is not in the group ${quote(unknown)}.`, {
        hint: 'Nothing was changed.',
      });
    }
    const removeGroups = wanted ? groups.filter((group) => !wanted.includes(group)) : removeGroup;
    const passwordHash = await hashOf(name, flags, signal);
    await editUser(pool, name, { addGroups, removeGroups, passwordHash });
    console.log(`Changed ${describe(await requireUser(pool, name))}.`);
  });
}

async function runRemove(
  name: string,
  { yes }: { yes?: boolean },
  command: Command,
): Promise<void> {
  const { dropTables, planDrop } = await import('../publish/tables/drop.js');
  await withDatabase(command, async ({ pool, signal }) => {
    await requireUser(pool, name);
    const tablesOfUser = () => listUserEntries(pool, schemaOfUser(name));
    const listed = await tablesOfUser();
    if (listed.length > 0 && !yes) {
      await confirm(listed, signal).catch((cause: unknown) => {
        const reason = `The user ${name} was not removed. ${messageOf(cause)}`;
        throw new TapwellError('bad-parameter', reason, { cause });
      });
    }
    // The user goes first, since they could otherwise keep the tables busy with new queries.
    await removeUser(pool, name);
    console.log(`Removed the user ${name}, with their tokens and sessions.`);
    const tables = (await tablesOfUser()).map(({ table }) => labelOf(table));
    if (tables.length === 0) return;
    await dropTables(pool, tables, await planDrop(pool, tables), { signal });
    console.log(`Dropped their tables: ${tables.join(', ')}.`);
  });
}

/** Returns null for no password, and undefined if the flags do not mention the password. */
async function hashOf(name: string, flags: PasswordFlags, signal: AbortSignal) {
  if (flags.passwordStdin) return hashPassword(await readPassword(signal));
  if (flags.password) return hashPassword(await askPassword(name, signal));
  return flags.password === false ? null : undefined;
}

function describe({ name, groups }: User): string {
  return `the user ${name}, who is in ${groups.length === 0 ? 'no group' : groups.join(', ')}`;
}
