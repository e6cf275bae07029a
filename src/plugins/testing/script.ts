/** Validates and stores scripted faults, and finds the one that applies to a request or job. */
import * as z from 'zod';
import type { Fault } from './types.js';
import { validate, withKeys } from './validate.js';

/** Node's timers overflow beyond this. */
const MAX_DELAY_MS = 2 ** 31 - 1;

const pattern = z.union([z.string(), z.instanceof(RegExp)], 'expected text or a RegExp');
const message = z.string().min(1).optional();

const faultOf = <Kind extends string, Shape extends z.ZodRawShape>(kind: Kind, shape: Shape) =>
  withKeys({
    kind: z.literal(kind),
    ...shape,
    path: pattern
      .refine(
        (path) => typeof path !== 'string' || /^[/*][^?]*$/.test(path),
        'expected a path such as /tap/sync or */sync',
      )
      .optional(),
    method: z.string().optional(),
    query: pattern.optional(),
    times: z.int().min(1).optional(),
  });

const KINDS = [
  faultOf('delay', { ms: z.number().min(0).max(MAX_DELAY_MS).optional() }),
  faultOf('status', {
    status: z
      .int()
      .min(400, 'expected 400 or more. See the kinds error-body and redirect')
      .max(599)
      .optional(),
    retryAfter: z.int().min(0).optional(),
    message,
  }),
  faultOf('error-body', { message }),
  faultOf('redirect', {
    status: z.literal([301, 302, 303, 307, 308]).optional(),
    location: z
      .string()
      .regex(/^[!-~]+$/, 'expected a percent-encoded URL or path')
      .optional(),
  }),
  faultOf('disconnect', { bytes: z.int().min(0).optional() }),
  faultOf('truncate', { rows: z.int().min(0) }),
  faultOf('late-error', {
    rows: z.int().min(0),
    ending: z.enum(['break', 'dali']).optional(),
    message,
  }),
  faultOf('fail-job', { message }),
  faultOf('hold-job', { phase: z.enum(['QUEUED', 'EXECUTING']).optional() }),
] as const;

const FAULT: z.ZodType<Fault> = z.discriminatedUnion(
  'kind',
  KINDS,
  `expected an object whose kind is one of ${KINDS.map(({ shape }) => shape.kind.value).join(', ')}`,
);

/** Describes the request or job that faults are matched against. */
export interface Subject {
  readonly method: string;
  readonly path: string;
  readonly query: string | undefined;
}

export class Script {
  /** Each fault's `times` counts the uses that it has left. */
  readonly faults: Fault[] = [];

  /** Adds one fault or a list. If any is invalid, none is added. */
  add(given: unknown): void {
    this.faults.push(...[given].flat(2).map((fault) => validate(FAULT, fault, 'fault')));
  }

  clear(): void {
    this.faults.length = 0;
  }

  /** Returns the first matching fault of one of `kinds`, and uses up one of its `times`. */
  take(subject: Subject, kinds: readonly Fault['kind'][]): Fault | undefined {
    const at = this.faults.findIndex(
      (fault) => kinds.includes(fault.kind) && matches(fault, subject),
    );
    const fault = this.faults[at];
    if (fault?.times === 1) this.faults.splice(at, 1);
    else if (fault?.times !== undefined) this.faults[at] = { ...fault, times: fault.times - 1 };
    return fault;
  }
}

function matches({ method, path, query }: Fault, subject: Subject): boolean {
  return (
    (method === undefined || method.toUpperCase() === subject.method) &&
    (path === undefined || matchesPath(path, withSingleSlashes(subject.path))) &&
    (query === undefined || (subject.query !== undefined && matchesQuery(query, subject.query)))
  );
}

/** Uses `search`, because `test` makes a global RegExp remember its last match. */
function matchesPath(wanted: string | RegExp, path: string): boolean {
  if (typeof wanted !== 'string') return path.search(wanted) >= 0;
  const escaped = withSingleSlashes(wanted).replaceAll(/[^\w*]/g, '\\$&');
  return new RegExp(`^${escaped.replaceAll('*', '.*')}$`).test(path);
}

function matchesQuery(wanted: string | RegExp, query: string): boolean {
  if (typeof wanted !== 'string') return query.search(wanted) >= 0;
  return query.toLowerCase().includes(wanted.toLowerCase());
}

/** Normalises slashes as the router does. */
function withSingleSlashes(path: string): string {
  return path.replaceAll(/\/+/g, '/').replace(/(?<=.)\/$/, '');
}
