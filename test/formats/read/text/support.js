// Saves text as a file, reads it as a table, and returns the cells as COPY would receive them.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { openTable } from '../../../../src/formats/open-table.js';
import { unescapeCopy } from '../../../../src/formats/write/text-values.js';
import { describeType } from '../../../../src/publish/import/unify.js';

export let folder;

/** Makes the folder that `save` writes to, for the calling test file. */
export function useFolder() {
  folder = mkdtempSync(join(tmpdir(), 'tapwell-test-'));
  afterAll(() => rmSync(folder, { recursive: true }));
}

export function save(content, name = 't.csv') {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export async function read(content, { name = 't.csv', ...options } = {}) {
  const table = await openTable(
    { path: save(content, name), name },
    { nanAsNull: true, ...options },
  );
  const chunks = [];
  try {
    for await (const { bytes } of table.chunks()) chunks.push(bytes);
  } finally {
    await table.close();
  }
  const lines = Buffer.concat(chunks).toString().split('\n').slice(0, -1);
  return {
    table,
    names: table.fields.map((field) => field.name),
    types: table.fields.map(describeType),
    rows: lines.map((line) =>
      line.split('\t').map((cell) => (cell === '\\N' ? null : unescapeCopy(cell))),
    ),
    notes: table.notes.join('\n'),
  };
}

/** Resolves to the error's code and message as one string. */
export function failure(promise) {
  return promise.then(
    () => 'no error',
    (error) => `${error.code}: ${error.message}`,
  );
}
