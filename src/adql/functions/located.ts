/** Adds the query's line and column to errors from other code, such as the parser of regions. */
import { TapwellError } from '../../base/errors.js';
import type { Span } from '../syntax/tree.js';
import type { Site } from './declaration.js';

/** Returns `make()`. If that throws a `TapwellError`, reports it as an error at `span`. */
export function located<T>(site: Site, span: Span, make: () => T): T {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof TapwellError)) throw error;
    const { code, message, hint } = error;
    const reason = message.slice(0, message.length - (hint?.length ?? 0)).replace(/\. ?$/, '');
    return site.fail(code, reason, { span, hint });
  }
}
