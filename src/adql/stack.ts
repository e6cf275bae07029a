/** For recursive passes: the operator may allow deeper queries than the call stack holds. */
import { TapwellError } from '../base/errors.js';

export function withinStack<T>(pass: () => T): T {
  try {
    return pass();
  } catch (error) {
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error;
    throw new TapwellError('query-too-complex', 'The query is nested too deeply.');
  }
}
