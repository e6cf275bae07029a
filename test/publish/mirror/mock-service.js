// Runs a mock TAP service that shares no code with Tapwell, and passes ADQL to PostgreSQL almost
// unchanged. A test can make it limit rows, truncate responses, stall and fail.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';

const DATATYPES = {
  16: 'boolean',
  20: 'long',
  21: 'short',
  23: 'int',
  700: 'float',
  701: 'double',
};
const NUMERIC = 1700;
const TIMESTAMP = 1114;

const escape = (value) => value.replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`);

export const errorDocument = (message) => `<VOTABLE version="1.2"><RESOURCE type="results">
<INFO name="QUERY_STATUS" value="ERROR">\n${escape(message)}\n</INFO></RESOURCE></VOTABLE>`;

/** Like the Solar Orbiter Archive, it declares timestamps as plain text. */
function describe({ name, dataTypeID }) {
  const datatype = dataTypeID === NUMERIC ? 'double' : DATATYPES[dataTypeID];
  return { name, datatype: datatype ?? 'char', arraysize: datatype ? null : '*' };
}

function votable(fields, rows, overflowed) {
  const head = fields.map(describe).map(({ name, datatype, arraysize }) => {
    return `<FIELD name="${escape(name)}" datatype="${datatype}"${arraysize ? ' arraysize="*"' : ''}/>`;
  });
  const body = rows.map(
    (row) => `<TR>${row.map((v) => `<TD>${escape(v ?? '')}</TD>`).join('')}</TR>`,
  );
  return `<?xml version="1.0"?><VOTABLE version="1.3" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">
<RESOURCE type="results"><INFO name="QUERY_STATUS" value="OK"/><TABLE>${head.join('')}
<DATA><TABLEDATA>${body.join('\n')}</TABLEDATA></DATA></TABLE>
${overflowed ? '<INFO name="QUERY_STATUS" value="OVERFLOW"/>' : ''}</RESOURCE></VOTABLE>`;
}

function json(fields, rows) {
  const metadata = fields.map(describe);
  const cell = (value, at) => {
    if (value === null || metadata[at].datatype === 'char') return JSON.stringify(value);
    return metadata[at].datatype === 'boolean' ? value === 't' : value;
  };
  const data = rows.map((row) => `[${row.map(cell).join(',')}]`);
  return `{"metadata":\n${JSON.stringify(metadata)},\n"data":\n[\n${data.join(',\n')}\n]\n}\n`;
}

/**
 * `mock.fault(request, response)` may answer by itself and return true, or set `request.keep` to a
 * function that says which rows are sent. `mock.documents` holds what lies below /tap/tables.
 */
export async function startMockService(databaseUrl) {
  const pool = new pg.Pool({
    connectionString: databaseUrl,
    types: { getTypeParser: (type) => (v) => (type === TIMESTAMP ? v.replace(' ', 'T') : v) },
  });
  const mock = {
    query: (statement, values) => pool.query(statement, values),
    reset: () => Object.assign(mock, { cap: Infinity, documents: {}, fault() {}, log: [] }),
    /** The number of complete rows sent, not counting samples. */
    rowsSent: () =>
      mock.log.reduce(
        (sum, { adql, sent = 0 }) => sum + (/^SELECT \* FROM (?!TAP_)/.test(adql) ? sent : 0),
        0,
      ),
    async close() {
      server.closeAllConnections();
      server.close();
      await pool.end();
    },
  };

  async function answer(request, response) {
    const [, top] = /^SELECT TOP (\d+)/.exec(request.adql) ?? [];
    const limit = top === undefined ? '' : ` LIMIT ${top}`;
    const statement = request.adql.replace(/^SELECT TOP \d+/, 'SELECT') + limit;
    const { fields, rows } = await pool.query({ text: statement, rowMode: 'array' });
    const most = Math.min(mock.cap, Number(request.form.get('MAXREC')));
    const sent = request.keep(rows.slice(0, most));
    request.sent = sent.length;
    const write = request.form.get('FORMAT') === 'json' ? json : votable;
    response.end(write(fields, sent, rows.length > most));
  }

  const server = createServer(async (incoming, response) => {
    const form = new URLSearchParams(await text(incoming));
    const { url, headers } = incoming;
    const request = { url, headers, form, adql: form.get('QUERY') ?? '', keep: (rows) => rows };
    mock.log.push(request);
    if (await mock.fault(request, response)) return;
    if (url !== '/tap/sync') {
      return response.writeHead(url in mock.documents ? 200 : 404).end(mock.documents[url]);
    }
    await answer(request, response).catch((error) =>
      response.writeHead(400).end(errorDocument(error.message)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  mock.url = `http://127.0.0.1:${server.address().port}/tap`;
  return mock.reset();
}
