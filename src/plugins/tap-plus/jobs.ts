/** Serves TAP+ jobs: its changes to UWS's `/async`, and its own `jobs/async` and `deletejobs`. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { codeOf } from '../../base/errors.js';
import { textElement, XML_DECLARATION, xmlAttributes } from '../../base/xml.js';
import { callerOf, watchClient } from '../../http/caller.js';
import { jobDocument, UWS_NAMESPACES } from '../../http/documents/uws.js';
import type { Problem } from '../../http/errors.js';
import { urlParameters, withInput } from '../../http/input.js';
import { ResponseBody, sendPieces } from '../../http/response-body.js';
import { JobRoutes } from '../../http/routes/jobs.js';
import type { Caller } from '../../model/caller.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { readPhase } from '../../uws/controls.js';
import type { Job } from '../../uws/job.js';
import { messageInJob } from './errors.js';
import { isLocalUser } from './local-user.js';
import { listOf } from './parameters.js';

/** Owners that come from cookies are hashes, so they cannot collide with this one. */
const LOCAL_OWNER = 'local';
/** One search or deletion handles at most this many jobs. */
const MAX_JOBS = 1000;

export class TapPlusJobRoutes extends JobRoutes {
  override addTo(app: FastifyInstance): void {
    super.addTo(app);
    app.get('/jobs/async', (request, reply) => this.#search(request, reply));
    app.post('/deletejobs', (request, reply) => this.#deleteJobs(request, reply));
  }

  /** Also creates a job on a GET with a QUERY, because SOAR's help pages do that with links. */
  override list(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const isLink = request.method === 'GET' && urlParameters(request).get('QUERY') !== undefined;
    return isLink ? this.create(request, reply) : super.list(request, reply);
  }

  /** Lets local programs share one owner. astroquery keeps no cookies, so it could list no jobs. */
  protected override ownerOf(request: FastifyRequest, reply: FastifyReply): string {
    return isLocalUser(this.context.settings, request)
      ? LOCAL_OWNER
      : super.ownerOf(request, reply);
  }

  protected override describe(job: Job, url: string): string {
    const name = textElement('uws:name', parameterOf(job, 'JOBNAME'));
    return jobDocument(job, url, [textElement('uws:locationId', job.id), name]);
  }

  protected override problemOf(job: Job): Problem | null {
    const { error, id } = job;
    return error && { ...error, message: messageInJob(error, parameterOf(job, 'QUERY'), id) };
  }

  /** Answers 200, because astroquery's `abort` and `send_parameter` treat UWS's 303 as an error. */
  protected override acknowledge(reply: FastifyReply): FastifyReply {
    return reply.type('text/plain').send('OK');
  }

  /** Answers a search with whole job documents, newest first. */
  async #search(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const { settings, jobs } = this.context;
    const parameters = urlParameters(request);
    const summaries = jobs.list({
      ...this.listedFor(request, reply),
      phases: parameters.given('PHASEID').map(readPhase),
      last: MAX_JOBS,
    });
    const ids: string[] = [];
    for await (const { id } of summaries) ids.push(id);
    const body = new ResponseBody(reply.type('text/xml'), settings.limits);
    await sendPieces(body, this.#searchResult(ids, parameters, request));
    return reply;
  }

  /** Loads and sends one job at a time, since each may hold a long query. */
  async *#searchResult(ids: readonly string[], search: Parameters, request: FastifyRequest) {
    const listUrl = this.listUrl(request);
    const start = search.integer('OFFSET', 0) ?? 0;
    const end = start + (search.integer('LIMIT', 0) ?? Infinity);
    let place = 0;
    yield Buffer.from(`${XML_DECLARATION}<uws:jobs${xmlAttributes(UWS_NAMESPACES)}>\n`);
    for await (const job of this.#existing(ids, callerOf(request))) {
      if (place === end) break;
      if (!matchesSearch(job, search) || place++ < start) continue;
      yield Buffer.from(`${this.describe(job, `${listUrl}/${job.id}`)}\n`);
    }
    yield Buffer.from('</uws:jobs>\n');
  }

  /** Deletes the listed jobs. If one belongs to another user, none is deleted. */
  async #deleteJobs(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const ids = await withInput(this.context, request, watchClient(reply).signal, (input) =>
      Promise.resolve(listOf(input.parameters, 'JOB_IDS')),
    );
    if (ids.length === 0 || ids.length > MAX_JOBS) {
      throw badParameter(`JOB_IDS must list 1 to ${MAX_JOBS} jobs.`);
    }
    const found: string[] = [];
    for await (const { id } of this.#existing(ids, callerOf(request))) found.push(id);
    for (const id of found) await this.context.jobs.destroy(id);
    return this.acknowledge(reply);
  }

  async *#existing(ids: readonly string[], caller: Caller): AsyncGenerator<Job> {
    for (const id of ids) {
      try {
        yield await this.context.jobs.get(this.mount.dialect.name, id, caller);
      } catch (error) {
        if (codeOf(error) !== 'not-found') throw error;
      }
    }
  }
}

function parameterOf({ parameters }: Job, wanted: string): string {
  return parameters.find(([name]) => name === wanted)?.[1] ?? '';
}

/** astroquery's filter calls a job's name both `name` and `jobname`. */
function matchesSearch(job: Job, search: Parameters): boolean {
  const name = parameterOf(job, 'JOBNAME');
  return (
    (search.get('JOBID') ?? job.id) === job.id &&
    (search.get('JOBNAME') ?? search.get('NAME') ?? name) === name &&
    parameterOf(job, 'QUERY').includes(search.get('QUERY') ?? '')
  );
}
