/** Whether a response is gzipped, and how hard. */
import type { IncomingMessage } from 'node:http';
import { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { FastifyReply } from 'fastify';

const { Z_BEST_SPEED: LEVEL, Z_NO_COMPRESSION, Z_SYNC_FLUSH } = zlib.constants;
/**
 * Even zlib's fastest level takes only 40 MB/s, which made a million rows four times as slow over loopback.
 * So past this much, a client on this machine gets blocks that are merely stored.
 */
const COMPRESSED_LOCALLY = 4_000_000;

/** Deflated, with no name or time, on an unknown system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);

const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;
const PROXY_HEADERS = ['forwarded', 'via', 'x-forwarded-for', 'x-forwarded-proto', 'x-real-ip'];

export function acceptsGzip(reply: FastifyReply): boolean {
  const vary = reply.getHeader('vary');
  reply.header('vary', vary ? `${String(vary)}, Accept-Encoding` : 'Accept-Encoding');
  const accepted = String(reply.request.headers['accept-encoding'] ?? '');
  const match = /(?:^|,)\s*gzip\s*(?:;\s*q\s*=\s*([\d.]+))?\s*(?:,|$)/i.exec(accepted);
  return match !== null && Number(match[1] ?? 1) > 0;
}

export function gzipWhole(body: Buffer): Buffer {
  return zlib.gzipSync(body, { level: LEVEL });
}

export function createGzipFor(request: IncomingMessage): Transform {
  // `crc32` came with Node 20.15.
  return isLocal(request) && typeof zlib.crc32 === 'function'
    ? createLocalGzip()
    : zlib.createGzip({ level: LEVEL, chunkSize: 64 * 1024 });
}

/** Node cannot change the level of a gzip stream, so this one is put together as RFC 1952 says. */
function createLocalGzip(): Transform {
  let [size, crc] = [0, 0];
  const gzip = new Transform({
    transform(chunk: Buffer, _, done) {
      const level = size < COMPRESSED_LOCALLY ? LEVEL : Z_NO_COMPRESSION;
      [size, crc] = [size + chunk.length, zlib.crc32(chunk, crc)];
      const chunkSize = chunk.length + 1024;
      done(null, zlib.deflateRawSync(chunk, { level, chunkSize, finishFlush: Z_SYNC_FLUSH }));
    },
    flush(done) {
      const trailer = Buffer.alloc(8);
      trailer.writeUInt32LE(crc, 0);
      trailer.writeUInt32LE(size % 2 ** 32, 4);
      done(null, Buffer.concat([zlib.deflateRawSync(''), trailer]));
    },
  });
  gzip.push(HEADER);
  return gzip;
}

function isLocal({ socket, headers }: IncomingMessage): boolean {
  return (
    LOOPBACK.test(socket.remoteAddress ?? '') && !PROXY_HEADERS.some((name) => name in headers)
  );
}
