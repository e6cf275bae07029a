// Checks that guessing is slowed and bounded, and that a guesser keeps nobody else out.
import { scryptSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { PasswordChecks } from '../../src/auth/password-checks.js';
import { hashPassword, matchesHash, NO_PASSWORD, TEST_COST } from '../../src/auth/passwords.js';

/** Returns checks whose "hash" is the password itself. With `hold`, no delay ever ends. */
function setUp({ hold = false } = {}) {
  const seen = { hashes: [], delays: [], running: 0, mostRunning: 0 };
  const checks = new PasswordChecks({
    async matches(password, hash) {
      seen.hashes.push(hash);
      seen.mostRunning = Math.max(seen.mostRunning, ++seen.running);
      await new Promise(setImmediate);
      seen.running--;
      return password === hash;
    },
    wait: (ms) => new Promise((resolve) => seen.delays.push(ms) && !hold && resolve()),
  });
  const check = (password, rest) =>
    checks.check({
      address: 'home',
      connection: {},
      name: 'ann',
      password,
      hash: 'right',
      ...rest,
    });
  return { seen, check };
}

test('a correct password is hashed once, until it is changed', async () => {
  const { seen, check } = setUp();
  const burst = await Promise.all(Array.from({ length: 100 }, () => check('right')));
  expect([...new Set(burst), await check('right')]).toEqual([true, true]);
  expect(seen).toMatchObject({ hashes: ['right'], delays: [] });
  expect(await check('right', { hash: 'new' })).toBe(false);
});

test('failures from an address are answered ever more slowly, whatever name they try', async () => {
  const { seen, check } = setUp();
  for (const name of 'abcdefg') expect(await check('guess', { name, hash: null })).toBe(false);
  await check('guess', { address: 'elsewhere' });
  expect(seen.delays).toEqual([50, 100, 200, 400, 800, 1000, 1000, 50]);
  expect(seen.hashes[0]).toBe(NO_PASSWORD);
  expect(await check('right')).toBe(true);
});

test('parallel guesses are refused, and keep out neither the user nor their neighbours', async () => {
  const { seen, check } = setUp({ hold: true });
  const connection = {};
  await check('right', { connection });
  for (let n = 0; n < 5; n++) void check(`guess ${n}`).catch(() => {});
  // A guesser must not be able to tell even a remembered password from a wrong one.
  for (const password of ['guess 5', 'right']) {
    await expect(check(password)).rejects.toMatchObject({ code: 'too-many-requests' });
  }
  expect(await check('right', { connection })).toBe(true);
  expect(await check('right', { address: 'elsewhere' })).toBe(true);
  expect(await check('right', { name: 'bob' })).toBe(true);
  expect(seen.delays).toHaveLength(1);
});

test('at most two hashes are computed at once', async () => {
  const { seen, check } = setUp();
  await Promise.all(Array.from({ length: 30 }, (_, n) => check('guess', { address: `${n}` })));
  expect(seen.hashes).toHaveLength(30);
  expect(seen.mostRunning).toBeLessThanOrEqual(2);
});

test('a hash is salted scrypt in the PHC format', async () => {
  const hash = await hashPassword('secret', TEST_COST);
  const [, scheme, cost, salt, key] = hash.split('$');
  expect([scheme, cost]).toEqual(['scrypt', 'ln=4,r=8,p=1']);
  const expected = scryptSync('secret', Buffer.from(salt, 'base64'), 32, { N: 16, r: 8, p: 1 });
  expect(Buffer.from(key, 'base64')).toEqual(expected);
  expect(await hashPassword('secret', TEST_COST)).not.toBe(hash);
  expect(await matchesHash('secret', hash)).toBe(true);
  expect(await matchesHash('Secret', hash)).toBe(false);
  expect(await matchesHash('', 'damaged')).toBe(false);
});
