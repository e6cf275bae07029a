// Tests that query slots are limited and shared fairly between callers.
import { setImmediate as settle } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Admission } from '../../src/base/admission.js';

function setUp(limits) {
  const admission = new Admission('queries', {
    ...{ running: 3, runningPerCaller: 2, waiting: 4, waitingPerCaller: 3, waitSeconds: 600 },
    ...limits,
  });
  const started = [];
  const finishers = {};
  const enter = (name, signal = new AbortController().signal) =>
    admission.run(name[0], signal, () => {
      started.push(name);
      return new Promise((resolve) => (finishers[name] = resolve));
    });
  const finish = (name) => settle(finishers[name]());
  return { admission, started, enter, finish };
}

test('one caller cannot take every slot, and a freed slot goes to whoever holds fewest', async () => {
  const { started, enter, finish } = setUp();
  for (const name of ['a1', 'a2', 'a3', 'b1', 'b2', 'c1']) enter(name);
  expect(started).toEqual(['a1', 'a2', 'b1']);
  await finish('a1');
  expect(started.at(-1)).toBe('c1');
});

test("a full queue is the caller's fault only if the caller holds all its slots", async () => {
  const { enter } = setUp();
  for (const name of ['a1', 'a2', 'a3', 'a4', 'a5']) enter(name);
  await expect(enter('a6')).rejects.toMatchObject({ code: 'too-many-requests' });
  for (const name of ['b1', 'b2']) enter(name);
  await expect(enter('c1')).rejects.toMatchObject({ code: 'overloaded' });
});

test('a wait ends by abort or by time, and leaves nothing behind', async () => {
  const { admission, enter, finish } = setUp({ running: 1, waitSeconds: 0.01 });
  enter('a1');
  const client = new AbortController();
  const aborted = enter('b1', client.signal);
  expect(admission.isWanted('a')).toBe(true);
  client.abort(new Error('gone'));
  await expect(aborted).rejects.toThrow('gone');
  await expect(enter('c1')).rejects.toMatchObject({ code: 'overloaded' });
  await finish('a1');
  expect([admission.running, admission.waiting, admission.isWanted('a')]).toEqual([0, 0, false]);
});
