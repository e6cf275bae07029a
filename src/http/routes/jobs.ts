/** Serves asynchronous jobs at `/async`, following the REST binding of UWS 1.1, section 2.2. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { TapwellError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import { badParameter, Parameters } from '../../query/parameters.js';
import { readControls, readFilter, readPhase } from '../../uws/controls.js';
import type { Job, Requester } from '../../uws/job.js';
import type { JobFilter } from '../../uws/store.js';
import { addressOf, callerOf, ownerOf, rootUrlOf, watchClient } from '../caller.js';
import type { ServerContext } from '../context.js';
import { sendXml } from '../documents/send.js';
import {
  jobDocument,
  jobListDocument,
  parametersDocument,
  resultsDocument,
} from '../documents/uws.js';
import type { Problem } from '../errors.js';
import { urlParameters, withInput } from '../input.js';
import type { Mount } from '../mount.js';
import { noteOf } from '../request-log.js';
import { sendFile } from '../send-file.js';
import { overflowHeader } from './sync.js';

type JobRequest = FastifyRequest<{ Params: { id: string; name?: string } }>;

/** These resources of a job are plain text. We estimate no end time. */
const TEXT_RESOURCES: Readonly<Record<string, (job: Job) => string>> = {
  phase: (job) => job.phase,
  executionduration: (job) => String(job.executionDuration),
  destruction: (job) => job.destruction.toISOString(),
  quote: () => '',
  owner: (job) => job.user ?? '',
};

/** Describes who creates a job. An anonymous creator also needs an owner, for the job list. */
export function requesterOf(settings: Settings, request: FastifyRequest): Requester {
  const { user } = callerOf(request);
  return { user, address: addressOf(request), rootUrl: rootUrlOf(settings, request) };
}

/** A dialect may override the protected methods, and `list`. */
export class JobRoutes {
  protected readonly context: ServerContext;
  protected readonly mount: Mount;

  constructor(context: ServerContext, mount: Mount) {
    this.context = context;
    this.mount = mount;
  }

