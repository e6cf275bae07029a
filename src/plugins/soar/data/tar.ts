/** Streams files as a tar archive whose length is known before any file is read. */
import { Header } from 'tar/header';
import { Pax } from 'tar/pax';

const BLOCK = 512;
const END = Buffer.alloc(2 * BLOCK);

export interface Member {
  readonly name: string;
  readonly size: number;
}

export function tarSize(members: readonly Member[]): number {
  const sizes = members.map((member) => headOf(member).length + member.size + paddingOf(member));
  return sizes.reduce((sum, size) => sum + size, END.length);
}

/** `read` must yield exactly as many bytes as the member's size, or throw. */
export async function* tarOf<Some extends Member>(
  members: readonly Some[],
  read: (member: Some) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  for (const member of members) {
    yield headOf(member);
    yield* read(member);
    yield Buffer.alloc(paddingOf(member));
  }
  yield END;
}

/** A long name, or a size of 8 GiB or more, needs an extended header before the usual one. */
function headOf({ name: path, size }: Member): Buffer {
  const block = Buffer.alloc(BLOCK);
  const header = new Header({ path, size, type: 'File', mode: 0o644, mtime: new Date() });
  return header.encode(block) ? Buffer.concat([new Pax({ path, size }).encode(), block]) : block;
}

function paddingOf({ size }: Member): number {
  return (BLOCK - (size % BLOCK)) % BLOCK;
}
