/** `tapwell translate` */
import { text } from 'node:stream/consumers';
import { Option, type Command } from 'commander';
import { loadCatalog } from '../catalog/store.js';
import { chooseGeometry } from '../query/engine.js';
import { withDatabase } from './context.js';

export function addTranslateCommand(program: Command): void {
  program
    .command('translate')
    .description('print the SQL for a query on the published tables')
    .argument('<adql>', 'the query, or - to read it from standard input')
    .addOption(
      new Option('--geometry <translation>', "if not the server's").choices([
        'portable',
        'pgsphere',
      ]),
    )
    .action(run);
}

async function run(query: string, flags: { geometry?: 'portable' | 'pgsphere' }, command: Command) {
  const { parse, translate } = await import('../index.js');
  const adql = query === '-' ? await text(process.stdin) : query;
  // A syntax error needs no database.
  parse(adql);
  await withDatabase(command, async ({ pool, settings }) => {
    const geometry = flags.geometry ?? (await chooseGeometry(pool, settings));
    console.log(translate(adql, { ...settings, catalog: await loadCatalog(pool), geometry }).sql);
  });
}
