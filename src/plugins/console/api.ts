/** What the console's own two routes exchange with the browser. Everything else it asks of TAP. */

/** Checking runs on the event loop after each pause in typing, so it takes no long query. */
export const MAX_CHECKED_LENGTH = 20_000;

/** The answer to `GET console/service`. */
export interface ServiceDescription {
  readonly keywords: readonly string[];
  readonly functions: readonly FunctionDescription[];
  readonly formats: readonly FormatDescription[];
  readonly maxRows: number;
  readonly uploadBytes: number;
}

export interface FunctionDescription {
  readonly name: string;
  /** A line for each overload. */
  readonly signatures: readonly string[];
  readonly description?: string;
}

export interface FormatDescription {
  readonly name: string;
  readonly extension: string;
}

/** An item of the answer to `POST console/check`. Offsets count UTF-16 code units. */
export interface QueryMistake {
  readonly start: number;
  readonly end: number;
  readonly message: string;
}
