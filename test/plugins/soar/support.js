// Helps SOAR tests send requests and load small saved results.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loadPublicFiles } from '../../../src/plugins/soar/archive/load.js';
import { startTestServer } from '../../support/server.js';

const COLUMNS = `archived_on begin_time data_type file_name file_size instrument item_id
  item_version processing_level`.split(/\s+/);

export async function startSoar(settings = {}) {
  const server = await startTestServer({ profile: 'soar', ...settings });
  const root = `${server.url}/soar-sl-tap`;
  const ask = (QUERY, parameters = {}) =>
    server.post(`${root}/tap/sync`, { REQUEST: 'doQuery', LANG: 'ADQL', QUERY, ...parameters });
  return Object.assign(server, {
    root,
    ask,
    text: async (QUERY, parameters) => (await ask(QUERY, parameters)).text(),

    async select(QUERY, parameters) {
      const response = await ask(QUERY, { FORMAT: 'json', ...parameters });
      if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
      return (await response.json()).data;
    },

    data: (parameters, init) => fetch(`${root}/data?${new URLSearchParams(parameters)}`, init),

    /** Loads saved results. Each argument is the rows of one result, or its text. */
    async load(...answers) {
      const paths = answers.map((_, index) => join(server.dataDir, `answer-${index}.json`));
      for (const [index, rows] of answers.entries()) {
        await writeFile(paths[index], typeof rows === 'string' ? rows : answerOf(rows));
      }
      const loaded = await loadPublicFiles(server.db.pool, paths);
      await server.context.queryContext.catalog.reload();
      return loaded;
    },
  });
}

export function answerOf(data, more = {}) {
  const metadata = COLUMNS.map((name) =>
    name === 'file_size' ? { name, datatype: 'long' } : { name, datatype: 'char', arraysize: '*' },
  );
  return JSON.stringify({ metadata, data, ...more });
}

/** Returns the row of v_public_files for a file that follows SOAR's naming. */
export function fileRow(name, size = 100) {
  const [, id, level, instrument, version] = /^(solo_(\w+?)_([a-z]+).*?)_(V\d+)/.exec(name);
  const [, y, m, d, h = '00', min = '00', s = '00'] =
    /_(20\d\d)(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d))?/.exec(name) ?? [];
  const begin = y ? `${y}-${m}-${d}T${h}:${min}:${s}.0` : null;
  const type = level === 'CAL' ? 'CAL' : level.startsWith('LL') ? 'LL' : 'SCI';
  const processing = type === 'CAL' ? null : level;
  const archived = '2024-03-11T18:04:38.139';
  return [archived, begin, type, name, size, instrument.toUpperCase(), id, version, processing];
}

export const byId = (id, more) => ({
  retrieval_type: 'LAST_PRODUCT',
  product_type: 'SCIENCE',
  data_item_id: id,
  ...more,
});
