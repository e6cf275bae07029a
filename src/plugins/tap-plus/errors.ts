/** Turns our errors into the statuses and error documents that TAP+ clients expect. */
import type { ErrorCode } from '../../base/errors.js';
import { escapeXml } from '../../base/xml.js';
import { VOTABLE_MEDIA_TYPE } from '../../formats/votable/write.js';
import { type ErrorAnswer, type Problem, statusOf } from '../../http/errors.js';

const REQUEST_TIMEOUT = 408;
const LONGEST_ECHO = 4000;

const ADQL_CODES: readonly ErrorCode[] = [
  'adql-syntax',
  'unknown-table',
  'unknown-column',
  'unknown-function',
  'ambiguous-name',
  'type-mismatch',
  'invalid-query',
];

export function tapPlusError({ code, message }: Problem, status?: number): ErrorAnswer {
  return code === 'timeout'
    ? errorAnswer(status ?? REQUEST_TIMEOUT, `Job timeout/aborted. ${message}`)
    : errorAnswer(status ?? statusOf(code), message);
}

/** Builds an error response. astroquery searches for the exact text of the first INFO tag. */
export function errorAnswer(status: number, message: string): ErrorAnswer {
  const body = `<VOTABLE version="1.2" xmlns="http://www.ivoa.net/xml/VOTable/v1.2">
<RESOURCE type="results">
<INFO name="QUERY_STATUS" value="ERROR">
${escapeXml(message)}
</INFO>
<INFO name="HttpErrorCode" value="${status}"/>
<INFO name="Action" value="Handling request"/>
</RESOURCE>
</VOTABLE>
`;
  return { status, mediaType: VOTABLE_MEDIA_TYPE, body };
}

/** Prefixes an ADQL error with the query and the job's id, as ESA's archives do. */
export function messageInJob({ code, message }: Problem, query: string, jobId: string): string {
  if (!ADQL_CODES.includes(code)) return message;
  const echo = query.length > LONGEST_ECHO ? `${query.slice(0, LONGEST_ECHO)}...` : query;
  return `Cannot parse query '${echo}' for job '${jobId}': ${message}`;
}
