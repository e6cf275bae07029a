/** Limits the connections, requests and buffered bytes that clients can make the server hold. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import { TapwellError } from '../base/errors.js';
import type { Siblings } from '../base/siblings.js';
import type { Limits } from '../config/settings.js';
import { limitKeyOf } from './caller.js';

/** A request counts as one more for each this many bytes of its URL and headers. */
const HEADER_UNIT_BYTES = 32 * 1024;
const CHECK_MS = 100;
const RESET_ALL = 'resetConnections';
const STOP_KEEP_ALIVE = 'stopKeepAlive';

interface Connection {
  /** Holds the unfinished responses. There are several if the client pipelines requests. */
  readonly responses: Set<ServerResponse>;
  /** Records how many bytes had been read when the last request was fully read and answered. */
  answeredAt: number;
}

/** Ends a connection with a TCP reset, unless it is already closing, when a reset would fail. */
export function resetSocket(socket: Socket): void {
  if (socket.writable) tcpSocketOf(socket).resetAndDestroy();
  socket.destroy();
}

/** Returns the TCP socket below a TLS socket. Node has no public way from one to the other. */
function tcpSocketOf(socket: Socket): Socket {
  return (socket as Socket & { _parent?: Socket | null })._parent ?? socket;
}

export function limitConnections(app: FastifyInstance, limits: Limits): void {
  /** The map is ordered by activity, with the most recently opened or answered connection last. */
  const connections = new Map<Socket, Connection>();
  const drop = (socket: Socket) => {
    connections.delete(socket);
    resetSocket(socket);
  };

  app.decorate(RESET_ALL, () => [...connections.keys()].forEach(drop));
  app.decorate(STOP_KEEP_ALIVE, () => {
    for (const { responses } of connections.values()) {
      for (const response of responses) {
        if (!response.headersSent) response.setHeader('connection', 'close');
      }
    }
  });

  app.server.on('connection', (socket: Socket) => {
    const connection: Connection = { responses: new Set(), answeredAt: 0 };
    connections.set(socket, connection);
    socket.once('close', () => {
      connections.delete(socket);
      // Node notifies only the response that owns the socket. The queries of pipelined responses
      // would keep running.
      for (const response of connection.responses) {
        if (response.socket === null) response.destroy().emit('close');
      }
    });
    // Refusing the newcomer would let idle connections lock everybody out.
    if (connections.size > limits.connections) drop(longestIdle(connections) ?? socket);
  });

  app.server.prependListener('request', (request: IncomingMessage, response: ServerResponse) => {
    const socket = tcpSocketOf(request.socket);
    const connection = connections.get(socket);
    connection?.responses.add(response);
    response.once('close', () => {
      connection?.responses.delete(response);
      if (connection === undefined || !connections.delete(socket)) return;
      connections.set(socket, connection);
      // The rest of a refused body is discarded as it arrives, so it takes no memory.
      connection.answeredAt = request.complete ? socket.bytesRead : Infinity;
      if (!request.complete) request.once('end', () => (connection.answeredAt = socket.bytesRead));
    });
  });

  const timer = setInterval(
    () => largestBuffers(connections, limits.bufferBytes).forEach(drop),
    CHECK_MS,
  ).unref();
  app.server.once('close', () => clearInterval(timer));
}

/** Resets every connection. An HTTP/1.0 client would take a normal close for its result's end. */
export function resetConnections(app: FastifyInstance): void {
  app.getDecorator<() => void>(RESET_ALL)();
}

/** Tells the clients that are waiting for a response not to use their connection again. */
export function stopKeepAlive(app: FastifyInstance): void {
  app.getDecorator<() => void>(STOP_KEEP_ALIVE)();
}

function longestIdle(connections: ReadonlyMap<Socket, Connection>): Socket | undefined {
  for (const [socket, { responses }] of connections) if (responses.size === 0) return socket;
  return undefined;
}

/** Returns the fewest connections to drop so that buffered headers and output fit the budget. */
function largestBuffers(connections: ReadonlyMap<Socket, Connection>, budget: number): Socket[] {
  const holdings = [...connections].map(([socket, { responses, answeredAt }]) => {
    let bytes = responses.size === 0 ? Math.max(0, socket.bytesRead - answeredAt) : 0;
    for (const response of responses) bytes += response.writableLength;
    return { socket, bytes };
  });
  let total = holdings.reduce((sum, { bytes }) => sum + bytes, 0);
  if (total <= budget) return [];
  return holdings
    .sort((a, b) => b.bytes - a.bytes)
    .filter(({ bytes }) => (total -= bytes) + bytes > budget)
    .map(({ socket }) => socket);
}

/** Limits concurrent requests of every kind, including WAITs and downloads, which take no slot. */
export function limitRequests(app: FastifyInstance, limits: Limits, siblings: Siblings): void {
  const byCaller = new Map<string, number>();
  let total = 0;
  const add = (caller: string, weight: number) => {
    const held = (byCaller.get(caller) ?? 0) + weight;
    if (held === 0) byCaller.delete(caller);
    else byCaller.set(caller, held);
    total += weight;
  };
  const report = siblings.counter('requests', add);
  const count = (caller: string, weight: number) => {
    add(caller, weight);
    report(caller, weight);
  };

  app.addHook('onRequest', (request, reply, done) => {
    const caller = limitKeyOf(request);
    const head = request.raw.rawHeaders.reduce((sum, { length }) => sum + length, 0);
    const weight = 1 + Math.floor((request.url.length + head) / HEADER_UNIT_BYTES);
    // Node's parser keeps a copy of the last request's headers while the connection is open.
    if (weight > 1) reply.header('connection', 'close');
    const hint = 'Try again shortly.';
    if ((byCaller.get(caller) ?? 0) >= limits.requestsPerCaller) {
      done(new TapwellError('too-many-requests', 'You have too many requests at once.', { hint }));
    } else if (total >= limits.requests) {
      done(new TapwellError('overloaded', 'The service has too many requests at once.', { hint }));
    } else {
      count(caller, weight);
      reply.raw.once('close', () => count(caller, -weight));
      done();
    }
  });
}
