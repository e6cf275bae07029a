// Sends HTTP/1.1 requests on one kept-alive connection, as cheaply as possible. The client shares
// its processors with the server and the database, so it should use no more CPU than pgbench does.
import { connect } from 'node:net';

/** Returns the URL of a synchronous query. */
export function syncUrl(tapUrl, query, more = {}) {
  return `${tapUrl}/sync?${form(query, more)}`;
}

export function form(query, more = {}) {
  return String(new URLSearchParams({ REQUEST: 'doQuery', LANG: 'ADQL', QUERY: query, ...more }));
}

export class Client {
  #url;
  #socket;
  #received = '';
  #waiting;

  constructor(url) {
    this.#url = new URL(url);
  }

  /** Returns `{ head, body }` as Latin-1 text, or throws if the status is 400 or more. */
  send(method, url, body = '') {
    const { host, origin } = this.#url;
    const type = `Content-Type: application/x-www-form-urlencoded\r\nContent-Length: ${body.length}\r\n`;
    const head = `${method} ${url.slice(origin.length)} HTTP/1.1\r\nHost: ${host}\r\n`;
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
      (this.#socket ??= this.#open()).write(`${head}${method === 'POST' ? type : ''}\r\n${body}`);
    });
  }

  async get(url) {
    return (await this.send('GET', url)).body;
  }

  close() {
    this.#socket?.destroy();
  }

  #open() {
    const onread = {
      buffer: Buffer.alloc(64 * 1024),
      callback: (size, buffer) => this.#receive(buffer.toString('latin1', 0, size)),
    };
    const { hostname: host, port } = this.#url;
    return connect({ host, port: port || 80, noDelay: true, onread })
      .on('error', (error) => this.#waiting.reject(error))
      .on('close', () => {
        this.#socket = undefined;
        this.#waiting.reject(new Error('The server closed the connection.'));
      });
  }

  #receive(text) {
    const response = parse((this.#received += text));
    if (response === undefined) return;
    this.#received = '';
    if (/^HTTP\/1\.1 [23]/.test(response.head)) this.#waiting.resolve(response);
    else this.#waiting.reject(new Error(`${response.head}\n${response.body}`));
  }
}

/** Parses a response. Returns undefined if it is still incomplete. */
function parse(text) {
  const split = text.indexOf('\r\n\r\n');
  if (split < 0) return undefined;
  const [head, rest] = [text.slice(0, split), text.slice(split + 4)];
  const length = /^content-length: (\d+)/im.exec(head)?.[1];
  if (length !== undefined) return rest.length < length ? undefined : { head, body: rest };
  return rest.endsWith('0\r\n\r\n') ? { head, body: joinChunks(rest) } : undefined;
}

function joinChunks(text) {
  let body = '';
  for (let at = 0, size; (size = parseInt(text.slice(at, at + 16), 16)) > 0; at += size + 2) {
    at = text.indexOf('\r\n', at) + 2;
    body += text.slice(at, at + size);
  }
  return body;
}

export async function withClient(url, work) {
  const client = new Client(url);
  try {
    return await work(client);
  } finally {
    client.close();
  }
}
