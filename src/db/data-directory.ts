/** The data directory and its record of which formats it holds. */
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';

const FORMAT = 1;

export interface DataFormat {
  readonly format: number;
  /** Of the embedded database, once there is one. */
  readonly postgresMajor?: number;
  /** Of the embedded database too, so that a newer one is refused without starting it. */
  readonly schemaVersion?: number;
}

/** Creates the directory if need be. One that a later release wrote is refused, untouched. */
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

/** Adds to the record, and writes it only if it is missing or changes. */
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

/** A reader finds the old content or the new, never half. */
export async function writeJson(path: string, value: unknown, mode = 0o644): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  await writeFile(draft, `${JSON.stringify(value)}\n`, { mode, flush: true });
  await rename(draft, path);
}
