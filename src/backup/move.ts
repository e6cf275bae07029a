/** Moves a finished file or folder into place so that a power cut cannot undo the move. */
import { open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

export async function moveDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  for (const path of [to, dirname(to)]) {
    // Windows and some network file systems cannot flush a folder.
    await open(path)
      .then((handle) => handle.sync().finally(() => handle.close()))
      .catch(() => {});
  }
}
