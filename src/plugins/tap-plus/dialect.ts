/** Reads the query parameters of TAP+, the dialect of TAP that ESA's archives speak. */
import type { Query } from '../../adql/syntax/tree.js';
import { quote } from '../../base/quote.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { type Dialect, type PrepareRewrite, readQuery } from '../../query/request.js';
import { findFormat, withInfos } from './formats.js';
import { onPage, readPage } from './paging.js';
import { describeResult } from './result-names.js';
import { withTapPlusSchema } from './tap-schema.js';

/** Describes how one archive's TAP+ differs from the others. */
export interface Flavour {
  /** This text fills the CAPTION and CITATION of a VOTable. */
  readonly caption: string;
  /** Lists the values of REQUEST that are accepted besides `doQuery`. */
  readonly requests?: readonly string[];
  readonly readRewrite?: (parameters: Parameters) => PrepareRewrite;
}

export function tapPlusDialect(name: string, flavour: Flavour): Dialect {
  return {
    name,
    readQuery(parameters, files, jobId = '') {
      checkRequest(parameters, ['doQuery', ...(flavour.requests ?? [])]);
      const request = readQuery(parameters, files, (format) =>
        findFormat(format, parameters.get('TAPCLIENT')),
      );
      const page = readPage(parameters);
      const prepareRewrite = flavour.readRewrite?.(parameters);
      let written: Query;
      return {
        ...request,
        format: withInfos(request.format, infosOf(parameters, flavour, jobId)),
        async prepareRewrite(context) {
          const rewrite = await prepareRewrite?.(context);
          return (query) => {
            written = query;
            const rewritten = withTapPlusSchema(rewrite?.(query) ?? query, context);
            return page === undefined ? rewritten : onPage(rewritten, page);
          };
        },
        describe: (fields) => describeResult(written, fields),
      };
    },
  };
}

/** Refuses an unknown REQUEST. Running it as a plain query would silently return wrong rows. */
function checkRequest(parameters: Parameters, known: readonly string[]): void {
  const request = parameters.get('REQUEST')?.trim() ?? 'doQuery';
  if (known.some((name) => name.toLowerCase() === request.toLowerCase())) return;
  throw badParameter(`REQUEST must be ${known.join(' or ')}, not ${quote(request)}.`);
}

function infosOf(parameters: Parameters, { caption }: Flavour, jobId: string) {
  const given = (name: string) => parameters.get(name) ?? '';
  return {
    CAPTION: caption,
    CITATION: caption,
    PAGE: given('PAGE'),
    PAGE_SIZE: given('PAGE_SIZE'),
    JOBID: jobId,
    JOBNAME: given('JOBNAME'),
  };
}
