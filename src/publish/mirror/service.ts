/** Sends synchronous queries and VOSI requests to a remote TAP service, with retries. */
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { XMLParser } from 'fast-xml-parser';
import { TapwellError } from '../../base/errors.js';
import { withTemporaryFolder } from '../../base/temporary.js';
import { openTable } from '../../formats/open-table.js';
import { cellsOf, COPY_NULL } from '../../formats/read/copy-text.js';
import type { SourceTable } from '../../formats/read/reader.js';
import { unescapeCopy } from '../../formats/write/text-values.js';
import type { Field } from '../../model/field.js';
import { download, type Reply, type RequestOptions } from './download.js';
import {
  backOff,
  type FailureKind,
  kindOfError,
  retryAfterOf,
  type RetryOptions,
  ServiceFailure,
} from './failure.js';

export interface ServiceOptions extends RequestOptions, RetryOptions {
  readonly format?: string;
  /** A private folder, which holds the responses of one request or repair at a time. */
  readonly spoolDirectory: string;
}

/** A value in PostgreSQL's text form. */
export type Cell = string | null;

export interface QueryResult {
  readonly fields: readonly Field[];
  readonly rows: readonly (readonly Cell[])[];
}

export function parseServiceUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol)) {
    throw new TapwellError(
      'bad-parameter',
      'The address of a TAP service is an http or https URL.',
      {
        hint: 'For example: https://example.org/tap',
      },
    );
  }
  url.pathname = `${url.pathname.replace(/(\/+(sync|async|tables|capabilities))?\/*$/, '')}/`;
  return url;
}

/** Returns a service's base URL without credentials, as it is stored and printed. */
export function addressOf(url: URL): string {
  return url.origin + url.pathname.slice(0, -1);
}

/** Runs `work` with a client of the service, and then removes the responses that it saved. */
export function withService<Value>(
  url: URL,
  options: Omit<ServiceOptions, 'spoolDirectory'>,
  work: (service: Service) => Promise<Value>,
): Promise<Value> {
  return withTemporaryFolder((spoolDirectory) =>
    work(new Service(url, { ...options, spoolDirectory })),
  );
}

export class Service {
  private readonly file: { path: string; name: string };

  constructor(
    private readonly base: URL,
    readonly options: ServiceOptions,
    /** The failures after which `select` repeats a query. */
    private readonly retried: readonly FailureKind[] = ['unavailable', 'incomplete'],
  ) {
    this.file = { path: join(options.spoolDirectory, 'answer'), name: `Answer of ${base.host}` };
  }

  /** The service's base URL, without any credentials. */
  get url(): string {
    return addressOf(this.base);
  }

  /** Returns a client that throws on a timeout or a short result, so that the caller can ask for less. */
  failingFast(): Service {
    return new Service(this.base, this.options, ['unavailable']);
  }

  /** Fetches a document under the base URL. Returns undefined if the service does not have it. */
  document(path: string): Promise<string | undefined> {
    return this.withRetries(['unavailable', 'incomplete'], async () => {
      const answer = await download(
        new URL(path, this.base),
        undefined,
        this.file.path,
        this.options,
      );
      if (answer.status === 200) return readFile(this.file.path, 'utf8');
      const failure = this.failureOf(answer)!;
      // TAP+ services answer 500 for a table that they do not know.
      if (failure.kind === 'refused' || answer.status === 500) return undefined;
      throw failure;
    });
  }

  /** Runs a query whose result fits in memory. `check` may throw to have the query retried. */
  select(
    adql: string,
    maxRows: number,
    check?: (answer: QueryResult) => void,
  ): Promise<QueryResult> {
    return this.withRetries(this.retried, () =>
      this.query(adql, maxRows, async (table) => {
        const answer = { rows: await valuesOf(table), fields: table.fields };
        check?.(answer);
        return answer;
      }),
    );
  }

