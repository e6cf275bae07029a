/** Runs a small query for the server's own use, and returns its result as JavaScript values. */
import type { TapwellError } from '../base/errors.js';
import { jsonFormat } from '../formats/json/write.js';
import type { QueryContext } from './context.js';
import type { QueryRequest } from './request.js';
import { runQuery } from './run.js';

const FORMAT = jsonFormat();

/** The result is held in memory. */
const MAX_BYTES = 16 * 1024 * 1024;

export interface Selected {
  readonly metadata: readonly { readonly name: string }[];
  readonly data: (readonly unknown[])[];
}

/** Throws the error from `tooLarge` if there are more than `maxrec` rows, or too many bytes. */
export async function selectRows(
  context: QueryContext,
  query: Omit<QueryRequest, 'format' | 'uploads'> & { readonly maxrec: number },
  signal: AbortSignal,
  tooLarge: () => TapwellError,
): Promise<Selected> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  const keep = (chunk: Uint8Array) => {
    if ((bytes += chunk.length) > MAX_BYTES) throw tooLarge();
    chunks.push(chunk);
  };
  const request = { ...query, format: FORMAT, uploads: [] };
  if ((await runQuery(context, request, keep, signal)).overflowed) throw tooLarge();
  return JSON.parse(Buffer.concat(chunks).toString()) as Selected;
}
