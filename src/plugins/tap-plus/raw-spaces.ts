/**
 * Redirects URLs with unescaped spaces, which IDL clients send and Node's parser refuses. RFC 9112,
 * section 3.2, allows a redirection to the URL as it should have been written.
 */
import type { Server } from 'node:http';

const REQUEST_LINE = /^(?:GET|HEAD) (\/[ -~]* [ -~]*) HTTP\/1\.[01]\r\n/;

/** For the URLs below `path`. Others keep the usual 400. */
export function redirectRawSpaces(server: Server, path: string): void {
  server.prependListener('clientError', (error: Error & { rawPacket?: Buffer }, socket) => {
    const target = REQUEST_LINE.exec(error.rawPacket?.toString('latin1') ?? '')?.[1];
    if (!target?.startsWith(`${path}/`) || !socket.writable) return;
    const location = target.replace(/[ "#<>\\]/g, encodeURIComponent);
    const headers = `Location: ${location}\r\nContent-Length: 0\r\nConnection: close\r\n`;
    socket.write(`HTTP/1.1 301 Moved Permanently\r\n${headers}\r\n`);
    socket.destroy();
  });
}
