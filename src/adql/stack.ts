/**
 * Turns a stack overflow in a recursive compiler pass into a `query-too-complex` error. The
 * operator may allow queries that nest more deeply than the call stack can hold.
 */
import { TapwellError } from '../base/errors.js';

export function withinStack<T>(pass: () => T): T {
  try {
    return pass();
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error;
    throw new TapwellError('query-too-complex', 'The query is nested too deeply.');
  }
}
