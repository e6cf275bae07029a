/** What a client's tests give to a server and get from it. These types are public. */
import type { Field } from '../../model/public-types.js';

export interface LoggedRequest {
  readonly method: string;
  /** As it was sent, without the query string. */
  readonly path: string;
  /** As it was sent: the path and the query string. */
  readonly url: string;
  /** From the URL and the body, by name in capitals. A repeated one is a list. */
  readonly parameters: Readonly<Record<string, string | readonly string[]>>;
  /** By name in lower case. */
  readonly headers: Readonly<Record<string, string | readonly string[] | undefined>>;
  /** The names of the multipart body's file parts. */
  readonly uploads: readonly string[];
  /** Null until the answer starts, and for good if there never was one. */
  readonly status: number | null;
  /** The scripted fault that the request met. */
  readonly fault?: Fault['kind'];
}

/** A fault applies where all that it names matches. */
export interface FaultMatch {
  /** The whole path, in which `*` stands for anything. */
  readonly path?: string | RegExp;
  readonly method?: string;
  /** A part of the ADQL, in any case. A job's URLs match by the job's query. */
  readonly query?: string | RegExp;
  /** How often it applies; without this, always. */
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
    /** Closes the connection part-way through the body. */
    | { readonly kind: 'disconnect'; readonly bytes?: number }
    /** Gives only the first `rows` of a result, in a document that looks whole. */
    | { readonly kind: 'truncate'; readonly rows: number }
    /** Ends a job in the phase ERROR. */
    | { readonly kind: 'fail-job'; readonly message?: string }
    /** Keeps a job in a phase, QUEUED by default, until it is released. */
    | { readonly kind: 'hold-job'; readonly phase?: 'QUEUED' | 'EXECUTING' }
  );

export interface Faults {
  /** Appends to the script. A request or job meets the first fault that matches, and no other. */
  add(...faults: readonly Fault[]): void;
  /** Lets the jobs and requests that are being held go on. */
  release(): Promise<void>;
  /** Empties the script, and releases. */
  clear(): Promise<void>;
}

export type Cell = string | number | bigint | boolean | Date | null | undefined | ArrayLike<Cell>;

/** Cells in the order of `columns`, or an object of cells by name. */
export type Row = readonly Cell[] | object;

export interface ColumnDetails extends Pick<
  Field,
  'arraysize' | 'xtype' | 'unit' | 'ucd' | 'utype' | 'description'
> {
  /** One of VOTable's, or `text` or `timestamp`. Without it, the values decide. */
  readonly datatype?: string;
}

export interface TableDetails {
  readonly description?: string;
  /** A list also orders the columns of `rows`. */
  readonly columns?:
    | readonly (string | (ColumnDetails & { readonly name: string }))[]
    | Readonly<Record<string, ColumnDetails>>;
}

export type DescribedTable = TableDetails &
  ({ readonly file: string | URL } | { readonly rows: readonly Row[] });

/** A file in any format that `tapwell import` reads, or rows, or either with details. */
export type TableSource = string | URL | readonly Row[] | DescribedTable;

/** By `schema.table`. A name without a schema goes into the schema `test`. */
export type Tables =
  Readonly<Record<string, TableSource>> | readonly (DescribedTable & { readonly name: string })[];
