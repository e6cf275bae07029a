/** Creates, starts and stops the embedded cluster. The caller holds the data directory's lock. */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chown, mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, TapwellError } from '../../base/errors.js';
import { readJson, writeJson } from '../data-directory.js';
import { pidFileOf, runningPort, untilReady } from './postmaster.js';
import type { Programs } from './programs.js';
import { includeTuning, writeTuning } from './tuning.js';

/** These are written to `postgresql.conf` once, so an operator can change them there. */
const SETTINGS = [
  'listen_addresses=127.0.0.1',
  'unix_socket_directories=',
  'max_connections=200',
  // A restore locks every table that it creates, and users may have made thousands.
  'max_locks_per_transaction=256',
  'max_wal_size=2GB',
  'random_page_cost=1.1',
  'timezone=UTC',
  // By default an operator's own tables would land in the schema named after the user, `tapwell`.
  'search_path=public',
  // Users' failed queries would fill the log, and Tapwell reports them itself.
  'log_min_messages=log',
  'log_checkpoints=off',
];

/** Retries last until the backends of a killed cluster have exited and freed its shared memory. */
const START_ATTEMPTS = 20;

/**
 * Crash recovery opens every file of the cluster. On Windows it cannot open the log while that is
 * being written, and keeps trying for half a minute. So there the log is kept outside.
 */
const LOG = process.platform === 'win32' ? '../postgres.log' : 'server.log';

interface Access {
  readonly password: string;
  readonly port?: number;
}

export class Cluster {
  readonly #programs: Programs;
  readonly #directory: string;
  readonly #accessFile: string;
  /** The port in use. Once its URL has been returned, the cluster must restart on the same port. */
  #port: number | undefined;

  constructor(programs: Programs, dataDirectory: string) {
    this.#programs = programs;
    this.#directory = clusterDirectory(dataDirectory);
    this.#accessFile = accessFile(dataDirectory);
  }

  /** Returns the URL of the cluster, after creating and starting it if needed. */
  async ensureRunning({ durable }: { durable: boolean }): Promise<string> {
    if (!existsSync(this.#directory)) await this.#create(durable);
    const access = await readJson<Access>(this.#accessFile);
    if (access === undefined) {
      throw new TapwellError('bad-setting', `${this.#accessFile} is missing.`, {
        hint: 'It holds the password of the embedded database; restore it with the rest.',
      });
    }
    const port = (await this.#runningPort()) ?? (await this.#start(access, durable));
    this.#port = port;
    return urlOf(access.password, port);
  }

  async stop(): Promise<void> {
    if ((await this.#runningPort()) === undefined) return;
    await this.#programs.run('pg_ctl', this.#directory, ['stop', '--mode=fast', '--timeout=600']);
  }

  async #create(durable: boolean): Promise<void> {
    const draft = `${this.#directory}.new`;
    const password = randomBytes(24).toString('hex');
    const { account } = this.#programs;
    await rm(draft, { recursive: true, force: true });
    await mkdir(draft, { mode: 0o700 });
    // initdb needs an empty directory, so the password file goes next to it.
    const inner = join(draft, 'cluster');
    await mkdir(inner, { mode: 0o700 });
    const passwordFile = join(draft, 'password');
    await writeFile(passwordFile, password, { mode: 0o600 });
    if (account !== undefined) {
      for (const path of [draft, inner, passwordFile]) await chown(path, account.uid, account.gid);
    }
    try {
      await this.#programs.run('initdb', inner, [
        '--username=tapwell',
        '--auth=scram-sha-256',
        '--pwfile=../password',
        // Without these the environment decides, and an unset LANG gives SQL_ASCII.
        '--encoding=UTF8',
        '--locale=C',
        '--locale-provider=builtin',
        '--builtin-locale=C.UTF-8',
        // Small log files make a temporary cluster quicker to copy.
        ...(durable ? [] : ['--no-sync', '--wal-segsize=1', '--set=wal_recycle=off']),
        ...SETTINGS.map((setting) => `--set=${setting}`),
      ]);
      await includeTuning(inner);
      await writeJson(this.#accessFile, { password } satisfies Access, 0o600);
      await rename(inner, this.#directory);
    } catch (cause) {
      throw failure(`Cannot create the embedded PostgreSQL: ${messageOf(cause)}`, cause);
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }

  async #start(access: Access, durable: boolean): Promise<number> {
    await writeTuning(this.#directory, { durable, account: this.#programs.account });
    for (let attempt = 1; ; attempt++) {
      // The last port is tried first, since other commands may still be waiting on it.
      const port = this.#port ?? (await freePort(access.port ?? 0).catch(() => freePort(0)));
      const options = `-p ${port}${durable ? '' : ' -c fsync=off'}`;
      try {
        const args = ['start', `--log=${LOG}`, '--timeout=600', `--options=${options}`];
        await untilReady(this.#directory, this.#programs.run('pg_ctl', this.#directory, args));
        if (port !== access.port) await writeJson(this.#accessFile, { ...access, port }, 0o600);
        return port;
      } catch (cause) {
        const reason = (await this.#lastFatalError()) ?? messageOf(cause);
        if (attempt === START_ATTEMPTS || !/still in use|could not create any/.test(reason)) {
          throw failure(`Cannot start the embedded PostgreSQL: ${reason}`, cause);
        }
        await sleep(500);
      }
    }
  }

  async #runningPort(): Promise<number | undefined> {
    const port = await runningPort(this.#directory);
    if (port !== undefined) return port;
    // Remove the stale file, or PostgreSQL would mistake a zombie or an unrelated process with the
    // same id for a running server.
    await rm(pidFileOf(this.#directory), { force: true });
    return undefined;
  }

  async #lastFatalError(): Promise<string | undefined> {
    const log = await readFile(join(this.#directory, LOG), 'utf8').catch(() => '');
    return [...log.matchAll(/(?:FATAL|PANIC): +(.*)/g)].at(-1)?.[1];
  }
}

export function clusterDirectory(dataDirectory: string): string {
  return join(dataDirectory, 'postgres');
}

/** Reads whether the cluster runs, without changing anything. A stopped one has its last URL. */
export async function inspectCluster(dataDirectory: string) {
  const access = await readJson<Access>(accessFile(dataDirectory));
  const running = await runningPort(clusterDirectory(dataDirectory));
  const port = running ?? access?.port;
  return {
    running: running !== undefined,
    url: access && port !== undefined ? urlOf(access.password, port) : undefined,
  };
}

/** Lets a stopped cluster take any free port at its next start. */
export async function forgetPort(dataDirectory: string): Promise<void> {
  const { password } = (await readJson<Access>(accessFile(dataDirectory)))!;
  await writeJson(accessFile(dataDirectory), { password } satisfies Access, 0o600);
}

function accessFile(dataDirectory: string): string {
  return join(dataDirectory, 'postgres.json');
}

function urlOf(password: string, port: number): string {
  // Without these, pg would apply a PGSSLMODE or PGOPTIONS that is meant for another database.
  const parameters = 'sslmode=disable&options=%20';
  return `postgres://tapwell:${password}@127.0.0.1:${port}/postgres?${parameters}`;
}

function freePort(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const probe = createServer().once('error', reject);
    // In a server of several processes, a listener is shared unless it is exclusive.
    probe.listen({ port, host: '127.0.0.1', exclusive: true }, () => {
      const { port: free } = probe.address() as AddressInfo;
      probe.close(() => resolve(free));
    });
  });
}

function failure(reason: string, cause: unknown): TapwellError {
  return new TapwellError('database-unavailable', reason.replaceAll(/\s*\n\s*/g, ' '), { cause });
}
