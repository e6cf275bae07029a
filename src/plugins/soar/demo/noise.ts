/** Hashes a name to a repeatable number in [0, 1). The demo has no other source of randomness. */
import { createHash } from 'node:crypto';

const SEED = 'tapwell soar demo';

export function noise(name: string): number {
  return createHash('sha256').update(`${SEED} ${name}`).digest().readUInt32BE() / 2 ** 32;
}
