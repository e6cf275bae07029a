// Measures what 1,000 users with five tables each cost an anonymous caller. Two new databases are
// served side by side and asked in turn, so that a slow period of the machine affects both alike.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { syncUrl, withClient } from '../support/client.js';
import { LEVEL, perSecond, seconds } from '../support/report.js';
import { withSite } from '../support/site.js';
import { medians, timed } from '../support/timing.js';

const TABLES_EACH = 5;
/** The users together change a table this often, while the second measurement runs. */
const CHANGE_MS = 200;
const TARGETS = 'name,ra,dec\nM31,10.6847,41.269\nM33,23.4621,30.66\n';

const REQUESTS = {
  'Public cone': (url) =>
    syncUrl(url, 'SELECT name FROM cat.targets WHERE DISTANCE(ra, dec, 10.7, 41.3) < 1'),
  TAP_SCHEMA: (url) => syncUrl(url, 'SELECT table_name, column_name FROM TAP_SCHEMA.columns'),
  '`/tables`': (url) => `${url}/tables`,
};

export async function measureUserTables({ report, rows }) {
  // Fewer rows make this section small too, for a quick trial.
  const users = Math.min(1000, Math.ceil(rows / 1000));
  const label = `${users.toLocaleString('en-US')} users with ${TABLES_EACH} tables each`;
  await withService((_, plainUrl) =>
    withService(async (site, busyUrl) => {
      const tokens = await addUsers(site, users);
      const elapsed = await timed(async () => {
        for (const token of tokens) await fill(busyUrl, token);
      });
      report.state(
        'Tables created, one at a time',
        perSecond((users * TABLES_EACH) / elapsed).text,
      );
      // Otherwise PostgreSQL tidies its own catalogue during the measurements.
      await site.query('VACUUM ANALYZE');
      const compare = async (when) => {
        for (const [work, urlOf] of Object.entries(REQUESTS)) {
          const { plain, busy } = await timeBoth(urlOf(plainUrl), urlOf(busyUrl), 3 * users);
          report.compare(`${work}, ${when}`, seconds(busy), 'no users', seconds(plain), LEVEL);
        }
      };
      await compare(label);
      let goesOn = true;
      await Promise.all([
        compare('while they change tables').finally(() => (goesOn = false)),
        keepChanging(busyUrl, tokens, () => goesOn),
      ]);
    }),
  );
}

function withService(work) {
  return withSite({}, async (site) => {
    await writeFile(site.file('targets.csv'), TARGETS);
    await site.tapwell('import', site.file('targets.csv'), '--table', 'cat.targets');
    await site.serve((tapUrl) => work(site, tapUrl));
  });
}

/** Adds the users and their tokens in SQL, because two commands for each would take many minutes. */
async function addUsers(site, count) {
  const tokens = Array.from({ length: count }, (_, i) => `tapwell_${String(i).padStart(43, '0')}`);
  await site.query(
    `WITH given AS (SELECT 'u' || i AS name, secret FROM unnest($1::text[]) WITH ORDINALITY AS t (secret, i)),
       users AS (INSERT INTO tapwell.users (name) SELECT name FROM given),
       members AS (INSERT INTO tapwell.memberships SELECT name, 'team' FROM given)
     INSERT INTO tapwell.tokens (digest, user_name, kind)
     SELECT encode(sha256(convert_to(secret, 'UTF8')), 'hex'), name, 'token' FROM given`,
    [tokens],
  );
  // The server hears of its first user by NOTIFY.
  await sleep(500);
  return tokens;
}

async function send(method, url, token, body) {
  const response = await fetch(url, {
    method,
    body,
    headers: { authorization: `Bearer ${token}` },
  });
  const text = await response.text();
  assert.ok(response.ok, text);
  return text;
}

/** Creates a user's tables, shares one with the group, and checks that the user can read another. */
async function fill(tapUrl, token) {
  let name;
  for (let i = 0; i < TABLES_EACH; i++) {
    ({ name } = JSON.parse(await send('PUT', `${tapUrl}/tables/t${i}`, token, TARGETS)).table);
  }
  await send('POST', `${tapUrl}/sharing/t0`, token, 'group=team');
  assert.match(await send('GET', syncUrl(tapUrl, `SELECT name FROM ${name}`), token), /M33/);
}

async function keepChanging(tapUrl, tokens, goesOn) {
  for (let i = 0; goesOn(); i++) {
    const url = `${tapUrl}/tables/t1?replace=true`;
    await Promise.all([send('PUT', url, tokens[i % tokens.length], TARGETS), sleep(CHANGE_MS)]);
  }
}

function timeBoth(plainUrl, busyUrl, count) {
  return withClient(plainUrl, (plain) =>
    withClient(busyUrl, async (busy) => {
      const content = async (client, url) => (await client.get(url)).replace(/<INFO .*/g, '');
      assert.equal(await content(busy, busyUrl), await content(plain, plainUrl));
      const measures = {
        plain: () => timed(() => plain.get(plainUrl)),
        busy: () => timed(() => busy.get(busyUrl)),
      };
      await medians(count, measures);
      return medians(count, measures);
    }),
  );
}
