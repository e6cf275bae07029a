/** Everything behind the HTTP routes, put together: catalogue, query engine, jobs and their upkeep. */
import { join } from 'node:path';
import type { Language } from './adql/language.js';
import { LiveCatalog } from './catalog/live.js';
import type { Example, Settings } from './config/settings.js';
import type { Database } from './database.js';
import { listen } from './db/listener.js';
import { openQueryPools } from './db/query-pools.js';
import type { Logger } from './log.js';
import { Metrics } from './metrics.js';
import { Admission } from './query/admission.js';
import { chooseGeometry, type Engine } from './query/engine.js';
import type { Interceptor } from './query/interceptor.js';
import { Pacer } from './query/pacer.js';
import type { Dialect } from './query/request.js';
import { openSpool } from './query/spool.js';
import { repeat, type Teardown } from './teardown.js';
import { JobEvents } from './uws/events.js';
import { JobFiles } from './uws/files.js';
import { Jobs } from './uws/jobs.js';
import { recoverJobs } from './uws/leases.js';
import { Workers } from './uws/workers.js';

const SWEEP_SECONDS = 60;

export interface ServiceOptions {
  readonly settings: Settings;
  readonly database: Database;
  readonly language: Language;
  readonly dialects: readonly Dialect[];
  readonly examples: readonly Example[];
  readonly interceptor?: Interceptor;
  readonly log: Logger;
}

export interface Service extends ServiceOptions {
  readonly engine: Engine;
  readonly jobs: Jobs;
  readonly workers: Workers;
  /** Turns for `/sync`. Jobs have connections of their own, so neither can starve the other. */
  readonly queries: Admission;
  /** Turns to send files. */
  readonly uploads: Admission;
  readonly metrics: Metrics;
  readonly startTime: Date;
}

export async function openService(options: ServiceOptions, teardown: Teardown): Promise<Service> {
  const { settings, database, log } = options;
  const { limits } = settings;
  const { pool } = database;
  const engine = await openEngine(options, teardown);
  const metrics = new Metrics();

  const results = settings.resultsDir ?? join(settings.dataDir, 'results');
  const files = await JobFiles.open(pool, results, limits.resultsDiskBytes);
  const events = new JobEvents();

  const warn = (task: string) => (error: unknown) => log.warn({ err: error }, `cannot ${task}`);
  teardown.add(
    await listen(database.url, {
      tapwell_catalog: () => void engine.catalog.reload().catch(warn('reload the catalogue')),
      tapwell_jobs: (payload) => events.notify(payload),
    }),
  );
  await engine.catalog.reload();

  const workers = new Workers({
    ...options,
    ...{ pool, engine, files, events },
    onFinish: ({ result, error }, seconds) =>
      metrics.countQuery('async', seconds, result?.rows, error?.code),
  });
  teardown.add(() => workers.stop());
  const jobs = new Jobs(pool, files, events, workers, limits);

  const tendJobs = async () => {
    await workers.renew();
    await files.remove(await recoverJobs(pool, limits.jobAttempts));
    workers.wake();
  };
  const sweep = async () => {
    await files.sweep();
    await files.measure();
    await engine.catalog.reload();
  };
  const beat = Math.min(1, limits.leaseSeconds / 4);
  teardown.add(repeat(beat, tendJobs, warn('tend the jobs')));
  teardown.add(repeat(beat, () => jobs.destroyExpired(), warn('destroy old jobs')));
  teardown.add(repeat(SWEEP_SECONDS, sweep, warn('sweep the results')));

  const turns = admissions(settings);
  const service = { ...options, ...turns, engine, jobs, workers, metrics, startTime: new Date() };
  watch(service);
  return service;
}

async function openEngine(
  { settings, database, language, log }: ServiceOptions,
  teardown: Teardown,
): Promise<Engine> {
  const { limits } = settings;
  const geometry = await chooseGeometry(database.pool, settings);
  const spool = await openSpool(settings.dataDir);
  teardown.add(() => spool.remove());
  const poolOptions = {
    ownerUrl: database.url,
    queryUrl: settings.queryDatabaseUrl,
    replicaUrls: settings.replicaUrls,
    // One more, so that `/availability` can answer however busy the service is.
    size: limits.queries + limits.workers + 1,
    tempBytes: limits.databaseTempBytes,
    patienceSeconds: limits.databaseSeconds,
  };
  const pools = await openQueryPools(database.pool, poolOptions, log);
  teardown.add(() => pools.close());
  const catalog = new LiveCatalog(database.pool);
  return { settings, language, geometry, catalog, pools, spool, pacer: new Pacer() };
}

function admissions({ limits }: Settings): Pick<Service, 'queries' | 'uploads'> {
  const queue = {
    waiting: limits.waitingQueries,
    waitingPerCaller: limits.waitingQueriesPerCaller,
    waitSeconds: limits.queueSeconds,
  };
  const turns = (what: string, running: number, runningPerCaller: number) =>
    new Admission(what, { ...queue, running, runningPerCaller });
  return {
    queries: turns('queries', limits.queries, limits.queriesPerCaller),
    uploads: turns('uploads', limits.uploads, limits.uploadsPerCaller),
  };
}

function watch({ metrics, queries, workers, jobs, engine }: Service): void {
  const { primary } = engine.pools;
  metrics.watchProcess();
  metrics.watch('queries_running', 'Synchronous queries that have a turn.', () => queries.running);
  metrics.watch('queries_waiting', 'Synchronous queries that wait for one.', () => queries.waiting);
  metrics.watch('jobs_running', 'Jobs that this server is running.', () => workers.busy);
  metrics.watch(
    'results_bytes',
    'Disk taken by jobs and their results.',
    () => jobs.files.usedBytes,
  );
  metrics.watch(
    'connections_busy',
    'Query connections to the primary that are in use.',
    () => primary.totalCount - primary.idleCount,
  );
}
