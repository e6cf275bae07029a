/** Declares every setting with its type and default. The manual's reference explains them. */
import * as z from 'zod';
import { IVOID } from '../model/attribution.js';

const MB = 1_000_000;
const GB = 1000 * MB;
const HOUR = 3600;
const DAY = 24 * HOUR;

const count = (fallback: number) => z.int().min(1).default(fallback);
/** A duration is at most 24 days, because Node's timers overflow soon after that. */
const seconds = (fallback: number) =>
  z
    .number()
    .positive()
    .max(24 * DAY)
    .default(fallback);
const wholeSeconds = (fallback: number) =>
  z
    .int()
    .min(1)
    .max(24 * DAY)
    .default(fallback);
const name = z.string().min(1);
const words = z.string().trim().min(1);

export const DEFAULT_TITLE = 'Tapwell';
export const DEFAULT_REQUESTS_PER_MINUTE = 60_000;

const databaseUrl = z
  .string()
  .regex(/^postgres(ql)?:\/\//, 'expected a URL such as postgres://user:password@host/database')
  // Without this check, part of the password would be read as the host and shown in messages.
  .refine(
    (url) => !/^\w+:\/\/[^@?]*([/#][^@?]*|\?[^@=]*)@/.test(url),
    'write /, # and ? in a password as %2F, %23 and %3F',
  );

export const httpUrl = z.url({ protocol: /^https?$/, error: 'expected an http or https URL' });

const limits = z.strictObject({
  queryLength: count(2 * MB),
  queryDepth: z.int().min(10).max(500).default(500),
  defaultRows: count(20_000_000),
  maxRows: count(2_000_000_000),
  syncSeconds: seconds(600),
  jobSeconds: wholeSeconds(HOUR),
  maxJobSeconds: wholeSeconds(DAY),
  retentionSeconds: count(7 * DAY),
  maxRetentionSeconds: count(30 * DAY),
  waitSeconds: seconds(60),
  stallSeconds: seconds(60),
  drainSeconds: seconds(20),
  databaseSeconds: seconds(10),

  connections: count(4000),
  requests: count(2000),
  requestsPerCaller: count(600),
  requestsPerMinute: count(DEFAULT_REQUESTS_PER_MINUTE),
  bufferBytes: count(100 * MB),

  uploadBytes: count(GB),
  uploadRows: count(10_000_000),
  uploadColumns: z.int().min(1).max(1600).default(1600),
  uploadTables: count(32),
  uploads: count(32),
  uploadsPerCaller: count(8),

  userTables: count(100),
  userTableBytes: count(GB),

  rowBytes: count(32 * MB),
  resultBytes: count(50 * GB),
  resultsDiskBytes: count(200 * GB),
  spoolBytes: count(10 * GB),
  databaseTempBytes: count(20 * GB),

  queries: count(24),
  queriesPerCaller: count(16),
  waitingQueries: z.int().min(0).default(1000),
  waitingQueriesPerCaller: z.int().min(0).default(250),
  queueSeconds: seconds(30),

  workers: z.int().min(0).default(4),
  runningJobsPerCaller: count(3),
  jobsPerCaller: count(1000),
  queuedJobs: count(10_000),
  jobAttempts: count(3),
  leaseSeconds: seconds(10),
});

const userFunction = z.strictObject({
  signature: name,
  description: z.string().optional(),
  translation: z
    .union([name, z.custom<(args: string[]) => string>((value) => typeof value === 'function')])
    .optional(),
  aggregate: z.boolean().optional(),
});

const castType = z.strictObject({
  name,
  returns: name.optional(),
  translation: name.optional(),
});

const example = z.strictObject({
  name,
  query: name,
  description: z.string().optional(),
});

const soar = z.strictObject({
  filesDir: name.optional(),
  upstreamUrl: httpUrl.optional(),
  cacheBytes: z.int().min(0).optional(),
});

const login = httpUrl.refine(
  (url) => /^\w+:\/\/[^/?#]+@[^@]*$/.test(url),
  'expected a URL such as https://user:password@host/tap, with /, # and ? in the password as %2F, %23 and %3F',
);

const mirror = z.strictObject({
  refreshSeconds: z.number().positive().optional(),
  logins: z.array(login).default([]),
});

const oidc = z
  .strictObject({
    issuer: httpUrl
      .regex(
        /^(https:|http:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?(\/|$))/,
        'expected an https URL, unless the provider is on loopback',
      )
      .optional(),
    clientId: name.optional(),
    clientSecret: name.optional(),
    audience: name.optional(),
    scope: z
      .string()
      .regex(/(^| )openid( |$)/, 'expected scopes that include openid')
      .default('openid profile'),
    nameClaim: name.default('preferred_username'),
    groupsClaim: name.default('groups'),
  })
  .refine(
    ({ issuer, clientId, audience }) => Boolean(issuer) === Boolean(clientId ?? audience),
    'expected an issuer, together with a clientId for browsers or an audience for access tokens',
  );

const queryLog = z.strictObject({
  failed: z.boolean().default(false),
  slowSeconds: z.number().min(0).optional(),
});

const tapPlusPath = z
  .string()
  .regex(/^(\/\w[\w.-]*)+$/, 'expected a path such as /tap-server/tap')
  .refine((path) => !/^\/(tap|soar-sl-tap)(\/|$)/.test(path), 'that path is taken');

export const settingsSchema = z.strictObject({
  host: name.default('127.0.0.1'),
  port: z.int().min(0).max(65535).default(8080),
  processes: z.int().min(1).max(256).default(1),
  publicUrl: httpUrl.transform((url) => new URL(url).href.replace(/\/+$/, '')).optional(),
  tls: z.strictObject({ certFile: name.optional(), keyFile: name.optional() }).prefault({}),
  trustedProxies: z.array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()])).default([]),
  corsOrigins: z.array(name).default(['*']),

  dataDir: name.default('tapwell-data'),
  resultsDir: name.optional(),
  temporary: z.boolean().default(false),
  databaseUrl: databaseUrl.optional(),
  queryDatabaseUrl: databaseUrl.optional(),
  replicaUrls: z.array(databaseUrl).default([]),
  geometry: z.enum(['auto', 'portable', 'pgsphere']).default('auto'),

  demo: z.boolean().default(false),
  profile: z.enum(['soar']).optional(),
  soar: soar.prefault({}),
  mirror: mirror.prefault({}),
  tapPlusPaths: z.array(tapPlusPath).default([]),
  title: name.default(DEFAULT_TITLE),
  description: words.optional(),
  publisher: words.optional(),
  contact: words.optional(),
  creators: z.array(words).optional(),
  subjects: z.array(words).optional(),
  licence: words.optional(),
  citation: words.optional(),
  ivoid: words.regex(IVOID, 'expected an identifier such as ivo://example.org/tap').optional(),
  examples: z.array(example).default([]),
  functions: z.array(userFunction).default([]),
  castTypes: z.array(castType).default([]),
  coordinateSystems: z.array(name).optional(),

  requireLogin: z.boolean().default(false),
  oidc: oidc.prefault({}),
  openJobList: z.boolean().default(false),
  allowPrivateUploads: z.boolean().default(false),
  lateErrors: z.enum(['break', 'dali']).default('break'),
  queryLog: queryLog.prefault({}),
  logLevel: z.enum(['silent', 'error', 'warn', 'info', 'debug']).default('info'),
  metrics: z.boolean().default(true),
  limits: limits.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type SettingsInput = z.input<typeof settingsSchema>;
export type Limits = Settings['limits'];
export type Example = z.output<typeof example>;
