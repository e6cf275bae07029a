/** Declares what every route can use: the settings, the database, queries, jobs and the log. */
import type { Language } from '../adql/language.js';
import type { LiveUsers } from '../auth/live-users.js';
import type { PasswordChecks } from '../auth/password-checks.js';
import type { Metrics } from '../base/metrics.js';
import type { Siblings, Slots } from '../base/siblings.js';
import type { UserTables } from '../publish/user-tables/user-tables.js';
import type { QueryContext } from '../query/context.js';
import type { Jobs } from '../uws/jobs.js';
import type { Workers } from '../uws/workers.js';
import type { Plugin, Startup } from './plugin.js';

export interface ServerParts extends Startup {
  readonly language: Language;
  readonly plugins: readonly Plugin[];
  readonly siblings: Siblings;
}

export interface ServerContext extends ServerParts {
  readonly queryContext: QueryContext;
  readonly jobs: Jobs;
  readonly workers: Workers;
  /** Limits concurrent `/sync` queries. Jobs have their own limit, so neither starves the other. */
  readonly queries: Slots;
  /** Limits how many large request bodies are received at once. */
  readonly uploads: Slots;
  readonly users: LiveUsers;
  readonly userTables: UserTables;
  readonly passwordChecks: PasswordChecks;
  readonly metrics: Metrics;
  readonly startTime: Date;
}
