/**
 * Refuses CONNECT, which a script sends for an `https` URL when Tapwell is named as its proxy.
 * Without an answer, the script would report only that the connection was closed.
 */
import type { Server } from 'node:http';
import type { Duplex } from 'node:stream';

/** Python and Java show the status line of a refused tunnel, but not its body. */
const STATUS = '405 Tapwell cannot proxy https, so change https:// to http:// in the URL';
const BODY =
  'Tapwell answers plain HTTP requests itself, and opens no tunnel to another host.\n' +
  "Change https:// to http:// in the script's URL, or put Tapwell's own URL there.\n";
const LINGER_MS = 1000;

export function refuseTunnels(server: Server): void {
  // Each TAP+ path asks for this, and one answer is enough.
  server.off('connect', refuse).on('connect', refuse);
}

function refuse(_: unknown, socket: Duplex): void {
  const head = [
    `HTTP/1.1 ${STATUS}`,
    'Allow: GET, HEAD, POST, DELETE',
    'Content-Type: text/plain',
    `Content-Length: ${BODY.length}`,
    'Connection: close',
  ];
  socket.on('error', () => socket.destroy());
  socket.resume().end(`${head.join('\r\n')}\r\n\r\n${BODY}`);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}
