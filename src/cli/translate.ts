/** Defines `tapwell translate`, which prints the SQL for an ADQL query without running it. */
import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { type Command, Option } from 'commander';
import type pg from 'pg';
import type { TranslateOptions } from '../adql/translate.js';
import { TapwellError } from '../base/errors.js';
import { Teardown } from '../base/teardown.js';
import type { Settings } from '../config/settings.js';
import { withCollations } from '../db/catalog/collations.js';
import { loadCatalog } from '../db/catalog/store.js';
import { readJson } from '../db/data-directory.js';
import { clusterDirectory } from '../db/embedded/cluster.js';
import { openDatabase } from '../db/open-database.js';
import { inTransaction } from '../db/pool.js';
import { temporaryDirectory } from '../db/temporary-data-directory.js';
import type { Catalog } from '../model/table.js';
import { chooseGeometry, type QueryContext } from '../query/context.js';
import { settingsOf, withDatabase } from './context.js';
import { print } from './report.js';

interface TranslateFlags {
  readonly catalog?: string;
  readonly geometry?: QueryContext['geometry'];
}

type Target = Pick<QueryContext, 'geometry'> & { readonly catalog: Catalog };

export function addTranslateCommand(program: Command): void {
  program
    .command('translate')
    .description('print the SQL for a query on the published tables')
    .argument('<adql>', 'the query, or - to read it from standard input')
    .option('--catalog <file>', 'take the tables from this JSON file, and use no database')
    .addOption(
      new Option('--geometry <translation>', "if not the server's").choices([
        'portable',
        'pgsphere',
      ]),
    )
    .action(run);
}

async function run(query: string, flags: TranslateFlags, command: Command): Promise<void> {
  const { parse } = await import('../adql/syntax/parse.js');
  const { translate } = await import('../adql/translate.js');
  const settings = settingsOf(command);
  const adql = query === '-' ? await text(process.stdin) : query;
  // A syntax error needs no database.
  parse(adql);
  const target = await findTarget(flags, settings, command);
  // The stored catalogue has more kinds of index than the library's types promise.
  const options = { ...settings, ...target } as TranslateOptions;
  await print(`${translate(adql, options).sql}\n`);
}

async function findTarget(
  flags: TranslateFlags,
  settings: Settings,
  command: Command,
): Promise<Target> {
  const geometry = flags.geometry ?? (settings.geometry === 'pgsphere' ? 'pgsphere' : 'portable');
  if (flags.catalog !== undefined) return { catalog: await readCatalog(flags.catalog), geometry };
  if (settings.databaseUrl === undefined && !existsSync(clusterDirectory(settings.dataDir))) {
    console.error(`There is no database in ${settings.dataDir}, so the demo's tables are used.`);
    return { catalog: await demoCatalog(), geometry };
  }
  return withDatabase(command, async ({ pool }) => ({
    catalog: await withCollations(pool, await loadCatalog(pool)),
    geometry: flags.geometry ?? (await chooseGeometry(pool, settings)),
  }));
}

async function readCatalog(path: string): Promise<Catalog> {
  const catalog = await readJson<Catalog>(path);
  if (catalog !== undefined) return catalog;
  throw new TapwellError('bad-setting', `Cannot read ${path}: there is no such file.`);
}

/**
 * Builds the demo's catalogue in a temporary database, so that the SQL matches what the demo runs
 * and nothing is left behind.
 */
async function demoCatalog(): Promise<Catalog> {
  const teardown = new Teardown();
  try {
    const dataDir = await temporaryDirectory(teardown);
    const database = await openDatabase({ dataDir, temporary: true });
    teardown.add(() => database.close());
    await createDemoTables(database.pool);
    return await loadCatalog(database.pool);
  } finally {
    await teardown.run();
  }
}

/** SOAR's tables are left empty, since their rows do not change the SQL. */
async function createDemoTables(pool: pg.Pool): Promise<void> {
  const { loadStars } = await import('../plugins/demo/stars.js');
  const { Archive } = await import('../plugins/soar/archive/archive.js');
  await loadStars(pool);
  await inTransaction(pool, (client) => Archive.open(client));
}
