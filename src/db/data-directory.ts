/** Creates the data directory, and reads and writes `format.json`, which records its versions. */
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';

const FORMAT = 1;

export interface DataFormat {
  readonly format: number;
  /** The major version of the embedded PostgreSQL. It is absent until that has been created. */
  readonly postgresMajor?: number;
  /** The embedded database's last migration, so that a newer one is refused without starting it. */
  readonly schemaVersion?: number;
}

/** Creates the directory if needed. Refuses one that a later release wrote, without changing it. */
export async function openDataDirectory(directory: string): Promise<DataFormat> {
  try {
    await mkdir(directory, { recursive: true });
  } catch (error) {
    const reason = codeOf(error) === 'EEXIST' ? 'it is not a folder' : messageOf(error);
    throw new TapwellError(
      'bad-setting',
      `Cannot use ${directory} as the data directory: ${reason}.`,
    );
  }
  return readFormat(directory);
}

/** Reads `format.json`, and refuses a directory that a later release wrote. */
export async function readFormat(directory: string): Promise<DataFormat> {
  const found = await readJson<DataFormat>(join(directory, 'format.json'));
  if (found !== undefined && !(found.format <= FORMAT)) {
    throw new TapwellError(
      'bad-setting',
      `The data directory ${directory} has format ${found.format}, and this Tapwell reads up to ${FORMAT}.`,
      { hint: 'Upgrade Tapwell; nothing was changed.' },
    );
  }
  return found ?? { format: FORMAT };
}

/** Returns the folder that holds a folder of results for each database. */
export function resultsDirOf(settings: { dataDir: string; resultsDir?: string }): string {
  return settings.resultsDir ?? join(settings.dataDir, 'results');
}

/** Merges values into `format.json`. The file is written only if it is missing or changes. */
export async function recordFormat(
  directory: string,
  facts: Partial<DataFormat> = {},
): Promise<void> {
  const path = join(directory, 'format.json');
  const found = await readJson<DataFormat>(path);
  const format = { format: FORMAT, ...found, ...facts };
  if (!isDeepStrictEqual(found, format)) await writeJson(path, format);
}

export async function readJson<Value>(path: string): Promise<Value | undefined> {
  try {
    return JSON.parse(await readFile(path, 'utf8')) as Value;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw new TapwellError('bad-setting', `Cannot read ${path}: ${messageOf(error)}.`);
  }
}

/** Writes a JSON file atomically: a reader sees either the old content or the new. */
export async function writeJson(path: string, value: unknown, mode = 0o644): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  await writeFile(draft, `${JSON.stringify(value)}\n`, { mode, flush: true });
  await rename(draft, path);
}
