/** Declares what every route can use: the settings, the database, queries, jobs and the log. */
import type { Language } from '../adql/language.js';
import type { Logger } from '../base/log.js';
import type { Metrics } from '../base/metrics.js';
import type { Example, Settings } from '../config/settings.js';
import type { Database } from '../db/open-database.js';
import type { Admission } from '../query/admission.js';
import type { QueryContext } from '../query/context.js';
import type { Dialect } from '../query/request.js';
import type { Interceptor } from '../uws/interceptor.js';
import type { Jobs } from '../uws/jobs.js';
import type { Workers } from '../uws/workers.js';

export interface ServerParts {
  readonly settings: Settings;
  readonly database: Database;
  readonly language: Language;
  readonly dialects: readonly Dialect[];
  readonly examples: readonly Example[];
  readonly interceptor?: Interceptor;
  readonly log: Logger;
}

export interface ServerContext extends ServerParts {
  readonly queryContext: QueryContext;
  readonly jobs: Jobs;
  readonly workers: Workers;
  /** Limits concurrent `/sync` queries. Jobs have their own limit, so neither starves the other. */
  readonly queries: Admission;
  /** Limits how many large request bodies are received at once. */
  readonly uploads: Admission;
  readonly metrics: Metrics;
  readonly startTime: Date;
}
