/**
 * Keeps the database's SQL functions the same as the files in `migrations/functions/`. The README
 * in that folder has the rules that make it safe to apply the files again.
 */
import { createHash } from 'node:crypto';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { packagePath, VERSION } from '../base/package.js';
import { identifier, sql, trusted } from '../base/sql.js';

const INSUFFICIENT_PRIVILEGE = '42501';

interface FunctionFile {
  readonly name: string;
  readonly text: string;
}

/**
 * Applies all the files if any has changed, and otherwise writes nothing. The caller's transaction
 * must hold the set-up lock.
 */
export async function applyFunctions(
  client: pg.ClientBase,
  folder = packagePath('migrations/functions'),
): Promise<void> {
  const files = await readFunctionFiles(folder);
  const digest = createHash('sha256').update(JSON.stringify(files)).digest('hex');
  const { rows } = await client.query<{ digest: string | null; release: string | null }>(
    'SELECT functions_digest AS digest, functions_release AS release FROM tapwell.installation',
  );
  if (rows[0]?.digest === digest) return;
  refuseLaterRelease(rows[0]?.release ?? VERSION);

  const before = new Set(await listFunctions(client));
  for (const file of files) await applyFile(client, file);
  const added = (await listFunctions(client)).filter((signature) => !before.has(signature));
  await grantToQueryRole(client, added);
  await client.query(
    'UPDATE tapwell.installation SET functions_digest = $1, functions_release = $2',
    [digest, VERSION],
  );
}

async function readFunctionFiles(folder: string): Promise<FunctionFile[]> {
  const names = (await readdir(folder)).filter((name) => /^[^.].*\.sql$/.test(name)).sort();
  return Promise.all(
    names.map(async (name) => {
      const text = await readFile(join(folder, name), 'utf8');
      // A checkout on Windows must have the same digest as any other.
      return { name, text: text.replaceAll('\r\n', '\n') };
    }),
  );
}

/** Putting older functions back would change the answers of the later release's servers. */
function refuseLaterRelease(release: string): void {
  const numbers = (version: string) => version.replace(/[-+].*/, '');
  if (numbers(release).localeCompare(numbers(VERSION), 'en', { numeric: true }) <= 0) return;
  throw new TapwellError(
    'bad-setting',
    `The database has the SQL functions of Tapwell ${release}, and this is release ${VERSION}.`,
    { hint: 'Upgrade Tapwell; nothing was changed.' },
  );
}

async function applyFile(client: pg.ClientBase, { name, text }: FunctionFile): Promise<void> {
  try {
    await client.query(text);
  } catch (cause) {
    // The caller has its own advice for missing privileges.
    if (codeOf(cause) === INSUFFICIENT_PRIVILEGE) throw cause;
    const reason = `Cannot apply migrations/functions/${name}: ${messageOf(cause)}.`;
    throw new TapwellError('bad-setting', reason, { hint: 'Nothing was changed.', cause });
  }
}

/** Returns the signatures of the functions in our schema, quoted by PostgreSQL. */
async function listFunctions(client: pg.ClientBase): Promise<string[]> {
  const { rows } = await client.query<{ signature: string }>(
    `SELECT oid::regprocedure::text AS signature FROM pg_proc
     WHERE pronamespace = 'tapwell'::regnamespace`,
  );
  return rows.map(({ signature }) => signature);
}

/**
 * An operator may have changed PostgreSQL's default, which lets everyone call a new function. The
 * grants of the functions that already existed stay as the operator left them.
 */
async function grantToQueryRole(client: pg.ClientBase, signatures: string[]): Promise<void> {
  const { rows } = await client.query<{ role: string; signature: string }>(
    `SELECT query_role AS role, signature
     FROM tapwell.installation JOIN pg_roles ON rolname = query_role, unnest($1::text[]) AS signature
     WHERE NOT has_function_privilege(pg_roles.oid, signature, 'EXECUTE')`,
    [signatures],
  );
  for (const { role, signature } of rows) {
    await client.query(sql`GRANT EXECUTE ON ROUTINE ${trusted(signature)} TO ${identifier(role)}`);
  }
}
