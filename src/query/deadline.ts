/** Enforces a query's time limit. */
import { TapwellError } from '../base/errors.js';

/** Runs `work`, aborting `controller` with a `timeout` error if it takes longer than allowed. */
export async function withDeadline<Value>(
  controller: AbortController,
  seconds: number,
  hint: string,
  work: () => Promise<Value>,
): Promise<Value> {
  const timer = setTimeout(() => {
    const reason = `The query was stopped at its time limit of ${seconds} s.`;
    controller.abort(new TapwellError('timeout', reason, { hint }));
  }, seconds * 1000);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
  }
}
