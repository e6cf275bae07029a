/** Defines `tapwell jobs`, which lists the jobs of all users, and `tapwell jobs abort`. */
import type { Command } from 'commander';
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { counted } from '../base/words.js';
import type { Queryable } from '../db/pool.js';
import { type JobOverview, listAllJobs } from '../uws/overview.js';
import { abortJob, findJob } from '../uws/store.js';
import { withDatabase } from './context.js';
import { print } from './report.js';

const RECENT_JOBS = 20;
const SHOWN_QUERY_LENGTH = 60;

interface Flags {
  readonly all?: boolean;
  readonly json?: boolean;
}

export function addJobsCommand(program: Command): void {
  program
    .command('jobs')
    .summary('list or abort asynchronous jobs')
    .description(`List every unfinished job, and the ${RECENT_JOBS} that finished last.`)
    .option('--all', 'list every finished job too')
    .option('--json', 'print JSON, with whole queries and error messages')
    .allowExcessArguments(false)
    .action(runList)
    .command('abort')
    .description('stop jobs, on whichever server they run')
    .argument('<id...>', "the jobs' ids or URLs")
    .action(runAbort);
}

async function runList({ all, json }: Flags, command: Command): Promise<void> {
  const { jobs, omitted } = await withDatabase(command, ({ pool }) =>
    listAllJobs(pool, {
      finished: all ? undefined : RECENT_JOBS,
      // A query may be megabytes long, and start with a lot of white space.
      queryLength: json ? undefined : 10 * SHOWN_QUERY_LENGTH,
    }),
  );
  await print(`${json ? JSON.stringify(jobs, null, 2) : tableOf(jobs)}\n`);
  if (omitted > 0) console.error(`Add --all to list ${counted(omitted, 'older job')} too.`);
}

async function runAbort(names: string[], _: unknown, command: Command): Promise<void> {
  await withDatabase(command, async ({ pool }) => {
    const problems: string[] = [];
    for (const name of names) {
      const id = name.replace(/^.*\/async\/|\/$/g, '');
      const problem = await abort(pool, id);
      if (problem === undefined) console.log(`Aborted the job ${id}.`);
      else problems.push(problem);
    }
    if (problems.length > 0) throw new TapwellError('bad-parameter', problems.join('\n'));
  });
}

/** Returns the reason if the job is not aborted afterwards. */
async function abort(database: Queryable, id: string): Promise<string | undefined> {
  if (await abortJob(database, id)) return undefined;
  const job = await findJob(database, id);
  if (job === undefined) return `There is no job ${quote(id)}. \`tapwell jobs\` lists them.`;
  return job.phase === 'ABORTED' ? undefined : `The job ${id} has already ended as ${job.phase}.`;
}

function tableOf(jobs: readonly JobOverview[]): string {
  if (jobs.length === 0) return 'There are no jobs.';
  return aligned([
    ['ID', 'PHASE', 'CREATED (UTC)', 'SECONDS', 'ROWS', 'CALLER', 'QUERY'],
    ...jobs.map((job) => [
      job.id,
      job.phase,
      job.creationTime.toISOString().slice(0, 19),
      job.seconds?.toFixed(1) ?? '',
      job.rows?.toString() ?? '',
      oneLine(job.caller),
      oneLine(job.query ?? ''),
    ]),
  ]);
}

/** Shortens a client's text, and removes the control characters that a terminal would act on. */
function oneLine(text: string): string {
  const line = text.replace(/[\s\p{Control}\p{Bidi_Control}]+/gu, ' ').trim();
  return line.length > SHOWN_QUERY_LENGTH ? `${line.slice(0, SHOWN_QUERY_LENGTH - 3)}...` : line;
}

function aligned(rows: readonly string[][]): string {
  const widths = rows[0]!.map((_, at) => rows.reduce((w, row) => Math.max(w, row[at]!.length), 0));
  return rows
    .map((row) =>
      row
        .map((cell, at) => cell.padEnd(widths[at]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
