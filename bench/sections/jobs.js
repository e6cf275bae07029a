// Times a tiny query as a job (create, wait and fetch the result), against the same query on /sync.
import assert from 'node:assert/strict';
import { form, withClient } from '../support/client.js';
import { idsIn } from '../support/cones.js';
import { atMost, seconds } from '../support/report.js';
import { medians, timed } from '../support/timing.js';

const TRIPS_IN_A_RUN = 100;

export async function measureJobs({ site, sizes: [stars], report, peer }) {
  const table = await stars.table();
  let id = 0;
  const roundTrips = (tapUrl, count, runWhenCreated) =>
    withClient(tapUrl, (client) => {
      const timeOf = (trip) => async () => {
        id = (id % stars.rows) + 1;
        const query = `SELECT source_id, ra, dec FROM ${table} WHERE source_id = ${id}`;
        const { time, body } = await trip(
          client,
          tapUrl,
          form(query, { FORMAT: 'votable/td' }),
          runWhenCreated,
        );
        assert.deepEqual(idsIn(body), [String(id)]);
        return time;
      };
      // The two are not measured alternately: a job's clean-up would slow the query after it.
      const median = async (trip) => seconds((await medians(count, { time: timeOf(trip) })).time);
      return median(syncTrip).then(async (sync) => ({ sync, job: await median(jobTrip) }));
    });

  await site.serve(async (tapUrl) => {
    await roundTrips(tapUrl, stars.runs * TRIPS_IN_A_RUN, true);
    const { sync, job } = await roundTrips(tapUrl, stars.runs * TRIPS_IN_A_RUN, true);
    report.compare('Round trip of a job', job, '`/sync`', sync, atMost(10));
  });
  if (peer) {
    // DaCHS leaves a job pending even if it is created with PHASE=RUN.
    const { sync, job } = await roundTrips(peer, 3, false);
    report.compare("Round trip of the peer's job", job, 'its `/sync`', sync);
  }
}

async function syncTrip(client, tapUrl, parameters) {
  let body;
  const time = await timed(async () => {
    ({ body } = await client.send('POST', `${tapUrl}/sync`, parameters));
  });
  return { time, body };
}

async function jobTrip(client, tapUrl, parameters, runWhenCreated) {
  let job, body;
  const time = await timed(async () => {
    const phase = runWhenCreated ? '&PHASE=RUN' : '';
    const { head } = await client.send('POST', `${tapUrl}/async`, parameters + phase);
    job = /^location: (\S+)/im.exec(head)[1];
    if (!runWhenCreated) await client.send('POST', `${job}/phase`, 'PHASE=RUN');
    while (/phase>(QUEUED|EXECUTING)</.test(await client.get(`${job}?WAIT=30`)));
    body = await client.get(`${job}/results/result`);
  });
  await client.send('DELETE', job);
  return { time, body };
}