  addTo(app: FastifyInstance): void {
    app.get('/async', (request, reply) => this.list(request, reply));
    app.post('/async', (request, reply) => this.create(request, reply));
    app.get('/async/:id', (request: JobRequest, reply) => this.#show(request, reply));
    app.delete('/async/:id', async (request: JobRequest, reply) =>
      this.#destroy(await this.#jobOf(request), reply),
    );

    for (const url of ['/async/:id', '/async/:id/parameters']) {
      app.post(url, (request: JobRequest, reply) => this.#change(request, reply));
    }
    for (const child of ['phase', 'executionduration', 'destruction']) {
      app.post(`/async/:id/${child}`, (request: JobRequest, reply) =>
        this.#control(request, reply, child.toUpperCase()),
      );
    }

    const read = (child: string, send: (job: Job, reply: FastifyReply, name?: string) => unknown) =>
      app.get(`/async/:id/${child}`, async (request: JobRequest, reply) => {
        await send(await this.#jobOf(request), reply, request.params.name);
        return reply;
      });
    for (const [child, text] of Object.entries(TEXT_RESOURCES)) {
      read(child, (job, reply) => void reply.type('text/plain').send(text(job)));
    }
    read('parameters', (job, reply) => this.#sendXml(reply, parametersDocument, job));
    read('parameters/:name', (job, reply, name) => this.#sendParameter(job, reply, name!));
    read('results', (job, reply) => this.#sendXml(reply, resultsDocument, job));
    read('results/result', (job, reply) => this.#sendResult(job, reply));
    read('error', (job, reply) => this.#sendError(job, reply));
  }

  async list(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const { jobs } = this.context;
    const filter = { ...this.listedFor(request, reply), ...readFilter(urlParameters(request)) };
    await sendXml(this.context, reply, jobListDocument(jobs.list(filter), this.listUrl(request)));
    return reply;
  }

  async create(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const creator = requesterOf(this.context.settings, request);
    const owner = creator.user === undefined ? this.ownerOf(request, reply) : undefined;
    const requester = { ...creator, owner };
    const id = await withInput(
      this.context,
      request,
      watchClient(reply).signal,
      ({ parameters, files }) =>
        this.context.jobs.create(this.mount.dialect.name, requester, parameters, files),
    );
    noteOf(request).jobId = id;
    return reply.redirect(`${this.listUrl(request)}/${id}`, 303);
  }

  /** Chooses the jobs that a request may list. Even an open list has no job of another user. */
  protected listedFor(request: FastifyRequest, reply: FastifyReply): Omit<JobFilter, 'phases'> {
    const { user } = callerOf(request);
    const dialect = this.mount.dialect.name;
    if (this.context.settings.openJobList) return { user, dialect };
    return user === undefined ? { dialect, owner: this.ownerOf(request, reply) } : { user };
  }

  /** Returns the owner of an anonymous caller's jobs. */
  protected ownerOf(request: FastifyRequest, reply: FastifyReply): string {
    return ownerOf(this.context.settings, request, reply);
  }

  protected describe(job: Job, url: string): string {
    return jobDocument(job, url);
  }

  protected problemOf({ error }: Job): Problem | null {
    return error;
  }

  protected acknowledge(reply: FastifyReply, jobUrl: string): FastifyReply {
    return reply.redirect(jobUrl, 303);
  }

  async #show(request: JobRequest, reply: FastifyReply): Promise<FastifyReply> {
    const parameters = urlParameters(request);
    const seconds = parameters.integer('WAIT', -1);
    const phase = parameters.get('PHASE');
    const job =
      seconds === undefined
        ? await this.#jobOf(request)
        : await this.context.jobs.wait(
            this.mount.dialect.name,
            request.params.id,
            callerOf(request),
            {
              seconds,
              phase: phase === undefined ? undefined : readPhase(phase),
              signal: watchClient(reply).signal,
            },
          );
    await this.#sendXml(reply, this.describe.bind(this), job);
    return reply;
  }

  async #change(request: JobRequest, reply: FastifyReply): Promise<FastifyReply> {
    const job = await this.#jobOf(request);
    const { signal } = watchClient(reply);
    const action = await withInput(this.context, request, signal, async ({ parameters, files }) => {
      const asked = parameters.get('ACTION')?.toUpperCase();
      if (asked === undefined) await this.context.jobs.change(job, parameters, files);
      return asked;
    });
    if (action === 'DELETE') return this.#destroy(job, reply);
    if (action !== undefined) throw badParameter('The only ACTION is DELETE.');
    return this.acknowledge(reply, `${this.listUrl(request)}/${job.id}`);
  }

  /** Sets one property of a job. Other parameters are ignored, as TAP 1.1, section 2.7 requires. */
  async #control(request: JobRequest, reply: FastifyReply, name: string): Promise<FastifyReply> {
    const job = await this.#jobOf(request);
    const { signal } = watchClient(reply);
    const starts = await withInput(this.context, request, signal, async ({ parameters }) => {
      const values = parameters.given(name);
      if (values.length === 0) throw badParameter(`The parameter ${name} is missing.`);
      const control = new Parameters(values.map((value) => [name, value]));
      await this.context.jobs.change(job, control, new Map());
      return readControls(control).phase === 'RUN';
    });
    const url = `${this.listUrl(request)}/${job.id}`;
    // Starting a job gets 303 in every dialect. ESA's servers send it, and STILTS requires it.
    return starts ? reply.redirect(url, 303) : this.acknowledge(reply, url);
  }

  async #destroy(job: Job, reply: FastifyReply): Promise<FastifyReply> {
    await this.context.jobs.destroy(job.id);
    return reply.redirect(this.listUrl(reply.request), 303);
  }

  async #sendResult({ id, phase, result, error }: Job, reply: FastifyReply): Promise<void> {
    if (result === null) {
      const why = error === null ? '' : ` ${error.message}`;
      throw new TapwellError('not-found', `The job is ${phase}, and has no result.${why}`);
    }
    const { jobs, settings } = this.context;
    reply.type(this.mount.contentType(result.mediaType)).headers({
      'content-disposition': this.mount.disposition(result.extension, id),
      ...overflowHeader(result.overflowed),
    });
    await sendFile(reply, jobs.files.pathOf(result.file), settings.limits);
  }

  /**
   * Sends one parameter or upload (UWS 1.1, section 2.2.3.1.1). The content comes from a client, so
   * the headers stop browsers from showing it as a page.
   */
  async #sendParameter(job: Job, reply: FastifyReply, name: string): Promise<void> {
    const { jobs, settings } = this.context;
    const upload = job.uploads.find(({ part }) => part === name);
    if (upload !== undefined) {
      reply.type('application/octet-stream').header('content-disposition', 'attachment');
      return sendFile(reply, jobs.files.pathOf(upload.file), settings.limits);
    }
    const values = job.parameters.filter(([key]) => key === name.toUpperCase());
    if (values.length === 0) throw new TapwellError('not-found', 'The job has no such parameter.');
    reply.type('text/plain; charset=utf-8').send(values.map(([, value]) => value).join(';'));
  }

  /** TAP 1.1, section 3.3: the status is 200, since reading the error succeeded. */
  #sendError(job: Job, reply: FastifyReply): void {
    const error = this.problemOf(job);
    if (error === null)
      throw new TapwellError('not-found', `The job is ${job.phase}, and has no error.`);
    const { mediaType, body } = this.mount.answerError(error);
    reply.type(mediaType).send(Buffer.from(body));
  }

  #sendXml(reply: FastifyReply, document: (job: Job, url: string) => string, job: Job) {
    // Convert to bytes now, so that a slow reader does not also keep a long string in memory.
    const bytes = Buffer.from(document(job, `${this.listUrl(reply.request)}/${job.id}`));
    return sendXml(this.context, reply, [bytes]);
  }

  #jobOf(request: JobRequest): Promise<Job> {
    noteOf(request).jobId = request.params.id;
    return this.context.jobs.get(this.mount.dialect.name, request.params.id, callerOf(request));
  }

  protected listUrl(request: FastifyRequest): string {
    return `${rootUrlOf(this.context.settings, request)}${this.mount.path}/async`;
  }
}
