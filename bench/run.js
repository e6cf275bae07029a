// Measures the built command, PostgreSQL alone and another TAP service, checks their rows, and
// prints Markdown tables of the ratios. A wrong row ends the run; a missed target does not.
import { cpus, loadavg, totalmem } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { measureBackup } from './sections/backup.js';
import { measureCatalogue } from './sections/catalogue.js';
import { measureCollection } from './sections/collection.js';
import { measureCones } from './sections/cones.js';
import { measureCrossMatch } from './sections/cross-match.js';
import { measureExport } from './sections/export.js';
import { measureFootprints } from './sections/footprints.js';
import { measureImport } from './sections/import.js';
import { measureJobs } from './sections/jobs.js';
import { measureMixed } from './sections/mixed.js';
import { measureMoc } from './sections/moc.js';
import { measureScale } from './sections/scale.js';
import { measureScience } from './sections/science.js';
import { measureSoar } from './sections/soar.js';
import { measureSoarScan } from './sections/soar-scan.js';
import { measureStart } from './sections/start.js';
import { measureUserTables } from './sections/user-tables.js';
import { run } from './support/processes.js';
import { Report } from './support/report.js';
import { withSite } from './support/site.js';
import { Stars } from './support/stars.js';

const SECTIONS = {
  export: ['Export', measureExport],
  import: ['Import', measureImport],
  cones: ['Small cones', measureCones],
  'cross-match': ['Cross-match', measureCrossMatch],
  moc: ['Searches by MOC', measureMoc],
  science: ['Science queries', measureScience],
  footprints: ['Footprints', measureFootprints],
  jobs: ['Jobs', measureJobs],
  mixed: ['Small queries during an export', measureMixed],
  soar: ['SOAR searches', measureSoar],
  'soar-scan': ['Scanning SOAR files', measureSoarScan],
  collection: ['A collection of images', measureCollection],
  catalogue: ['Many tables', measureCatalogue],
  'user-tables': ["Users' tables", measureUserTables],
  backup: ['Backup and restore', measureBackup],
  start: ['Starting a test server', measureStart],
  scale: ['Scale', measureScale],
};
const NAMES = Object.keys(SECTIONS);
/** The section `scale` needs 20 minutes and 25 GB of disk, so it must be asked for. */
const USUAL = NAMES.filter((name) => name !== 'scale');

const options = new Command('npm run bench --')
  .option('--database-url <url>', 'use this database, and leave the schema "bench" in it for reuse')
  .option('--data-dir <folder>', 'keep the embedded database here, for reuse')
  .option('--peer <url>', 'another TAP service that has the same bench.stars')
  .option('--rows <count>', 'rows of bench.stars', positive, 1_000_000)
  .option('--scale-rows <count>', 'rows in the section "scale"', positive, 100_000_000)
  .option('--no-tenfold', 'do not repeat with ten times the rows')
  .option('--runs <count>', 'of which the median is taken', positive, 3)
  .option('--warm-up <seconds>', 'of small queries, before any are counted', positive, 12)
  .addOption(new Option('--only <section...>', 'run these sections').choices(NAMES).default(USUAL))
  .parse()
  .opts();

for (const tool of ['psql', 'pgbench', 'curl']) await run(tool, ['--version']);

await withSite(options, async (site) => {
  const { rows, runs, tenfold } = options;
  const sizes = [new Stars(site, { rows, runs })];
  if (tenfold) sizes.push(new Stars(site, { rows: 10 * rows, runs, tenfold }));
  console.log(await describe(site));
  for (const name of options.only) {
    const [title, measure] = SECTIONS[name];
    const report = new Report(title);
    await measure({ ...options, site, sizes, report });
    console.log(`\n${report}`);
  }
});

async function describe(site) {
  const [{ version, fsync }] = await site.query(`SELECT current_setting('fsync') AS fsync,
    split_part(current_setting('server_version'), ' ', 1) AS version`);
  return [
    `${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 1e9)} GB, ` +
      `load ${loadavg()[0].toFixed(1)}; Node ${process.versions.node}; ` +
      `PostgreSQL ${version} with fsync ${fsync}.`,
    ...(site.pgSphere ? [] : ['Skipped all that needs pgSphere, which the database lacks.']),
    ...(options.peer ? [] : ['Skipped the comparison with another service: there is no --peer.']),
  ].join('\n');
}

function positive(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a positive whole number.');
}
