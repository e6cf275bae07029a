/** From the parameters of ESA's TAP+ to what the pipeline runs. */
import type { Query } from '../../adql/tree.js';
import type { Catalog } from '../../catalog/model.js';
import { badParameter, type Parameters } from '../../query/parameters.js';
import { readQuery, type Dialect } from '../../query/request.js';
import { quote } from '../../quote.js';
import { findFormat, withInfos } from './formats.js';
import { onPage, readPage } from './paging.js';
import { describeResult } from './result-names.js';

export type Rewrite = (query: Query, catalog: Catalog) => Query | Promise<Query>;

/** What one archive makes of TAP+. */
export interface Flavour {
  /** For the CAPTION and CITATION of a VOTable. */
  readonly caption: string;
  /** The values of REQUEST beside `doQuery`. */
  readonly requests?: readonly string[];
  readonly readRewrite?: (parameters: Parameters) => Rewrite;
}

/** The routes add this parameter, because a result names the job that made it. */
export const JOB_ID = 'JOBID';

export function tapPlusDialect(name: string, flavour: Flavour): Dialect {
  return {
    name,
    readQuery(parameters, files) {
      checkRequest(parameters, ['doQuery', ...(flavour.requests ?? [])]);
      const request = readQuery(parameters, files, (format) =>
        findFormat(format, parameters.get('TAPCLIENT')),
      );
      const page = readPage(parameters);
      const rewrite = flavour.readRewrite?.(parameters);
      let written: Query;
      return {
        ...request,
        format: withInfos(request.format, infosOf(parameters, flavour)),
        async rewrite(query, catalog) {
          written = query;
          const rewritten = (await rewrite?.(query, catalog)) ?? query;
          return page === undefined ? rewritten : onPage(rewritten, page);
        },
        describe: (fields) => describeResult(written, fields),
      };
    },
  };
}

/** Another request, if it were run as a plain query, would quietly give the wrong rows. */
function checkRequest(parameters: Parameters, known: readonly string[]): void {
  const request = parameters.get('REQUEST')?.trim() ?? 'doQuery';
  if (known.some((name) => name.toLowerCase() === request.toLowerCase())) return;
  throw badParameter(`REQUEST must be ${known.join(' or ')}, not ${quote(request)}.`);
}

function infosOf(parameters: Parameters, { caption }: Flavour): Record<string, string> {
  const given = ['PAGE', 'PAGE_SIZE', JOB_ID, 'JOBNAME'].map(
    (name) => [name, parameters.all(name).at(-1) ?? ''] as const,
  );
  return { CAPTION: caption, CITATION: caption, ...Object.fromEntries(given) };
}
