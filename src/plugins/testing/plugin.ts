/** Logs each request and injects scripted faults, as a plugin that only test servers load. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { callerOf, watchClient } from '../../http/caller.js';
import type { ServerContext } from '../../http/context.js';
import { type Input, previewInput } from '../../http/input.js';
import { mountOf } from '../../http/mount.js';
import type { Plugin, SyncQuery } from '../../http/plugin.js';
import type { QueryRequest } from '../../query/request.js';
import { type Job, queryOf } from '../../uws/job.js';
import { addControlRoutes, isControl } from './control.js';
import { disconnect, failLate, redirect, sendErrorBody, sendStatus, truncate } from './effects.js';
import { Holds } from './holds.js';
import { JobFaults } from './job-faults.js';
import { Journal } from './journal.js';
import { Script } from './script.js';
import type { Fault, Faults } from './types.js';

const REQUEST_FAULTS = ['delay', 'status', 'error-body', 'redirect', 'disconnect'] as const;
const QUERY_ROUTE = /\/sync$|^\/scs\//;

export class TestingPlugin implements Plugin {
  readonly journal = new Journal();
  readonly script = new Script();
  readonly #holds = new Holds();
  readonly #jobs = new JobFaults(this.script, this.#holds);
  /** Holds the fault of each request whose synchronous query has yet to start. */
  readonly #queryFaults = new WeakMap<FastifyRequest, Fault>();
  readonly #overHttp: boolean;
  #context: ServerContext | undefined;

  /** `overHttp` offers the log and the script to whoever can reach the server. */
  constructor(faults: unknown, { overHttp = false } = {}) {
    this.script.add(faults);
    this.#overHttp = overHttp;
  }

  readonly faults: Faults = {
    add: (...faults) => this.script.add(faults),
    release: () => this.#release(),
    clear: () => {
      this.script.clear();
      return this.#release();
    },
  };

  beforeSyncQuery(query: SyncQuery, request: FastifyRequest): SyncQuery {
    const fault = this.#queryFaults.get(request);
    if (fault?.kind === 'late-error') return failLate(query, fault);
    return fault?.kind === 'truncate' ? truncate(query, fault.rows) : query;
  }

  aroundQueueing(jobId: string, queue: () => Promise<boolean>): Promise<boolean> {
    return this.#jobs.queue(this.#context!, jobId, queue);
  }

  beforeJobQuery(query: QueryRequest, job: Job, signal: AbortSignal): Promise<QueryRequest> {
    return this.#jobs.start(job, query, signal);
  }

  addRoutes(app: FastifyInstance, context: ServerContext): void {
    this.#context = context;
    app.addHook('onRequest', (request, reply) =>
      isControl(request) ? Promise.resolve() : this.#receive(context, reply),
    );
    // A request that is held would hold up the close.
    app.addHook('preClose', () => this.faults.clear());
    if (this.#overHttp) addControlRoutes(app, context, this);
  }

  #release(): Promise<void> {
    this.#jobs.release();
    this.#holds.release();
    return Promise.resolve();
  }

  /** Logs a request and applies its fault. Returns the reply if the fault has answered it. */
  async #receive(context: ServerContext, reply: FastifyReply): Promise<FastifyReply | undefined> {
    const { request } = reply;
    const route = request.routeOptions.url ?? '';
    const entry = this.journal.open(reply);
    if (route.endsWith('/async')) this.#jobs.paths.set(mountOf(request).dialect.name, route);
    const input = await inputOf(context, reply);
    if (input !== undefined) this.journal.addInput(entry, input);
    if (this.script.faults.length === 0) return undefined;

    const query = input?.parameters.all('QUERY')[0] ?? (await jobQueryOf(context, request));
    const fault = this.script.take(
      { method: request.method, path: entry.path, query },
      QUERY_ROUTE.test(route) ? [...REQUEST_FAULTS, 'truncate', 'late-error'] : REQUEST_FAULTS,
    );
    if (fault === undefined) return undefined;
    entry.fault = fault.kind;
    return this.#applyFault(fault, reply);
  }

  async #applyFault(fault: Fault, reply: FastifyReply): Promise<FastifyReply | undefined> {
    if (fault.kind === 'status') return sendStatus(reply, fault);
    if (fault.kind === 'error-body') return sendErrorBody(reply, fault.message);
    if (fault.kind === 'redirect') return redirect(reply, fault);
    if (fault.kind === 'disconnect') disconnect(reply, fault.bytes);
    this.#queryFaults.set(reply.request, fault);
    if (fault.kind === 'delay') {
      const { signal } = watchClient(reply);
      await this.#holds.wait(signal, fault.ms);
      if (signal.aborted) reply.hijack();
    }
    return undefined;
  }
}

/**
 * Reads a request's parameters, leaving the route to refuse bad ones. Skips the routes whose body
 * is no form: the console's, and those that take a user's file.
 */
async function inputOf(context: ServerContext, reply: FastifyReply): Promise<Input | undefined> {
  const { method, routeOptions } = reply.request;
  const takesFile = /^P/.test(method) && /\/(tables|load)\/\*$/.test(routeOptions.url ?? '');
  if (takesFile || routeOptions.url?.startsWith('/console/')) return undefined;
  return previewInput(context, reply).catch(() => undefined);
}

async function jobQueryOf(
  { jobs }: ServerContext,
  request: FastifyRequest,
): Promise<string | undefined> {
  const { id } = request.params as { id?: string };
  if (id === undefined) return undefined;
  return jobs
    .get(mountOf(request).dialect.name, id, callerOf(request))
    .then(queryOf, () => undefined);
}
