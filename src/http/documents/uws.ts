/**
 * Builds the XML for jobs and job lists (UWS 1.1, appendix B). astroquery needs the literal prefix
 * `uws:` and lower-case parameter ids.
 */
import { type Attributes, element, textElement, xmlAttributes } from '../../base/xml.js';
import type { Job, JobSummary } from '../../uws/job.js';
import { XSI } from './send.js';

export const UWS_NAMESPACES = {
  'xmlns:uws': 'http://www.ivoa.net/xml/UWS/v1.0',
  'xmlns:xlink': 'http://www.w3.org/1999/xlink',
  ...XSI,
};

const ROOT = { ...UWS_NAMESPACES, version: '1.1' };

/** UWS calls an error transient if trying again may succeed. */
const TRANSIENT = ['overloaded', 'storage-full', 'database-unavailable'];

export async function* jobListDocument(
  jobs: AsyncIterable<JobSummary>,
  listUrl: string,
): AsyncGenerator<string> {
  yield `<uws:jobs${xmlAttributes(ROOT)}>\n`;
  for await (const job of jobs) {
    yield (
      element(
        'uws:jobref',
        { id: job.id, 'xlink:href': `${listUrl}/${job.id}` },
        textElement('uws:phase', job.phase),
        textElement('uws:runId', job.runId ?? undefined),
        nillable('uws:ownerId', job.user),
        nillable('uws:creationTime', job.creationTime),
      ) + '\n'
    );
  }
  yield '</uws:jobs>';
}

/** Builds a job's document. `additions` are extra elements that a dialect needs. */
export function jobDocument(job: Job, url: string, additions: readonly string[] = []): string {
  const children = [
    textElement('uws:jobId', job.id),
    textElement('uws:runId', job.runId ?? undefined),
    nillable('uws:ownerId', job.user),
    textElement('uws:phase', job.phase),
    nillable('uws:quote', null),
    nillable('uws:creationTime', job.creationTime),
    nillable('uws:startTime', job.startTime),
    nillable('uws:endTime', job.endTime),
    textElement('uws:executionDuration', job.executionDuration),
    nillable('uws:destruction', job.destruction),
    ...additions,
    parametersDocument(job, url, {}),
    resultsDocument(job, url, {}),
    errorSummary(job),
  ];
  return element('uws:job', ROOT, '\n', ...children.map((child) => child && `${child}\n`));
}

export function parametersDocument(
  job: Job,
  url: string,
  root: Attributes = UWS_NAMESPACES,
): string {
  return element(
    'uws:parameters',
    root,
    ...job.parameters.map(([name, value]) =>
      textElement('uws:parameter', value, { id: name.toLowerCase() }),
    ),
    ...job.uploads.map(({ part }) =>
      textElement('uws:parameter', `${url}/parameters/${encodeURIComponent(part)}`, {
        id: part,
        byReference: true,
      }),
    ),
  );
}

export function resultsDocument(
  { result }: Job,
  url: string,
  root: Attributes = UWS_NAMESPACES,
): string {
  if (result === null) return element('uws:results', root);
  const reference = {
    id: 'result',
    'xlink:type': 'simple',
    'xlink:href': `${url}/results/result`,
    size: result.bytes,
    'mime-type': result.mediaType,
  };
  return element('uws:results', root, element('uws:result', reference));
}

function errorSummary({ error }: Job): string {
  if (error === null) return '';
  const type = TRANSIENT.includes(error.code) ? 'transient' : 'fatal';
  const message = textElement('uws:message', error.message);
  return element('uws:errorSummary', { type, hasDetail: true }, message);
}

function nillable(name: string, value: Date | string | null): string {
  if (value === null) return element(name, { 'xsi:nil': true });
  return textElement(name, value instanceof Date ? value.toISOString() : value);
}
