/** Checks that a server's port is free, and explains why it cannot be used. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import type { Settings } from '../config/settings.js';

export async function probePort(settings: Settings): Promise<void> {
  const probe = createServer((socket) => socket.destroy()).listen(settings.port, settings.host);
  await once(probe, 'listening').catch((error: unknown) => refusePort(settings, error));
  await once(probe.close(), 'close');
}

export function refusePort({ host, port }: Settings, cause: unknown): never {
  const taken = codeOf(cause) === 'EADDRINUSE';
  const reason = taken
    ? `Port ${port} on ${host} is already in use.`
    : `Cannot listen on port ${port} of ${host}: ${messageOf(cause)}.`;
  const hint = taken ? 'Choose another with --port.' : 'Check --host and --port.';
  throw new TapwellError('bad-setting', reason, { hint, cause });
}
