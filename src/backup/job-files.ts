/** Copies the results and uploads of jobs into a backup, and out of one. */
import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type pg from 'pg';
import { codeOf, TapwellError } from '../base/errors.js';
import type { Queryable } from '../db/pool.js';
import type { ArchiveReader, ArchiveWriter } from './archive.js';
import { RESULTS } from './manifest.js';
import type { Watch } from './session.js';

const FILES = `
  SELECT id, file FROM tapwell.jobs, LATERAL (
    SELECT result ->> 'file' UNION ALL SELECT jsonb_array_elements(uploads) ->> 'file'
  ) AS named (file)
  WHERE file IS NOT NULL`;

const BATCH = 1000;

export interface MissingFiles {
  /** These jobs were deleted after the snapshot, and their files with them. */
  readonly deletedJobs: Set<string>;
  /** These jobs name a file that was lost before the backup began. */
  readonly damagedJobs: Set<string>;
}

/**
 * Saves the files that the snapshot's jobs name. A file never changes once a job names it, but it can
 * be removed, and `present` tells why. Returns undefined if a pending job has been given another
 * upload meanwhile, because only a new snapshot can hold that job.
 */
export async function saveJobFiles(
  [snapshot, present]: readonly [pg.ClientBase, Queryable],
  folder: string,
  archive: ArchiveWriter,
  { signal, onProgress }: Watch,
): Promise<MissingFiles | undefined> {
  const missing = { deletedJobs: new Set<string>(), damagedJobs: new Set<string>() };
  await snapshot.query(`DECLARE files CURSOR FOR ${FILES}`);
  for (;;) {
    const { rows } = await snapshot.query<{ id: string; file: string }>(
      `FETCH ${BATCH} FROM files`,
    );
    if (rows.length === 0) return missing;
    onProgress?.('Saving the files of jobs');
    for (const { id, file } of rows) {
      signal?.throwIfAborted();
      if (await saveFile(folder, file, archive, signal)) continue;
      const now = await present.query<{ named: boolean }>(
        `SELECT $2 IN (SELECT file FROM (${FILES} AND id = $1) AS files) AS named
         FROM tapwell.jobs WHERE id = $1`,
        [id, file],
      );
      if (now.rows[0] === undefined) missing.deletedJobs.add(id);
      else if (!now.rows[0].named) return undefined;
      else if (existsSync(folder)) missing.damagedJobs.add(id);
      else throw noFolder(folder);
    }
  }
}

/** Returns false if the file does not exist. Once it is open, it can be read even if it is removed. */
async function saveFile(
  folder: string,
  name: string,
  archive: ArchiveWriter,
  signal?: AbortSignal,
) {
  const file = await open(join(folder, name)).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT') throw error;
  });
  if (file === undefined) return false;
  try {
    await archive.add(RESULTS + name, async () => {
      for await (const chunk of file.createReadStream({ autoClose: false })) {
        signal?.throwIfAborted();
        archive.write(chunk as Buffer);
        await archive.drain();
      }
    });
  } finally {
    await file.close();
  }
  return true;
}

function noFolder(folder: string): TapwellError {
  return new TapwellError('bad-setting', `The jobs' results are not in ${folder}.`, {
    hint: "Give the server's --data-dir or --config. If the results are lost, create that folder to back up without them.",
  });
}

/** Writes the files that come next in the backup into `folder`, and flushes them to disk. */
export async function restoreJobFiles(
  archive: ArchiveReader,
  folder: string,
  { signal, onProgress }: Watch,
): Promise<void> {
  for (let member; (member = await archive.nextMember()).startsWith(RESULTS);) {
    const name = member.slice(RESULTS.length);
    if (!/^\w[\w.-]*$/.test(name)) throw archive.damaged();
    const file = await open(join(folder, name), 'wx');
    try {
      for await (const part of archive.read(member)) {
        signal?.throwIfAborted();
        onProgress?.('Restoring', archive.fractionRead);
        await file.writeFile(part);
      }
      await file.datasync();
    } finally {
      await file.close();
    }
  }
}
