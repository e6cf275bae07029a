/** Whether a response is gzipped, and how hard. */
import type { IncomingMessage } from 'node:http';
import { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { FastifyReply } from 'fastify';
import { isLoopback } from './caller.js';

const { Z_BEST_SPEED: LEVEL, Z_DEFAULT_STRATEGY, Z_HUFFMAN_ONLY, Z_SYNC_FLUSH } = zlib.constants;
/**
 * Even zlib's fastest level made a million rows four times as slow over loopback. So past this much,
 * a client on this machine gets Huffman codes alone, which take a quarter of the time. Stored blocks
 * will not do: they unpack to less than was read, which pyvo takes for the end of the file.
 */
const SEARCHED_LOCALLY = 2_000_000;

/** Deflated, with no name or time, on an unknown system. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);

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

/** Node cannot change the strategy of a gzip stream, so this one is put together as RFC 1952 says. */
function createLocalGzip(): Transform {
  let [size, crc] = [0, 0];
  const gzip = new Transform({
    // Room for the next chunks to be encoded while one is packed on another thread.
    writableHighWaterMark: 1024 * 1024,
    readableHighWaterMark: 256 * 1024,
    transform(chunk: Buffer, _, done) {
      const strategy = size < SEARCHED_LOCALLY ? Z_DEFAULT_STRATEGY : Z_HUFFMAN_ONLY;
      [size, crc] = [size + chunk.length, zlib.crc32(chunk, crc)];
      const chunkSize = chunk.length + 1024;
      zlib.deflateRaw(
        chunk,
        { level: LEVEL, strategy, chunkSize, finishFlush: Z_SYNC_FLUSH },
        done,
      );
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
  return isLoopback(socket.remoteAddress ?? '') && !PROXY_HEADERS.some((name) => name in headers);
}
