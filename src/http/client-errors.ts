/** Answers requests that Node's HTTP parser refuses, with a VOTable error that says why. */
import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { standardError } from './errors.js';

/** The client gets this long to finish sending and to read the answer. */
const LINGER_MS = 1000;

type Refusal = readonly [status: number, message: string];

const BAD_URL: Refusal = [
  400,
  'The URL has a space or a character outside ASCII. Percent-encode it in UTF-8, as in %20 for a ' +
    'space and %CE%B1 for α, or send the parameters by POST.',
];

const REFUSALS: Readonly<Record<string, Refusal>> = {
  HPE_INVALID_URL: BAD_URL,
  HPE_HEADER_OVERFLOW: [431, 'The URL and headers are too long. Send the parameters by POST.'],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'The request took too long to arrive.'],
};

interface ParserError extends Error {
  readonly code?: string;
  readonly rawPacket?: unknown;
}

export function answerClientError(error: ParserError, socket: Socket): void {
  // The parser reports its error again for each further packet.
  if (socket.writableEnded) return;
  // An answer must not land in the middle of an earlier response on this connection.
  const { _httpMessage: response } = socket as Socket & { _httpMessage?: ServerResponse | null };
  if (!socket.writable || response?.headersSent) return void socket.destroy();

  const [status, message] = refusalOf(error);
  const { mediaType, body } = standardError({
    code: status === 431 ? 'too-large' : 'bad-parameter',
    message,
  });
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    `Content-Type: ${mediaType}`,
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

function refusalOf({ code = '', rawPacket }: ParserError): Refusal {
  // The parser takes a space for the end of the URL, and then complains about the HTTP version.
  const start = Buffer.isBuffer(rawPacket) ? rawPacket.toString('latin1') : '';
  const hasSpace = /^[A-Z]+ \S+ [^\r\n]* HTTP\/1\.[01]\r?\n/.test(start);
  return REFUSALS[code] ?? (hasSpace ? BAD_URL : [400, 'The request is not valid HTTP.']);
}
