/** Reads a request's parameters and uploaded files from its URL, form or multipart body. */
import { rm, writeFile } from 'node:fs/promises';
import type { FastifyReply, FastifyRequest, onRequestHookHandler } from 'fastify';
import { TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { grouped } from '../base/words.js';
import type { Limits } from '../config/settings.js';
import type { InputFile } from '../formats/read/reader.js';
import { badParameter, type Parameter, Parameters } from '../query/parameters.js';
import type { InlineFiles } from '../query/request.js';
import { limitKeyOf, watchClient } from './caller.js';
import type { ServerContext } from './context.js';
import { readMultipart } from './multipart.js';
import { chunksOf, cutOffIfSlow, maxTextBytes } from './request-body.js';

/** A body up to this size needs no upload slot. Larger ones do, to bound memory and disk use. */
const SMALL_BODY_BYTES = 64 * 1024;
const MAX_PARAMETERS = 1000;

declare module 'fastify' {
  interface FastifyContextConfig {
    /** Raises the limit on the parameters of a form, for one route. */
    maxParameters?: number;
  }
}

export interface Input {
  readonly parameters: Parameters;
  readonly files: InlineFiles;
}

const previews = new WeakMap<FastifyRequest, Promise<Input>>();

/**
 * Repairs two Content-Type headers that Fastify refuses: a blank one, and one whose multipart
 * boundary lacks the quotes that HTTP requires, such as astroquery's `===<digits>===`.
 */
export const repairContentType: onRequestHookHandler = ({ raw: { headers } }, _, done) => {
  const type = headers['content-type'];
  if (type) headers['content-type'] = type.replace(/(?<=\bboundary=)[^\s;"]+/i, '"$&"');
  else delete headers['content-type'];
  done();
};

export function urlParameters(request: FastifyRequest): Parameters {
  return new Parameters(inUrl(request));
}

/** Reads the input and runs `work` on it, then removes any files that `work` has not moved. */
export async function withInput<Value>(
  context: ServerContext,
  request: FastifyRequest,
  signal: AbortSignal,
  work: (input: Input) => Promise<Value>,
  readPosted = readBody,
): Promise<Value> {
  const preview = previews.get(request);
  if (preview !== undefined) return work(await preview);
  const { headers } = request;
  const size = Number(headers['content-length'] ?? (headers['transfer-encoding'] ? NaN : 0));
  const read = async () => {
    const files = new Map<string, InputFile>();
    try {
      const posted = size === 0 ? [] : await readPosted(context, request, files);
      const parameters = new Parameters([...inUrl(request), ...posted]);
      return await work({ parameters, files });
    } finally {
      for (const { path } of files.values()) await rm(path, { force: true });
    }
  };
  if (size <= SMALL_BODY_BYTES) return read();
  const caller = limitKeyOf(request);
  return context.uploads.run(caller, signal, () => {
    const unwatch = cutOffIfSlow(request.raw, () => context.uploads.isWanted(caller));
    return read().finally(unwatch);
  });
}

/** Works like `withInput`, but takes a body of any type other than multipart for one file. */
export function withFileInput<Value>(
  context: ServerContext,
  request: FastifyRequest,
  signal: AbortSignal,
  maxBytes: number,
  work: (input: Input) => Promise<Value>,
): Promise<Value> {
  const { settings, queryContext } = context;
  return withInput(context, request, signal, work, async (_, { raw, headers }, files) => {
    const limits = { ...settings.limits, uploadBytes: maxBytes };
    if (/^multipart\/form-data/i.test(headers['content-type'] ?? ''))
      return readMultipart(raw, limits, queryContext.spool, files);
    const path = queryContext.spool.newPath();
    files.set('', { path, name: 'body' });
    const tooLarge = () =>
      new TapwellError('too-large', `The file passes the limit of ${grouped(maxBytes)} bytes.`);
    await writeFile(path, chunksOf(raw, limits, maxBytes, tooLarge));
    return [];
  });
}

/** Reads the input early, for a hook. The route later receives the same input or the same error. */
export function previewInput(context: ServerContext, reply: FastifyReply): Promise<Input> {
  const { request, raw } = reply;
  const over = new Promise((resolve) => (raw.closed ? resolve(true) : raw.once('close', resolve)));
  const preview = new Promise<Input>((resolve, reject) => {
    withInput(context, request, watchClient(reply).signal, (input) => {
      resolve(input);
      return over;
    }).catch(reject);
  });
  previews.set(request, preview);
  return preview;
}

function inUrl({ url }: FastifyRequest): Parameter[] {
  return url.includes('?') ? parseForm(url.slice(url.indexOf('?') + 1)) : [];
}

async function readBody(
  { settings, queryContext }: ServerContext,
  { raw, headers, routeOptions }: FastifyRequest,
  files: Map<string, InputFile>,
): Promise<Parameter[]> {
  const type = headers['content-type']?.split(';')[0]!.trim().toLowerCase();
  if (type === 'multipart/form-data')
    return readMultipart(raw, settings.limits, queryContext.spool, files);
  // fetch() labels a form that was passed as a string text/plain, and some clients send no type.
  if (type === undefined || type === 'application/x-www-form-urlencoded' || type === 'text/plain') {
    return parseForm(await readForm(raw, settings.limits), routeOptions.config.maxParameters);
  }
  throw badParameter(
    `Cannot read parameters from a body of type ${quote(type)}.`,
    'Send application/x-www-form-urlencoded or multipart/form-data.',
  );
}

async function readForm(raw: FastifyRequest['raw'], limits: Limits): Promise<string> {
  const chunks: Buffer[] = [];
  const tooLarge = () =>
    new TapwellError(
      'too-large',
      `The form is too large for the limit of ${limits.queryLength} characters.`,
      {
        hint: 'Upload long lists as a table.',
      },
    );
  for await (const chunk of chunksOf(raw, limits, maxTextBytes(limits), tooLarge))
    chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

/** Splits each pair at its first `=`, and leaves a `%` that starts no escape as it is. */
function parseForm(text: string, max = MAX_PARAMETERS): Parameter[] {
  if (text.split('&', max + 1).length > max) {
    throw new TapwellError('too-large', `A request may have at most ${max} parameters.`);
  }
  const parameters = [...new URLSearchParams(text)];
  // Such a query would run, and quietly match nothing.
  const isGarbled = ([name, value]: Parameter) => /^QUERY$/i.test(name) && value.includes('\ufffd');
  if (parameters.some(isGarbled) && !/%EF%BF%BD|\ufffd/i.test(text)) {
    throw badParameter('QUERY has escapes that are not UTF-8.', 'A percent sign is written %25.');
  }
  return parameters;
}
