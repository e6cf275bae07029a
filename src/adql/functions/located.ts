/** Gives a place in the query to the errors of code that knows nothing of queries. */
import { TapwellError } from '../../base/errors.js';
import type { Span } from '../syntax/tree.js';
import type { Site } from './declaration.js';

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
