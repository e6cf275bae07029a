/** Works out which of the selected files must be downloaded, and whether the disk has room. */
import { statfs } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { codeOf } from '../../../base/errors.js';
import { inParallel } from '../../../base/in-parallel.js';
import { quote } from '../../../base/quote.js';
import { fileWithin } from '../../../base/walk.js';
import type { Queryable } from '../../../db/pool.js';
import { isPlainName } from '../data/folder.js';
import { findHeld } from '../files/held.js';
import { PartialFile, type SizedFile } from './partial-file.js';
import type { ListedFile } from './selection.js';

const CHECKS_AT_ONCE = 8;
const NAMES_PER_CHECK = 500;

export interface Plan {
  readonly folder: string;
  /** These are in the folder already, with the right size. */
  readonly present: SizedFile[];
  /** These are in a scanned folder, with the right size. */
  readonly scanned: SizedFile[];
  readonly missing: SizedFile[];
  /** Has a sentence for each file that cannot be downloaded safely. */
  readonly refused: string[];
  /** Counts the bytes still to download, which excludes what interrupted runs have kept. */
  bytes: number;
  readonly freeBytes: number;
}

/** Changes nothing. Each file is measured on the disk, since the record may be out of date. */
export async function makePlan(
  database: Queryable,
  folder: string,
  files: readonly ListedFile[],
  signal?: AbortSignal,
): Promise<Plan> {
  const freeBytes = await freeBytesAt(resolve(folder));
  const plan: Plan = {
    folder,
    present: [],
    scanned: [],
    missing: [],
    refused: [],
    bytes: 0,
    freeBytes,
  };
  const sized: SizedFile[] = [];
  for (const { name, size } of files) {
    if (!isPlainName(name)) plan.refused.push(`${quote(name)}: This is not a plain file name.`);
    else if (size === null) plan.refused.push(`${name}: The catalogue gives no size to check.`);
    else sized.push({ name, size });
  }
  for (let at = 0; at < sized.length; at += NAMES_PER_CHECK) {
    signal?.throwIfAborted();
    const batch = sized.slice(at, at + NAMES_PER_CHECK);
    const held = await findHeld(
      database,
      folder,
      batch.map(({ name }) => name),
    );
    await inParallel(batch, CHECKS_AT_ONCE, async (file) => {
      const copy = held.get(file.name)?.find(({ size }) => size === file.size);
      if (copy?.origin === 'scanned') {
        plan.scanned.push(file);
      } else if (copy ?? (await fileWithin(folder, file.name))?.size === file.size) {
        plan.present.push(file);
      } else {
        const kept = await new PartialFile(folder, file).size();
        plan.missing.push(file);
        plan.bytes += file.size - kept;
      }
    });
  }
  plan.missing.sort((a, b) => (a.name < b.name ? -1 : 1));
  return plan;
}

/** A folder that does not exist yet will be on the disk of its nearest ancestor. */
async function freeBytesAt(folder: string): Promise<number> {
  try {
    const { bavail, bsize } = await statfs(folder);
    return bavail * bsize;
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || dirname(folder) === folder) throw error;
    return freeBytesAt(dirname(folder));
  }
}
