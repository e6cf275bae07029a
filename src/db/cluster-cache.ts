/**
 * Keeps a copy of an empty embedded database in the user's cache folder. Unpacking it is quicker
 * than `initdb` and the migrations, which a temporary server would otherwise run.
 */
import { createHash } from 'node:crypto';
import { chownSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { mkdir, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { packagePath } from '../base/package.js';
import { temporaryPath } from '../base/temporary.js';
import { forgetPort } from './embedded/cluster.js';
import { type Database, type DatabaseSettings, openDatabase } from './open-database.js';

/** Copies for other versions of Tapwell are removed once they are this old. */
const KEEP_MS = 7 * 24 * 3600 * 1000;

/** Opens the embedded database of a new, empty data directory that will be thrown away. */
export async function openTemporaryDatabase(settings: DatabaseSettings): Promise<Database> {
  const { dataDir } = settings;
  const copy = await pathOfCopy().catch(() => undefined);
  if (copy === undefined) return openDatabase(settings);
  if (!existsSync(copy)) {
    await createEmpty(dataDir);
    // Without the copy, the next start is only slower.
    await saveCopy(dataDir, copy).catch(() => {});
    return openDatabase(settings);
  }
  try {
    return await openCopy(copy, settings);
  } catch {
    await rm(copy, { force: true }).catch(() => {});
    for (const name of await readdir(dataDir)) await rm(join(dataDir, name), { recursive: true });
    return openDatabase(settings);
  }
}

/** The name follows everything that shapes the database. Throws if there is no cache folder. */
async function pathOfCopy(): Promise<string> {
  const hash = createHash('sha256').update(`${process.arch} ${process.getuid?.()}`);
  const names = await readdir(packagePath('migrations'), { recursive: true });
  const sources = names.filter((name) => name.endsWith('.sql')).map((name) => `migrations/${name}`);
  const texts = [...sources.sort(), 'package.json'].map((path) => readFile(packagePath(path)));
  for (const text of await Promise.all(texts)) hash.update(text);
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tapwell');
  await mkdir(folder, { recursive: true, mode: 0o700 });
  return join(folder, `database-${hash.digest('hex').slice(0, 16)}.tar`);
}

async function createEmpty(dataDir: string): Promise<void> {
  const database = await openDatabase({ dataDir, temporary: true });
  try {
    // These are two thirds of the files, and are needed only to create other databases.
    for (const name of ['template0', 'template1']) {
      await database.pool.query(`ALTER DATABASE ${name} IS_TEMPLATE false`);
      await database.pool.query(`DROP DATABASE ${name}`);
    }
  } finally {
    await database.close();
  }
  // Servers that start at the same moment would all try the port that the copy remembers.
  await forgetPort(dataDir);
}

/** The copy holds the database's password, so only its owner may read it. */
async function saveCopy(dataDir: string, copy: string): Promise<void> {
  const folder = dirname(copy);
  for (const name of await readdir(folder)) {
    const path = join(folder, name);
    const isOld = (await stat(path)).mtimeMs < Date.now() - KEEP_MS;
    if (isOld && name.startsWith('database-')) await rm(path, { force: true });
  }
  const draft = `${copy}.${basename(temporaryPath())}`;
  const file = await open(draft, 'wx', 0o600);
  try {
    const { create } = await import('tar/create');
    await create({ file: draft, cwd: dataDir }, await readdir(dataDir));
    await file.sync().finally(() => file.close());
    await rename(draft, copy);
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

async function openCopy(copy: string, settings: DatabaseSettings): Promise<Database> {
  await unpack(await readFile(copy), settings.dataDir);

  const database = await openDatabase(settings);
  // The id names the folder of results, which servers may not share.
  await database.pool
    .query('UPDATE tapwell.installation SET id = DEFAULT')
    .catch((error: unknown) => database.close().then(() => Promise.reject(error as Error)));
  return database;
}

const BLOCK = 512;

/**
 * Unpacks an archive that `saveCopy` wrote, and throws if it is cut short. The package's own `extract`
 * guards against hostile archives, and takes four times as long.
 */
async function unpack(archive: Buffer, folder: string): Promise<void> {
  const { Header } = await import('tar/header');
  const isRoot = process.getuid?.() === 0;
  for (let at = 0; ;) {
    const { nullBlock, cksumValid, type, path, size = 0, mode, uid, gid } = new Header(archive, at);
    if (nullBlock) return;
    const target = join(folder, path!);
    at += BLOCK;
    // Hundreds of small files are written several times as fast without the thread pool.
    if (cksumValid && type === 'Directory') mkdirSync(target, { mode, recursive: true });
    else if (cksumValid && type === 'File') {
      writeFileSync(target, archive.subarray(at, at + size), { mode });
    } else throw new Error('The copy is damaged.');
    if (isRoot) chownSync(target, uid!, gid!);
    at += Math.ceil(size / BLOCK) * BLOCK;
  }
}
