/** Declares the JSON that the console's two helper routes send. All else goes through TAP. */

/** Checking runs on the event loop after each pause in typing, so long queries are skipped. */
export const MAX_CHECKED_LENGTH = 20_000;

/** Describes the response to `GET console/service`. */
export interface ServiceDescription {
  readonly keywords: readonly string[];
  readonly functions: readonly FunctionDescription[];
  readonly formats: readonly FormatDescription[];
  readonly maxRows: number;
  readonly uploadBytes: number;
}

export interface FunctionDescription {
  readonly name: string;
  /** Holds one signature for each overload. */
  readonly signatures: readonly string[];
  readonly description?: string;
}

export interface FormatDescription {
  readonly name: string;
  readonly extension: string;
}

/** Describes one item in the response to `POST console/check`. Offsets count UTF-16 code units. */
export interface QueryMistake {
  readonly start: number;
  readonly end: number;
  readonly message: string;
}
