/** Declares the public types for tests of TAP clients: logged requests, faults, tables and users. */
import type { Field } from '../../model/public-types.js';

export interface LoggedRequest {
  readonly method: string;
  /** Holds the path as it was sent, without the query string. */
  readonly path: string;
  /** Holds the path and the query string as they were sent. */
  readonly url: string;
  /** Holds the URL's and the body's parameters, by upper-case name. A repeated one is an array. */
  readonly parameters: Readonly<Record<string, string | readonly string[]>>;
  /** Header names are in lower case. */
  readonly headers: Readonly<Record<string, string | readonly string[] | undefined>>;
  /** Lists the names of the multipart body's file parts. */
  readonly uploads: readonly string[];
  /** The status is null until the response starts, and stays null if there never is one. */
  readonly status: number | null;
  /** Names the kind of scripted fault that was applied to the request. */
  readonly fault?: Fault['kind'];
}

/** Chooses the requests that a fault applies to. All the given properties must match. */
export interface FaultMatch {
  /** Matches the whole path. In a string, `*` stands for any characters. */
  readonly path?: string | RegExp;
  readonly method?: string;
  /** Matches part of the ADQL, ignoring case. A job's URLs are matched by the job's query. */
  readonly query?: string | RegExp;
  /** Limits how many times the fault applies. By default it always does. */
  readonly times?: number;
}

export type Fault = FaultMatch &
  /** Waits before answering: without `ms`, until it is released. */
  (
    | { readonly kind: 'delay'; readonly ms?: number }
    /** Answers with an error document: 503 by default. `retryAfter` is in seconds. */
    | {
        readonly kind: 'status';
        readonly status?: number;
        readonly retryAfter?: number;
        readonly message?: string;
      }
    /** Answers with an error document and status 200, as SOAR has done after a timeout. */
    | { readonly kind: 'error-body'; readonly message?: string }
    /** Redirects, by default with 307 and to the same URL. The query string is kept. */
    | {
        readonly kind: 'redirect';
        readonly status?: 301 | 302 | 303 | 307 | 308;
        readonly location?: string;
      }
    /** Closes the connection part-way through the body. */
    | { readonly kind: 'disconnect'; readonly bytes?: number }
    /** Returns only the first `rows` of a result, in a document that looks complete. */
    | { readonly kind: 'truncate'; readonly rows: number }
    /** Fails a synchronous query after `rows`. `ending` overrides the setting `lateErrors`. */
    | {
        readonly kind: 'late-error';
        readonly rows: number;
        readonly ending?: 'break' | 'dali';
        readonly message?: string;
      }
    /** Ends a job in the phase ERROR. */
    | { readonly kind: 'fail-job'; readonly message?: string }
    /** Keeps a job in a phase, QUEUED by default, until it is released. */
    | { readonly kind: 'hold-job'; readonly phase?: 'QUEUED' | 'EXECUTING' }
  );

export interface Faults {
  /** Appends to the script. Only the first matching fault applies to a request or job. */
  add(...faults: readonly Fault[]): void;
  /** Lets the jobs and requests that are being held go on. */
  release(): Promise<void>;
  /** Empties the script, and releases everything that is being held. */
  clear(): Promise<void>;
}

export type Cell = string | number | bigint | boolean | Date | null | undefined | ArrayLike<Cell>;

/** A row is an array of cells in the order of `columns`, or an object of cells by name. */
export type Row = readonly Cell[] | object;

export interface ColumnDetails extends Pick<
  Field,
  'arraysize' | 'xtype' | 'unit' | 'ucd' | 'utype' | 'description'
> {
  /** Names a VOTable datatype, `text` or `timestamp`. By default it is inferred from the values. */
  readonly datatype?: string;
}

export interface TableDetails {
  readonly description?: string;
  /** Lists the groups that may read the table. To everybody else it does not exist. */
  readonly restrict?: readonly string[];
  /** A list also orders the columns of `rows`. */
  readonly columns?:
    | readonly (string | (ColumnDetails & { readonly name: string }))[]
    | Readonly<Record<string, ColumnDetails>>;
}

export type DescribedTable = TableDetails &
  (
    | {
        readonly file: string | URL;
        /** Names or numbers the table, HDU or sheet to read, if the file holds several. */
        readonly fromTable?: string | number;
      }
    | { readonly rows: readonly Row[] }
  );

/** A table is a file in any format that `tapwell import` reads, or rows, or either with details. */
export type TableSource = string | URL | readonly Row[] | DescribedTable;

/** Tables are named `schema.table`. A name without a schema goes into the schema `test`. */
export type Tables =
  Readonly<Record<string, TableSource>> | readonly (DescribedTable & { readonly name: string })[];

export interface UserDetails {
  readonly password?: string;
  readonly groups?: readonly string[];
  /** Lists bearer tokens of your choice, each starting with `tapwell_`. */
  readonly tokens?: readonly string[];
}

/** A string in place of a user's details is their password. */
export type Users =
  | Readonly<Record<string, string | UserDetails>>
  | readonly (UserDetails & { readonly name: string })[];
