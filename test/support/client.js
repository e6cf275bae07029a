// Sends TAP requests on behalf of tests, without loading any of the server's code.
import { setTimeout as sleep } from 'node:timers/promises';

/** Returns helpers that send requests to the TAP service under a root URL. */
export function tapClient(url) {
  const post = (path, parameters = {}, init = {}) =>
    fetch(new URL(path, url), {
      method: 'POST',
      body: parameters instanceof FormData ? parameters : new URLSearchParams(parameters),
      redirect: 'manual',
      ...init,
    });
  const sync = (QUERY, parameters, init) =>
    post('/tap/sync', { LANG: 'ADQL', QUERY, ...parameters }, init);
  return {
    post,
    sync,

    /** Returns a query's rows, or throws an error with the response's body. */
    async rows(QUERY, parameters) {
      const response = await sync(QUERY, { FORMAT: 'json', ...parameters });
      if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
      return (await response.json()).data;
    },

    /**
     * Creates a job and returns its URL. The job is started unless the parameters say otherwise.
     */
    async submit(QUERY, parameters = { PHASE: 'RUN' }, init = {}) {
      const response = await post('/tap/async', { LANG: 'ADQL', QUERY, ...parameters }, init);
      if (response.status !== 303) throw new Error(`${response.status} ${await response.text()}`);
      return response.headers.get('location');
    },
  };
}

export const textOf = async (url, init) => (await fetch(url, init)).text();

/** Waits for a job to end, and returns its phase. */
export async function finalPhase(jobUrl) {
  for (;;) {
    const [, phase] = /<uws:phase>(\w+)/.exec(await textOf(`${jobUrl}?WAIT=30`));
    if (phase !== 'QUEUED' && phase !== 'EXECUTING') return phase;
  }
}

/** Polls until `probe` returns a truthy value, for at most 90 seconds. */
export async function eventually(probe) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Never became true: ${probe}`);
}
