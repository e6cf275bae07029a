/**
 * Runs a server as several processes on one port. Each is the same command, started again by Node's
 * cluster module. The supervisor answers no requests: it keeps the database open and hands out
 * connections. If one process ends, the whole server does, as a server of one process would.
 */
import cluster from 'node:cluster';
import { Teardown } from '../../base/teardown.js';
import type { Settings } from '../../config/settings.js';
import { openStorage } from '../open-storage.js';
import { probePort } from '../port.js';
import { Coordinator, Member } from './coordinator.js';
import { type Order, type Request, senderTo } from './messages.js';

const WANTED_CHECK_MS = 250;

export interface Supervised {
  /** This is undefined if a process failed to start. That process has printed why. */
  readonly url: string | undefined;
  /** Resolves once any process has ended. */
  readonly ended: Promise<unknown>;
  /** Stops everything, and tells whether all the processes ended without an error. */
  readonly close: () => Promise<boolean>;
}

export async function supervise(given: Settings): Promise<Supervised> {
  await probePort(given);
  const teardown = new Teardown();
  const { settings } = await openStorage(given, teardown).catch(async (error: unknown) => {
    await teardown.run().catch(() => {});
    throw error;
  });
  const coordinator = new Coordinator();
  const timer = setInterval(() => coordinator.reportWantedSlots(), WANTED_CHECK_MS);
  const start = (index: number) => startProcess(coordinator, shareOf(settings, index));

  // The first process loads the demo and the like, which the others then find in place.
  const processes = [start(0)];
  if ((await processes[0]!.url) !== undefined) {
    for (let index = 1; index < settings.processes; index++) processes.push(start(index));
  }
  const urls = await Promise.all(processes.map(({ url }) => url));
  return {
    url: urls.includes(undefined) ? undefined : urls[0],
    ended: Promise.race(processes.map(({ exitCode }) => exitCode)),
    async close() {
      for (const member of coordinator.members) member.send({ kind: 'stop' });
      const codes = await Promise.all(processes.map(({ exitCode }) => exitCode));
      clearInterval(timer);
      await teardown.run();
      return codes.every((code) => code === 0);
    },
  };
}

/** Divides the limits that each process applies alone. A temporary directory is already made. */
function shareOf(settings: Settings, index: number): Settings {
  const { processes, limits } = settings;
  const share = (total: number) => Math.floor((total + processes - 1 - index) / processes);
  const shares = {
    workers: share(limits.workers),
    connections: Math.max(1, share(limits.connections)),
    bufferBytes: Math.max(1, share(limits.bufferBytes)),
  };
  return { ...settings, temporary: false, limits: { ...limits, ...shares } };
}

function startProcess(coordinator: Coordinator, settings: Settings) {
  const child = cluster.fork();
  const member = new Member(senderTo<Order>(child));
  const exitCode = new Promise<number | null>((resolve) => child.once('exit', resolve));
  const url = new Promise<string | undefined>((resolve) => {
    child.on('message', (requests: Request[]) => {
      for (const request of requests) {
        if (request.kind === 'hello') member.send({ kind: 'start', settings });
        if (request.kind === 'listening') resolve(request.url);
        coordinator.handle(member, request);
      }
    });
    child.once('exit', () => {
      coordinator.remove(member);
      resolve(undefined);
    });
  });
  coordinator.members.add(member);
  return { url, exitCode };
}
