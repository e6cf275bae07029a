// Runs `tapwell user` and `tapwell token` beside a running server.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { removeUser } from '../../src/auth/users.js';
import { eventually, startTestServer } from '../support/server.js';
import { Site } from '../support/site.js';
import { as, bearer } from '../support/users.js';

let server, site;
beforeAll(async () => {
  server = await startTestServer();
  site = await Site.create({ databaseUrl: server.db.url });
});
afterAll(async () => {
  await site.remove();
  await server.close();
});

async function run(line, input = '') {
  const command = await site.start(line.split(' '));
  command.child.stdin.end(input);
  await command.ended;
  return command;
}

/** Waits until the server takes the credentials for this user's, or refuses them with this status. */
const becomes = (init, expected) =>
  eventually(async () => {
    const { status, headers } = await fetch(`${server.url}/tap/availability`, init);
    return (headers.get('x-vo-authenticated') ?? status) === expected;
  });

test('a user is added, edited, given a token and removed', async () => {
  // The password is as Notepad saves it.
  const added = await run('user add ann --group a,b --group c --password-stdin', '\ufeffö x\r\n');
  expect(added).toMatchObject({ code: 0, stdout: 'Added the user ann, who is in a, b, c.\n' });
  await becomes(as('ann', 'ö x'), 'ann');

  const token = (await run('token create ann --label nightly --days 3')).stdout.trim();
  await becomes(bearer(token), 'ann');
  const [tokens, edited] = await Promise.all([
    run('token list'),
    run('user edit ann --group c --group d --no-password'),
  ]);
  expect(tokens.stdout).toMatch(/^1 +ann +[\d-]{10} +[\d-]{10} +nightly$/m);
  expect(edited.stdout).toBe('Changed the user ann, who is in c, d.\n');
  await becomes(as('ann', 'ö x'), 401);

  const [users] = await Promise.all([run('user list'), run('token revoke 1')]);
  expect(users.stdout).toMatch(/^ann +c, d +tokens only/m);
  await becomes(bearer(token), 401);
  expect((await run('user remove ann')).code).toBe(0);
  await eventually(() => !server.context.users.exist);
});

test('a password may be in UTF-16, and a space at its end is pointed out', async () => {
  const input = Buffer.from('\ufeffö x \r\n \r\n', 'utf16le');
  const added = await run('user add di --password-stdin', input);
  expect(added.stderr).toContain('ends with a space');
  await becomes(as('di', 'ö x '), 'di');
  await removeUser(server.db.pool, 'di');
});

test('a mistake is named, and changes nothing', async () => {
  await run('user add bob --group team --no-password');
  const cases = [
    ['user add cy', '', 'Pass --password-stdin'],
    ['user add cy --password-stdin', 'two\nlines\n', 'must be one line'],
    ['user add cy --password-stdin', Buffer.from([0xe9]), 'not UTF-8'],
    ['user edit bob --remove-group taem --add-group more', '', 'not in the group `taem`'],
  ];
  const commands = await Promise.all(cases.map(([line, input]) => run(line, input)));
  expect(commands.map(({ code, stderr }) => [code, stderr])).toEqual(
    cases.map(([, , message]) => [1, expect.stringContaining(message)]),
  );
  const { rows } = await server.db.query(
    'SELECT name, group_name FROM tapwell.users LEFT JOIN tapwell.memberships ON user_name = name',
  );
  expect(rows).toEqual([{ name: 'bob', group_name: 'team' }]);
});