  /** Runs a query that must return exactly one row, such as one with only aggregates. */
  async selectOne(adql: string): Promise<readonly Cell[]> {
    const { rows } = await this.select(adql, 2, ({ rows }) => {
      if (rows.length !== 1) {
        throw new ServiceFailure('incomplete', `${this.base.host} sent ${rows.length} rows for 1`);
      }
    });
    return rows[0]!;
  }

  /**
   * Runs a query and streams its result to `use`. An incomplete result is not retried, so that the
   * caller can ask for fewer rows.
   */
  stream<Value>(adql: string, maxRows: number, use: (table: SourceTable) => Promise<Value>) {
    return this.withRetries(['unavailable'], () => this.query(adql, maxRows, use));
  }

  private async query<Value>(
    adql: string,
    maxRows: number,
    use: (table: SourceTable) => Promise<Value>,
  ): Promise<Value> {
    const { format, signal, spoolDirectory } = this.options;
    const form = new URLSearchParams({ REQUEST: 'doQuery', LANG: 'ADQL', QUERY: adql });
    form.set('MAXREC', String(maxRows));
    if (format !== undefined) form.set('FORMAT', format);
    const answer = await download(new URL('sync', this.base), form, this.file.path, this.options);
    const failure = this.failureOf(answer);
    if (failure !== undefined) throw failure;

    let table: SourceTable | undefined;
    try {
      table = await openTable(this.file, {
        format: /json/i.test(format ?? '') ? 'json' : 'votable',
        // Many services write NULL as NaN, as VOTable required before version 1.3.
        nanAsNull: true,
        verbatim: true,
        signal,
        spoolDirectory,
      });
      return await use(table);
    } catch (cause) {
      if (!(cause instanceof TapwellError && cause.code === 'bad-file')) throw cause;
      throw new ServiceFailure('incomplete', cause.message, { cause });
    } finally {
      await table?.close();
    }
  }

  private failureOf({ status, headers, head }: Reply): ServiceFailure | undefined {
    const message = errorMessageIn(head);
    if (status === 200 && message === undefined) return undefined;
    const reason = `${this.base.host} answered with status ${status}${message ? `: ${message}` : ''}`;
    const details = { status, retryAfter: retryAfterOf(headers) };
    return new ServiceFailure(kindOfError(status, message), reason, details);
  }

  private async withRetries<Value>(kinds: readonly FailureKind[], attempt: () => Promise<Value>) {
    for (let failures = 1; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof ServiceFailure && kinds.includes(error.kind))) throw error;
        // An unrecognised error that keeps arriving with status 200 is treated as a refusal.
        if (error.kind === 'unavailable' && error.details.status === 200 && failures > 2) {
          throw new ServiceFailure('refused', error.message, error.details);
        }
        await backOff(error, failures, this.options);
      }
    }
  }
}

const ERROR_INFO =
  /<((?:\w+:)?INFO)\b(?=[^<>]*\bname=["']QUERY_STATUS["'])(?=[^<>]*\bvalue=["']ERROR["'])[^<>]*?(?:\/>|>(.*?)<\/\1>)/s;
const LONGEST_MESSAGE = 500;

/**
 * Extracts the message from a VOTable error document (DALI 1.1, section 4.4). The text is put on
 * one line, without control characters that could affect the terminal.
 */
function errorMessageIn(head: string): string | undefined {
  const match = head.trimStart().startsWith('<') ? ERROR_INFO.exec(head) : null;
  if (match === null) return undefined;
  const parser = new XMLParser({ parseTagValue: false, htmlEntities: true });
  const { info } = parser.parse(`<info>${match[2] ?? ''}</info>`) as { info: unknown };
  const text = typeof info === 'string' ? info : '';
  return text.replace(/[\s\p{Control}]+/gu, ' ').slice(0, LONGEST_MESSAGE);
}

async function valuesOf(table: SourceTable): Promise<Cell[][]> {
  const rows: Cell[][] = [];
  const cellOf = (text: string) => (text === COPY_NULL ? null : unescapeCopy(text));
  for await (const chunk of table.chunks()) {
    for (const cells of cellsOf(chunk)) rows.push(cells.map(cellOf));
  }
  return rows;
}
