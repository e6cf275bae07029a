// Tests the limit on each caller's rate of requests.
import { fastify } from 'fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NO_SIBLINGS } from '../../src/base/siblings.js';
import { loadSettings } from '../../src/config/load.js';
import { setCaller } from '../../src/http/caller.js';
import { sendError } from '../../src/http/errors.js';
import { limitRate, RateLimit } from '../../src/http/rate-limit.js';

/** Returns a function that sends a request from an address, while the clock stands still. */
function limitedApp(requestsPerMinute) {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(1000);
  onTestFinished(() => clock.mockRestore());
  const app = fastify().setErrorHandler((error, _, reply) => sendError(reply, error));
  app.addHook('onRequest', (request, _, done) => {
    setCaller(request, { user: request.headers.user, groups: [] });
    done();
  });
  limitRate(app, { requestsPerMinute }, NO_SIBLINGS);
  app.get('/', () => 'ok');
  return (remoteAddress, user) =>
    app.inject({ url: '/', remoteAddress, headers: user && { user } });
}

test("a minute's requests may come at once, and are given back evenly", () => {
  const limit = new RateLimit(3);
  const waits = (...times) => times.map((time) => limit.take('a', time));
  expect(waits(0, 0, 0, 0, 5000)).toEqual([0, 0, 0, 20_000, 15_000]);
  expect(waits(20_000, 20_000)).toEqual([0, 20_000]);
  expect(waits(61_000, 61_000, 61_000)).toEqual([0, 0, 19_000]);
  expect(waits(900_000, 900_000, 900_000, 900_000)).toEqual([0, 0, 0, 20_000]);
});

test('a user is counted across addresses, and apart from others at the same address', async () => {
  const send = limitedApp(1);
  expect((await send('192.0.2.1', 'ada')).statusCode).toBe(200);
  const refused = await send('192.0.2.2', 'ada');
  expect([refused.statusCode, refused.headers['retry-after']]).toEqual([429, '60']);
  expect(refused.body).toContain('too-many-requests');
  expect((await send('192.0.2.1', 'bob')).statusCode).toBe(200);
  expect((await send('192.0.2.1')).statusCode).toBe(200);
  expect((await send('192.0.2.1')).statusCode).toBe(429);
});

test('loopback is limited only if the limit has been lowered', async () => {
  const take = vi.spyOn(RateLimit.prototype, 'take').mockReturnValue(1);
  onTestFinished(() => take.mockRestore());
  const send = limitedApp(loadSettings({}).limits.requestsPerMinute);
  for (const ip of ['127.0.0.1', '::1']) expect((await send(ip)).statusCode).toBe(200);
  expect((await send('192.0.2.1')).statusCode).toBe(429);
  expect((await limitedApp(100)('127.0.0.1')).statusCode).toBe(429);
});
