/** The demo's only source of chance: a name in, always the same number from 0 up to 1 out. */
import { createHash } from 'node:crypto';

const SEED = 'tapwell soar demo';

export function noise(name: string): number {
  return createHash('sha256').update(`${SEED} ${name}`).digest().readUInt32BE() / 2 ** 32;
}
