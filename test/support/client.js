// What a test does as a client. It loads none of the server's code.
import { setTimeout as sleep } from 'node:timers/promises';

/** Plain requests to the TAP service under a root URL. */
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

    /** The rows of a query; throws the body of a failure. */
    async rows(QUERY, parameters) {
      const response = await sync(QUERY, { FORMAT: 'json', ...parameters });
      if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
      return (await response.json()).data;
    },

    /** Creates a running job, unless the parameters say otherwise, and gives its URL. */
    async submit(QUERY, parameters = { PHASE: 'RUN' }, init = {}) {
      const response = await post('/tap/async', { LANG: 'ADQL', QUERY, ...parameters }, init);
      if (response.status !== 303) throw new Error(`${response.status} ${await response.text()}`);
      return response.headers.get('location');
    },
  };
}

export const textOf = async (url, init) => (await fetch(url, init)).text();

/** Waits for a job to end, and gives its phase. */
export async function finalPhase(jobUrl) {
  for (;;) {
    const [, phase] = /<uws:phase>(\w+)/.exec(await textOf(`${jobUrl}?WAIT=30`));
    if (phase !== 'QUEUED' && phase !== 'EXECUTING') return phase;
  }
}

/** Polls until `probe` gives something truthy; the test's time-out bounds it. */
export async function eventually(probe) {
  for (const deadline = Date.now() + 90_000; Date.now() < deadline; await sleep(25)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Never became true: ${probe}`);
}
