/** Writes the URL of a GET that repeats a query, for a result to carry as its origin. */
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../config/settings.js';
import type { Parameters } from '../query/parameters.js';
import { rootUrlOf } from './caller.js';

/** Results get passed on, so no other parameter is copied into them: it might be a secret. */
const REPEATED = new Set('LANG QUERY MAXREC RESPONSEFORMAT FORMAT RA DEC SR VERB'.split(' '));

/** Proxies commonly refuse a request line of more than 8 kB. */
const MAX_URL_LENGTH = 8000;

/** Returns undefined if the query has uploads, or is too long for a URL. */
export function requestUrlOf(
  settings: Settings,
  request: FastifyRequest,
  parameters: Parameters,
  names: ReadonlySet<string> = REPEATED,
): string | undefined {
  if (parameters.given('UPLOAD').length > 0) return undefined;
  const entries = parameters.entries.filter(([name]) => names.has(name));
  if (entries.some(([, value]) => value.length > MAX_URL_LENGTH)) return undefined;
  const search = new URLSearchParams(
    entries.map((entry): [string, string] => [...entry]),
  ).toString();
  const url = `${rootUrlOf(settings, request)}${request.url.split('?', 1)[0]!}?${search}`;
  return url.length > MAX_URL_LENGTH ? undefined : url;
}
