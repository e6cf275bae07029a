/** Reads TAP's parameters into the `QueryRequest` that `runQuery` takes (TAP 1.1, section 2.7). */
import type { ViewOf } from '../adql/check/context.js';
import type { LinkId } from '../adql/link-ids.js';
import type { Query } from '../adql/syntax/tree.js';
import { quote } from '../base/quote.js';
import type { Sql } from '../base/sql.js';
import type { InputFile } from '../formats/read/reader.js';
import { findOutputFormat } from '../formats/result-formats.js';
import type { OutputFormat, ServiceDescriptor } from '../formats/write/writer.js';
import type { Caller } from '../model/caller.js';
import type { Field } from '../model/field.js';
import type { Catalog, Table } from '../model/table.js';
import { badParameter, type Parameters } from './parameters.js';
import { readUploadOptions, splitUploadUri, type UploadOptions } from './upload-options.js';

/** Maps the name of each multipart part to the file that was sent in it. */
export type InlineFiles = ReadonlyMap<string, InputFile>;

export interface Upload {
  readonly name: string;
  readonly source: InputFile | URL;
  readonly options?: UploadOptions;
}

/** Offers what a dialect may consult in order to rewrite a query. */
export interface RewriteContext {
  readonly catalog: Catalog;
  readonly uploads: readonly Table[];
  /** Runs SQL on the query's own connection, with its rights. Aborting the query cancels it. */
  select<Row extends object>(statement: Sql): Promise<Row[]>;
}

export type Rewrite = (query: Query) => Query;

/** Reads whatever a rewrite needs beforehand, so that compiling itself does no I/O. */
export type PrepareRewrite = (context: RewriteContext) => Promise<Rewrite>;

export interface QueryRequest {
  readonly adql: string;
  /** The query has this caller's rights. The default is an anonymous caller. */
  readonly caller?: Caller;
  readonly format: OutputFormat;
  readonly maxrec?: number;
  readonly runId?: string;
  readonly uploads: readonly Upload[];
  /** The IVOID of the request's protocol. Only a request that has one gets Data Origin items. */
  readonly protocol?: string;
  /** The server's URL as the client sees it, without a final slash. */
  readonly rootUrl?: string;
  /** Returns a URL that repeats the request, if there is one. */
  readonly url?: () => string | undefined;
  /** Lists the services that a VOTable result describes. */
  readonly services?: (linkIds: readonly LinkId[]) => readonly ServiceDescriptor[];
  /** If the query fails part-way, its document is left without its closing tags. */
  readonly leaveOpenOnError?: boolean;
  /** Lets a plugin compute a table of its own from others. */
  readonly viewOf?: ViewOf;
  /** Lets a dialect change the parsed query before it is checked. */
  readonly prepareRewrite?: PrepareRewrite;
  /** Lets a dialect change the fields of the result, but not how their values are stored. */
  readonly describe?: (fields: readonly Field[]) => readonly Field[];
}

/**
 * Reads parameters by the rules of one kind of service, such as standard TAP or ESA's TAP+. Stored
 * jobs record their dialect's name, so a name must never change.
 */
export interface Dialect {
  readonly name: string;
  readQuery(parameters: Parameters, files: InlineFiles, jobId?: string): QueryRequest;
}

export const STANDARD_DIALECT: Dialect = {
  name: 'tap',
  readQuery: (parameters, files) => ({
    ...readQuery(parameters, files),
    protocol: 'ivo://ivoa.net/std/TAP',
  }),
};

export function readQuery(
  parameters: Parameters,
  files: InlineFiles,
  findFormat: (name: string | undefined) => OutputFormat = findOutputFormat,
): QueryRequest {
  const language = parameters.require('LANG', 'Send LANG=ADQL.');
  if (!/^ADQL(-2\.[01])?$/i.test(language.trim())) {
    throw badParameter(`Unknown query language ${quote(language)}.`, 'Send LANG=ADQL.');
  }
  return {
    adql: parameters.require('QUERY'),
    format: findFormat(parameters.get('RESPONSEFORMAT') ?? parameters.get('FORMAT')),
    maxrec: parameters.integer('MAXREC', 0),
    runId: parameters.get('RUNID'),
    uploads: readUploads(parameters, files),
  };
}

/**
 * Splits UPLOAD values into `name,URI` pairs. TAP 1.0 joins several pairs with semicolons, which a
 * URL may also contain.
 */
export function uploadPairs(values: readonly string[]): { name: string; uri: string }[] {
  return values
    .flatMap((value) => value.split(/;(?=\s*[^,;:/]+,\s*[a-z]+:|\s*$)/i))
    .filter((pair) => pair.trim() !== '')
    .map((pair) => {
      const comma = pair.indexOf(',');
      return { name: pair.slice(0, Math.max(comma, 0)).trim(), uri: pair.slice(comma + 1).trim() };
    });
}

/** Returns the name of the multipart part in a `param:` URI, or undefined for any other URI. */
export function partOf(uri: string): string | undefined {
  return /^param:(.*)/is.exec(splitUploadUri(uri).address)?.[1];
}

function readUploads(parameters: Parameters, files: InlineFiles): Upload[] {
  const uploads = new Map<string, Upload & { uri: string }>();
  for (const { name, uri } of uploadPairs(parameters.all('UPLOAD'))) {
    if (!/^[a-z]\w*$/i.test(name)) {
      throw badParameter(
        `UPLOAD needs a table name of letters, digits and underscores, not ${quote(name)}.`,
        'Write UPLOAD=name,param:part or UPLOAD=name,URL.',
      );
    }
    if ((uploads.get(name.toLowerCase())?.uri ?? uri) !== uri) {
      throw badParameter(`UPLOAD names the table ${quote(name)} twice.`);
    }
    const source = sourceOf(name, uri, files);
    uploads.set(name.toLowerCase(), { name, uri, source, options: readUploadOptions(uri) });
  }
  return [...uploads.values()];
}

function sourceOf(name: string, uri: string, files: InlineFiles): InputFile | URL {
  const part = partOf(uri);
  if (part !== undefined) {
    const file = files.get(part);
    if (file !== undefined) return { path: file.path, name: `upload ${name}` };
    throw badParameter(
      `UPLOAD refers to the part ${quote(part)}, which the request does not have.`,
      'Send the table as a file in a multipart/form-data request.',
    );
  }
  if (/^https?:/i.test(uri) && URL.canParse(uri)) return new URL(uri);
  throw badParameter(`The upload ${quote(name)} needs a param:, http: or https: URI.`);
}
