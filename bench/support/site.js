// Sets up a database and a scratch folder for the benchmark, and runs commands on them.
import { chmod, mkdtemp, open, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { Teardown } from '../../dist/base/teardown.js';
import { useEmbedded } from '../../dist/db/embedded/embedded.js';
import { run, startTapwell } from './processes.js';

/** Without a URL, it uses an embedded database: the one in `dataDir`, or a temporary one. */
export async function withSite({ databaseUrl, dataDir }, work) {
  const teardown = new Teardown();
  const interrupt = () => teardown.run().finally(() => process.exit(130));
  process.on('SIGINT', interrupt);
  try {
    const directory = await mkdtemp(join(tmpdir(), 'tapwell-bench-'));
    teardown.add(() => rm(directory, { recursive: true, force: true }));
    // Under root, PostgreSQL runs as another account.
    await chmod(directory, 0o755);
    let url = databaseUrl;
    if (url === undefined) {
      const embedded = await useEmbedded(resolve(dataDir ?? join(directory, 'embedded')));
      teardown.add(() => embedded.release());
      ({ url } = embedded);
    }
    const client = new pg.Client(url).on('error', () => {});
    await client.connect();
    teardown.add(() => client.end());
    const { rowCount } = await client.query(`SELECT FROM pg_extension WHERE extname = 'pg_sphere'`);
    return await work(new Site(directory, url, client, rowCount > 0));
  } finally {
    await teardown.run();
    process.off('SIGINT', interrupt);
  }
}

class Site {
  #directory;
  #client;

  constructor(directory, url, client, pgSphere) {
    this.#directory = directory;
    this.#client = client;
    this.url = url;
    this.pgSphere = pgSphere;
  }

  /** Returns the path of a scratch file. */
  file(name) {
    return join(this.#directory, name);
  }

  async query(statement, values) {
    return (await this.#client.query(statement, values)).rows;
  }

  psql(command) {
    return run('psql', ['--no-psqlrc', '--command', command, this.url], { discard: true });
  }

  /** Runs a command to completion, and returns its output and peak memory. */
  async tapwell(...args) {
    const { peak, value } = await this.#command(args, {}, (child) => text(child.stdout));
    return { stdout: value, peak };
  }

  /**
   * Starts a server with default settings and calls `work` with its TAP URL. Returns its peak
   * memory.
   */
  async serve(work, env = {}) {
    const { peak } = await this.#command(['serve', '--port', '0', '--json'], env, async (child) => {
      try {
        for await (const line of createInterface(child.stdout)) {
          return await work(JSON.parse(line).tapUrl);
        }
      } finally {
        child.kill();
      }
    });
    return peak;
  }

  /** The log goes to a file, so that reading it costs the client nothing. */
  async #command(args, env, use) {
    const path = this.file('log');
    const log = await open(path, 'a');
    const where = ['--database-url', this.url, '--data-dir', this.file('data')];
    const { child, ended } = startTapwell([...args, ...where], { stderr: log.fd, env });
    const [used, exited] = await Promise.allSettled([use(child), ended, log.close()]);
    if (exited.reason) console.error((await readFile(path, 'utf8')).slice(-2000));
    if (used.reason ?? exited.reason) throw used.reason ?? exited.reason;
    return { value: used.value, peak: exited.value };
  }
}
