// Sends the requests with which a user manages and queries their own tables.
import { as } from '../../support/users.js';

/** Without a name, the requests are anonymous. */
export function userOf(server, name) {
  const send = async (method, path, body, headers) => {
    const response = await fetch(new URL(path, server.url), {
      ...{ method, body, redirect: 'manual', duplex: 'half' },
      headers: { ...(name && as(name).headers), ...headers },
    });
    const text = await response.text();
    const json = /json/.test(response.headers.get('content-type')) ? JSON.parse(text) : undefined;
    return { status: response.status, headers: response.headers, text, json };
  };
  const post = (path, form) => send('POST', path, new URLSearchParams(form));
  const query = (QUERY, path = '/tap') =>
    post(`${path}/sync`, { LANG: 'ADQL', FORMAT: 'json', QUERY });
  return {
    send,
    post,
    query,
    get: (path) => send('GET', path),
    put: (table, body, headers) => send('PUT', `/tap/tables/${table}`, body, headers),
    load: (table, body, headers) => send('POST', `/tap/load/${table}`, body, headers),
    drop: (table) => send('DELETE', `/tap/tables/${table}`),
    share: (table, form) => post(`/tap/sharing/${table}`, form),
    mine: async () => (await send('GET', '/tap/user-tables')).json,

    async rows(adql, path) {
      const { status, text } = await query(adql, path);
      if (status !== 200) throw new Error(`${status} ${text}`);
      return JSON.parse(text).data;
    },

    /** Creates a job, runs it as pyvo does, and returns its id and final document. */
    async job(path, form) {
      const created = await post(path, form);
      if (created.status !== 303) throw new Error(`${created.status} ${created.text}`);
      const url = created.headers.get('location');
      await post(`${url}/phase`, { PHASE: 'RUN' });
      for (;;) {
        const { text } = await send('GET', `${url}?WAIT=-1`);
        const [, phase] = /<uws:phase>(\w+)/.exec(text);
        if (!/QUEUED|EXECUTING/.test(phase)) return { id: url.split('/').at(-1), phase, text };
      }
    },
  };
}

export const TARGETS = 'name,ra,dec\nM31,10.6847,41.269\nM33,23.4621,30.66\n';

export const numbers = (count, from = 0) =>
  `n\n${Array.from({ length: count }, (_, i) => from + i).join('\n')}\n`;

/** Lists every relation and user's schema in the database, to show that a failure left none. */
export async function relationsIn(db) {
  const { rows } = await db.query(`
    SELECT nspname || '.' || coalesce(relname, '') AS name
    FROM pg_namespace n LEFT JOIN pg_class ON relnamespace = n.oid
    WHERE nspname = 'tapwell' OR nspname LIKE 'user%' ORDER BY 1`);
  return rows.map(({ name }) => name);
}
