/** Decides whether to gzip a response, and compresses it with an effort that suits the client. */
import type { IncomingMessage } from 'node:http';
import { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { FastifyReply } from 'fastify';
import { isLoopback } from './caller.js';

const { Z_BEST_SPEED: LEVEL, Z_DEFAULT_STRATEGY, Z_HUFFMAN_ONLY, Z_SYNC_FLUSH } = zlib.constants;
/**
 * Even zlib's fastest level made a million rows four times as slow over loopback. So after this
 * many bytes, a client on this machine gets Huffman coding only, which takes a quarter of the time.
 * Uncompressed blocks do not work: they unpack to fewer bytes than were read, which pyvo mistakes
 * for the end of the file.
 */
const FULLY_COMPRESSED_BYTES = 2_000_000;

/** This gzip header declares deflate, no file name, no time and an unknown operating system. */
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

/** Ends the output after all input so far, without gzip's trailer, so that it reads as cut off. */
export function endWithoutTrailer(gzip: Transform | zlib.Gzip): void {
  const end = () => void gzip.push(null);
  if ('flush' in gzip) gzip.flush(Z_SYNC_FLUSH, end);
  else gzip.write(Buffer.alloc(0), end);
}

/** Assembles a gzip stream by hand (RFC 1952), since Node cannot change its strategy midway. */
function createLocalGzip(): Transform {
  let [size, crc] = [0, 0];
  const gzip = new Transform({
    // This lets the next chunks be encoded while one is compressed on another thread.
    writableHighWaterMark: 1024 * 1024,
    readableHighWaterMark: 256 * 1024,
    transform(chunk: Buffer, _, done) {
      const strategy = size < FULLY_COMPRESSED_BYTES ? Z_DEFAULT_STRATEGY : Z_HUFFMAN_ONLY;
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
