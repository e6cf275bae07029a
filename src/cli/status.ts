/** Defines `tapwell status`, which reports on the data and the server. It creates and starts nothing. */
import { existsSync } from 'node:fs';
import { lstat, opendir, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { VERSION } from '../base/package.js';
import { counted, sizeOf } from '../base/words.js';
import type { Settings } from '../config/settings.js';
import { readFormat, resultsDirOf } from '../db/data-directory.js';
import { clusterDirectory, inspectCluster } from '../db/embedded/cluster.js';
import { schemaVersion } from '../db/migrate.js';
import { connectDatabase } from '../db/open-database.js';
import { describeUrl } from '../db/pool.js';
import { type DatabaseStatus, readStatus } from '../db/status.js';
import { settingsOf } from './context.js';
import { print } from './report.js';
import { describeHeld, readHeldSummary } from './soar-held.js';

type Line = readonly [label: string, text: string];

export function addStatusCommand(program: Command): void {
  program
    .command('status')
    .summary('say where the data are, and whether a server is running')
    .description('Say where the data are, whether a server runs, and how to reach the database.')
    .action(run);
}

async function run(_: unknown, command: Command): Promise<void> {
  const settings = settingsOf(command);
  const { dataDir, databaseUrl } = settings;
  const lines: Line[] = [
    ['Tapwell', `${VERSION}, on Node ${process.versions.node}`],
    ['Data directory', await describeFolder(dataDir)],
  ];
  const results = resultsDirOf(settings);
  if (settings.resultsDir || existsSync(results)) {
    lines.push(['Results', await describeFolder(results)]);
  }
  try {
    lines.push(...(await (databaseUrl ? external(settings, databaseUrl) : embedded(settings))));
  } finally {
    // If the database cannot be reached, what is known comes before the error.
    await print(lines.map(([label, text]) => `${label.padEnd(16)}${text}\n`).join(''));
  }
}

async function external(settings: Settings, url: string): Promise<Line[]> {
  const status = await statusAt(settings, url);
  const address = describeUrl(url);
  return [
    ['Database', `PostgreSQL ${status.version} at ${address} (${sizeOf(status.bytes)})`],
    ...(await contentsOf(status)),
    ['Connect', `as the user ${status.user}, with the URL that you gave`],
  ];
}

async function embedded(settings: Settings): Promise<Line[]> {
  const { dataDir } = settings;
  const cluster = clusterDirectory(dataDir);
  if (!existsSync(cluster)) {
    return [
      ['Database', 'none here; give --data-dir or --database-url if yours is elsewhere'],
      ['Server', 'not running'],
    ];
  }
  const { running, url } = await inspectCluster(dataDir);
  if (running && url !== undefined) {
    const status = await statusAt(settings, url);
    return [
      ['Database', `embedded PostgreSQL ${status.version}, running (${sizeOf(status.bytes)})`],
      ...(await contentsOf(status)),
      ['Connect', `psql ${plain(url)}`],
    ];
  }
  const format = await readFormat(dataDir);
  const lines: Line[] = [
    ['Database', `embedded PostgreSQL ${format.postgresMajor ?? 'of an unknown version'}, stopped`],
  ];
  if (format.schemaVersion !== undefined) lines.push(await schemaLine(format.schemaVersion));
  lines.push(...(await readHeldSummary(dataDir)).map(heldLine));
  const then = url === undefined ? 'this command again' : `psql ${plain(url)}`;
  return [...lines, ['Server', 'not running'], ['Connect', `run \`tapwell serve\`, then ${then}`]];
}

/** Connects as to any other database, so that an embedded one is neither started nor stopped. */
async function statusAt({ dataDir, limits }: Settings, databaseUrl: string) {
  const database = await connectDatabase({ dataDir, limits, databaseUrl });
  try {
    return { ...(await readStatus(database.pool)), held: await describeHeld(database.pool) };
  } finally {
    await database.close();
  }
}

async function contentsOf({
  contents,
  servers,
  held,
}: DatabaseStatus & { held: string[] }): Promise<Line[]> {
  const state = servers > 1 ? `${servers} running` : servers === 1 ? 'running' : 'not running';
  const server: Line = ['Server', state];
  if (contents === undefined) return [['Contents', 'not yet used by Tapwell'], server];
  const { count, bytes } = contents.userTables;
  const users: Line[] =
    count > 0 ? [["Users' tables", `${counted(count, 'table')} (${sizeOf(bytes)})`]] : [];
  return [
    await schemaLine(contents.schemaVersion),
    [
      'Contents',
      `${counted(contents.tables, 'published table')}, ${counted(contents.jobs, 'job')}`,
    ],
    ...users,
    ...held.map(heldLine),
    server,
  ];
}

function heldLine(phrase: string): Line {
  return ['SOAR files', phrase];
}

async function schemaLine(found: number): Promise<Line> {
  const latest = await schemaVersion();
  if (found === latest) return ['Schema version', String(found)];
  const note = found < latest ? 'will migrate it to' : 'knows only up to';
  return ['Schema version', `${found}; this release ${note} ${latest}`];
}

/** Removes the parameters that only Tapwell's own driver needs, so that no shell quoting is needed. */
function plain(url: string): string {
  return url.replace(/\?.*/, '');
}

async function describeFolder(folder: string): Promise<string> {
  if (!existsSync(folder)) return `${folder} (does not exist)`;
  const { bavail, bsize } = await statfs(folder);
  const { bytes, whole } = await measure(folder);
  const used = `${whole ? '' : 'at least '}${sizeOf(bytes)} used`;
  return `${folder} (${used}, ${sizeOf(bavail * bsize)} free)`;
}

/** Adds up the sizes of the files under a folder. `whole` is false if a part could not be read. */
async function measure(folder: string, total = { bytes: 0, whole: true }) {
  try {
    for await (const entry of await opendir(folder)) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) await measure(path, total);
      // A running server may remove the file first.
      else total.bytes += (await lstat(path).catch(() => undefined))?.size ?? 0;
    }
  } catch {
    total.whole = false;
  }
  return total;
}
