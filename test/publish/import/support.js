// Creates a database for a test file, with helpers that import text and query the result.
import { afterAll, beforeAll } from 'vitest';
import { importTable } from '../../../src/publish/import/import.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { save, useFolder } from '../../formats/read/text/support.js';
import { createDatabase } from '../../support/database.js';

export let db;

/** Creates `db` and a folder for the calling test file. */
export function useImports() {
  useFolder();
  beforeAll(async () => (db = await createDatabase()));
  afterAll(() => db?.drop());
}

let files = 0;

/** Imports one text, or several, as `cat.<name>`. `yaml` is the content of a metadata file. */
export function load(name, contents, { yaml, schema = 'cat', ...options } = {}) {
  return importTable(db.pool, {
    files: [contents].flat().map((content) => save(content, `${++files}.csv`)),
    table: { schema, name },
    overrides: yaml && parseMetadata(yaml, 'meta.yaml').table,
    ...options,
  });
}

export async function select(text) {
  return (await db.query({ text, rowMode: 'array' })).rows;
}

/** All that an import could leave in the database. */
export async function everything() {
  return select(`
    SELECT oid::text FROM pg_class UNION ALL SELECT nspname FROM pg_namespace
    UNION ALL SELECT definition::text FROM tapwell.published ORDER BY 1`);
}

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 20));
}
