// Runs the real `tapwell` command in a temporary folder, and ends its processes afterwards.
import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { chmod, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { eventually, tapClient } from './client.js';
import { administer, createDatabase } from './database.js';

// TEST_COMMAND="node --import tsx src/cli/main.ts" tests the source without a build.
const COMMAND = process.env.TEST_COMMAND?.split(' ') ?? [process.execPath, 'dist/cli/main.js'];

export class Site {
  #commands = [];
  #frozen = [];

  /** Creates a site. Its `settings` apply to every command. */
  static async create(settings = {}) {
    const directory = await mkdtemp(join(tmpdir(), 'tapwell-site-'));
    await chmod(directory, 0o755);
    return Object.assign(new Site(), { directory, dataDir: join(directory, 'data'), settings });
  }

  /** Creates a site that uses the test run's PostgreSQL, which avoids creating a cluster. */
  static async onDatabase(settings) {
    const db = await createDatabase();
    return Object.assign(await Site.create({ databaseUrl: db.url, ...settings }), { db });
  }

  /** Creates a site that is removed after the current test. */
  static async forTest(settings) {
    const site = await Site.create(settings);
    onTestFinished(() => site.remove());
    return site;
  }

  async file(name, content) {
    await writeFile(join(this.directory, name), content);
    return join(this.directory, name);
  }

  /**
   * Starts a command. `prefix` is a wrapper command to run it under; other options go to `spawn`.
   */
  async start(args, { settings = {}, prefix = [], ...options } = {}) {
    const limits = { ...this.settings.limits, ...settings.limits };
    const all = { port: 0, dataDir: this.dataDir, ...this.settings, ...settings, limits };
    const config = await this.file(`settings-${Math.random()}.json`, JSON.stringify(all));
    const [program, ...rest] = [...prefix, ...COMMAND, ...args, '--config', config];
    const child = spawn(program, rest, options);
    const command = { child, stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name]?.setEncoding('utf8').on('data', (text) => (command[name] += text));
    }
    command.ended = new Promise((resolve) =>
      child.once('close', (code, signal) => resolve((command.code = code ?? signal))),
    );
    command.stop = (signal = 'SIGTERM') => (child.kill(signal), command.ended);
    this.#commands.push(command);
    return command;
  }

  /** Runs a command to completion, and returns it with its exit `code`. */
  async run(args, options) {
    const command = await this.start(args, options);
    await command.ended;
    return command;
  }

  /** Starts a server and returns it once it is listening, with client methods and its log. */
  async serve(settings, options) {
    const command = await this.start(['serve', '--json'], { settings, ...options });
    await eventually(() => command.stdout.includes('\n') || command.code !== undefined);
    if (command.code !== undefined) throw new Error(`The server did not start: ${command.stderr}`);
    const { url } = JSON.parse(command.stdout);
    const log = () =>
      command.stderr
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    return Object.assign(command, tapClient(url), {
      url,
      log,
      /** Returns the log entries at the error level. */
      faults: () => log().filter(({ level }) => level === 'error'),
      /** Returns this server's URL for a job that any server created. */
      at: (job) => url + new URL(job).pathname,
      async metric(name) {
        const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
        return Number(
          lines
            .find((line) => line.startsWith(`tapwell_${name} `))
            ?.split(' ')
            .at(-1),
        );
      },
    });
  }

  get databaseUrl() {
    if (this.settings.databaseUrl) return this.settings.databaseUrl;
    const { password, port } = JSON.parse(readFileSync(join(this.dataDir, 'postgres.json')));
    return `postgres://tapwell:${password}@127.0.0.1:${port}/postgres`;
  }

  query(statement) {
    return administer(this.databaseUrl, statement);
  }

  /** The pid of the embedded PostgreSQL's postmaster, if its pid file names one. */
  get postmaster() {
    const pid = parseInt(
      attempt(() => readFileSync(join(this.dataDir, 'postgres/postmaster.pid'))),
    );
    return pid > 0 ? pid : undefined;
  }

  /** Sends a signal to all processes of the embedded PostgreSQL. */
  async signalDatabase(signal) {
    const { rows } = await this.query('SELECT pid FROM pg_stat_activity');
    const pids = [this.postmaster, ...rows.map(({ pid }) => pid)];
    if (signal === 'SIGSTOP') this.#frozen = pids;
    for (const pid of pids) attempt(() => process.kill(pid, signal));
  }

  thaw() {
    for (const pid of this.#frozen.splice(0)) attempt(() => process.kill(pid, 'SIGCONT'));
  }

  /** Lists the processes whose working directory or arguments are in this folder. Needs /proc. */
  processes() {
    const ids = existsSync('/proc/self') ? readdirSync('/proc').filter(Number) : [];
    return ids.filter((pid) =>
      [
        attempt(() => readlinkSync(`/proc/${pid}/cwd`)),
        attempt(() => readFileSync(`/proc/${pid}/cmdline`, 'utf8')),
      ].some((text) => text?.includes(this.directory)),
    );
  }

  /** Lists the files under a folder of the data directory. */
  async filesIn(folder) {
    const entries = await readdir(join(this.dataDir, folder), {
      recursive: true,
      withFileTypes: true,
    });
    return entries.filter((entry) => entry.isFile()).map(({ name }) => name);
  }

  async killCommands() {
    this.thaw();
    await Promise.all(this.#commands.splice(0).map(({ stop }) => stop('SIGKILL')));
  }

  async remove() {
    await this.killCommands();
    // A killed command may have left a pg_ctl that is still starting the database.
    await eventually(() => {
      const { postmaster } = this;
      if (postmaster) attempt(() => process.kill(postmaster, 'SIGQUIT'));
      return this.processes().length === 0;
    });
    await rm(this.directory, { recursive: true, force: true, maxRetries: 10 });
    await this.db?.drop();
  }
}

/** Returns undefined if `action` throws, as it does when a process or file has just disappeared. */
function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}
