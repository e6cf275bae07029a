/** Streams a result document: a head, the rows, and a tail that may report overflow or an error. */
import { messageOf } from '../../base/errors.js';
import { encodeRows, type RowEncoder } from './encode-rows.js';
import { OutputBuffer } from './output-buffer.js';
import { UnfitValueError } from './shape.js';
import type { Result, RowBatch } from './writer.js';

export const OVERFLOW_NOTICE = 'The result was cut short at the row limit (MAXREC).';

/** Collects encoded rows in `rows`. `take` and `finish` return the document's next bytes. */
export interface Body {
  readonly encodeRow: RowEncoder;
  readonly rows: OutputBuffer;
  take(): Buffer;
  finish(tail: string): Buffer;
}

export function textBody(head: string, encodeRow: RowEncoder): Body {
  const rows = new OutputBuffer();
  rows.text(head);
  return {
    encodeRow,
    rows,
    take: () => rows.take(),
    finish(tail) {
      rows.text(tail);
      return rows.take();
    },
  };
}

export interface TextDocument {
  readonly head: string;
  readonly encodeRow: RowEncoder;
  /** Is called after the last row. */
  readonly tail?: () => string;
  /** Is called instead of `tail` if the rows fail. Its text must leave the document invalid. */
  readonly failureTail?: (message: string) => string;
}

/** Writes a format with no standard way to report an error. It throws after the last good row. */
export async function* writeDocument(
  batches: AsyncIterable<RowBatch>,
  { head, encodeRow, tail, failureTail }: TextDocument,
): AsyncGenerator<Buffer> {
  const body = textBody(head, encodeRow);
  try {
    yield* encodeRows(batches, encodeRow, body.rows);
  } catch (error) {
    yield body.finish(failureTail?.(messageOf(error)) ?? '');
    throw error;
  }
  const last = body.finish(tail?.() ?? '');
  if (last.length > 0) yield last;
}

export type Ending =
  | { readonly kind: 'complete' | 'overflow' }
  | { readonly kind: 'failed'; readonly message: string };

/**
 * Writes a format that can report an error after its rows. If a value does not fit before anything
 * has been sent, the error is thrown instead, so that the response can have an error status.
 */
export async function* writeWithEnding(
  result: Result,
  body: Body,
  tail: (ending: Ending) => string,
  closingTags: string,
): AsyncGenerator<Buffer> {
  let begun = false;
  let ending: Ending;
  try {
    yield* encodeRows(result.batches, body.encodeRow, body.rows, () => {
      begun = true;
      return body.take();
    });
    ending = { kind: result.overflowed() ? 'overflow' : 'complete' };
  } catch (error) {
    if (error instanceof UnfitValueError && !begun) throw error;
    result.onError?.(error);
    ending = { kind: 'failed', message: messageOf(error) };
  }
  const staysOpen = ending.kind === 'failed' && result.leaveOpenOnError;
  yield body.finish(tail(ending) + (staysOpen ? '' : closingTags));
}
