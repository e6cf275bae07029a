/** Opens what the routes use (catalogue, query pools, jobs), and starts the background tasks. */
import { hostname } from 'node:os';
import { join } from 'node:path';
import { LiveUsers, REFRESH_SECONDS } from '../auth/live-users.js';
import { PasswordChecks } from '../auth/password-checks.js';
import { Metrics } from '../base/metrics.js';
import { repeat, type Teardown } from '../base/teardown.js';
import { openTemporaryFolder } from '../base/temporary.js';
import { CatalogGuard } from '../db/catalog/guard.js';
import { LiveCatalog } from '../db/catalog/live.js';
import { resultsDirOf } from '../db/data-directory.js';
import { listen } from '../db/listener.js';
import { openQueryPools } from '../db/query-pools.js';
import type { ServerContext, ServerParts } from '../http/context.js';
import { INDEX_TASK } from '../publish/user-tables/index-task.js';
import { UserTables } from '../publish/user-tables/user-tables.js';
import { chooseGeometry, type QueryContext } from '../query/context.js';
import type { FindJobResult } from '../query/own-results.js';
import { Pacer } from '../query/pacer.js';
import { STANDARD_DIALECT } from '../query/request.js';
import { JobEvents } from '../uws/events.js';
import { JobFiles } from '../uws/files.js';
import { requireOwner } from '../uws/job.js';
import { Jobs } from '../uws/jobs.js';
import { recoverJobs } from '../uws/leases.js';
import { findJob } from '../uws/store.js';
import { Workers } from '../uws/workers.js';

const SWEEP_SECONDS = 60;

export async function openContext(
  options: ServerParts,
  teardown: Teardown,
): Promise<ServerContext> {
  const { settings, database, plugins, log } = options;
  const { limits } = settings;
  const { pool } = database;
  const metrics = new Metrics();

  const files = await JobFiles.open(pool, resultsDirOf(settings), limits.resultsDiskBytes);
  const queryContext = await openQueryContext(options, files, teardown);
  const events = new JobEvents();
  const users = new LiveUsers(pool);
  const userTables = new UserTables(database, queryContext);
  teardown.add(() => userTables.close());
  const indexing = { name: INDEX_TASK, run: userTables.index.bind(userTables) };

  const warn = (task: string) => (error: unknown) => log.warn({ err: error }, `cannot ${task}`);
  teardown.add(
    await listen(database.url, {
      tapwell_catalog: () => void queryContext.catalog.reload().catch(warn('reload the catalogue')),
      tapwell_shared_tables: () => void queryContext.catalog.users.reload(),
      tapwell_jobs: (payload) => events.notify(payload),
      tapwell_users: () => void users.refresh().catch(warn('read the users')),
    }),
  );
  await Promise.all([
    queryContext.catalog.reload(),
    queryContext.catalog.users.reload(),
    users.refresh(),
  ]);

  const workers = new Workers({
    ...{ pool, queryContext, files, events, log },
    dialects: [STANDARD_DIALECT, ...plugins.flatMap(({ dialects = [] }) => dialects)],
    hooks: [...plugins, { tasks: [indexing] }],
    onFinish: ({ result, error }, seconds) =>
      metrics.countQuery('async', seconds, result?.rows, error?.code),
  });
  teardown.add(() => workers.stop());
  const jobs = new Jobs({ pool, files, events, workers, hooks: plugins, limits });

  const maintainJobs = async () => {
    await workers.renew();
    await files.remove(await recoverJobs(pool, limits.jobAttempts));
    workers.wake();
  };
  const sweep = async () => {
    await files.sweep();
    await files.measure();
    await queryContext.catalog.reload();
    await queryContext.catalog.users.reload();
  };
  const intervalSeconds = Math.min(1, limits.leaseSeconds / 4);
  teardown.add(repeat(intervalSeconds, maintainJobs, warn('maintain the jobs')));
  teardown.add(repeat(intervalSeconds, () => jobs.destroyExpired(), warn('destroy old jobs')));
  teardown.add(repeat(REFRESH_SECONDS, () => users.refresh(), warn('read the users')));
  teardown.add(repeat(SWEEP_SECONDS, sweep, warn('sweep the results')));

  const slots = admissions(options);
  const context = {
    ...options,
    ...slots,
    queryContext,
    jobs,
    workers,
    users,
    userTables,
    passwordChecks: new PasswordChecks(undefined, options.siblings),
    metrics,
    startTime: new Date(),
  };
  watch(context);
  return context;
}

async function openQueryContext(
  { settings, database, language, log }: ServerParts,
  files: JobFiles,
  teardown: Teardown,
): Promise<QueryContext> {
  const { limits } = settings;
  const geometry = await chooseGeometry(database.pool, settings);
  // Servers on several hosts may share a data directory, and process ids are per host.
  const spool = await openTemporaryFolder(join(settings.dataDir, 'spool', hostname()));
  teardown.add(() => spool.remove());
  const poolOptions = {
    ownerUrl: database.url,
    queryUrl: settings.queryDatabaseUrl,
    replicaUrls: settings.replicaUrls,
    // One spare connection lets `/availability` answer however busy the service is.
    size: limits.queries + limits.workers + 1,
    tempBytes: limits.databaseTempBytes,
    timeoutSeconds: limits.databaseSeconds,
  };
  const pools = await openQueryPools(database.pool, poolOptions, log);
  teardown.add(() => pools.close());
  const catalog = new LiveCatalog(database.pool);
  const guard = new CatalogGuard(database.pool, catalog, log);
  const findJobResult: FindJobResult = async (id, caller) => {
    const job = await findJob(database.pool, id);
    if (job !== undefined) requireOwner(caller, job);
    const result = job?.result ? { ...job.result, path: files.pathOf(job.result.file) } : null;
    return job && { phase: job.phase, result };
  };
  const pacer = new Pacer();
  return { settings, language, geometry, catalog, guard, pools, spool, pacer, findJobResult };
}

function admissions({
  settings: { limits },
  siblings,
}: ServerParts): Pick<ServerContext, 'queries' | 'uploads'> {
  const queue = {
    waiting: limits.waitingQueries,
    waitingPerCaller: limits.waitingQueriesPerCaller,
    waitSeconds: limits.queueSeconds,
  };
  const slots = (what: string, running: number, runningPerCaller: number) =>
    siblings.slots(what, { ...queue, running, runningPerCaller });
  return {
    queries: slots('queries', limits.queries, limits.queriesPerCaller),
    uploads: slots('uploads', limits.uploads, limits.uploadsPerCaller),
  };
}

function watch({ metrics, queries, workers, jobs, queryContext }: ServerContext): void {
  metrics.watchProcess();
  metrics.watch('queries_running', 'Synchronous queries that are running.', () => queries.running);
  metrics.watch('queries_waiting', 'Synchronous queries that are queued.', () => queries.waiting);
  metrics.watch('jobs_running', 'Jobs that this server is running.', () => workers.busy);
  metrics.watch(
    'results_bytes',
    'Disk taken by jobs and their results.',
    () => jobs.files.usedBytes,
    'max',
  );
  metrics.watch(
    'connections_busy',
    'Query connections to the primary that are in use.',
    () => queryContext.pools.busyCount,
  );
}
