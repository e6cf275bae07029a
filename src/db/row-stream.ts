/**
 * Reads the rows of a statement from its connection's socket, in batches and with backpressure.
 *
 * pg and pg-copy-streams allocate objects for each row, and the latter loses the row boundaries
 * that MAXREC needs. So while a statement runs, this module splits the socket's data into messages,
 * keeps those that hold rows and passes all others on to pg. See "Message Formats" in PostgreSQL's
 * manual.
 */
import type { Duplex } from 'node:stream';
import type pg from 'pg';
import { TapwellError } from '../base/errors.js';
import type { Sql } from '../base/sql.js';
import type { RowBatch } from '../formats/write/writer.js';

const COPY_DATA = 0x64;
const DATA_ROW = 0x44;
const ROW_DESCRIPTION = 0x54;
const COMMAND_COMPLETE = 0x43;
const READY_FOR_QUERY = 0x5a;
/** Each message starts with a type byte and a four-byte length that includes itself. */
const FRAME = 5;
/**
 * The binary header holds a signature, flags and the length of an extension that is always empty.
 */
const BINARY_HEADER = 19;
const BINARY_TRAILER = -1;
/** The socket is paused while this many bytes wait for the consumer. */
const HIGH_WATER = 256 * 1024;

/** Describes a column of a result, as the RowDescription message does. */
export interface ResultColumn {
  /** The column's number in its table. */
  readonly number: number;
  readonly typeId: number;
  readonly typeModifier: number;
}

/** A SELECT without rows that runs just before the statement, in the same transaction. */
export interface Probe {
  readonly select: Sql;
  /** Receives the SELECT's columns. If it throws, the statement ends before its first row. */
  check?(columns: readonly ResultColumn[]): void;
}

/** A row is the body of a CopyData message in one of COPY's formats, or of a DataRow message. */
type RowForm = 'text' | 'binary' | 'dataRow';

export interface StreamOptions {
  readonly format: RowForm;
  readonly maxRowBytes?: number;
  readonly probes?: readonly Probe[];
}

/**
 * Yields the rows of the statement that `send` starts, after the probes. Stopping early closes the
 * connection, which is unusable while rows are still arriving.
 */
export async function* streamRows(
  client: pg.ClientBase,
  send: () => Promise<pg.QueryResult>,
  { format, maxRowBytes = Infinity, probes = [] }: StreamOptions,
): AsyncGenerator<RowBatch, void> {
  // pg reports a failure before the end of its reply has arrived. That end would be taken for ours,
  // so an empty statement waits for it.
  if (!(client as { readyForQuery?: boolean }).readyForQuery) await client.query('');
  const socket = new SocketInterceptor((client as pg.Client).connection.stream);
  let probed = 0;
  const framer = new Framer(format, maxRowBytes, (message) => {
    // pg never sees the probes' results, so it reports only that of the statement.
    const probe = probes[probed];
    if (probe && message[0] === ROW_DESCRIPTION) probe.check?.(readRowDescription(message));
    else if (probe && message[0] === COMMAND_COMPLETE) probed++;
    else socket.forward(message);
  });
  const outcome = send();
  outcome.catch(() => {});
  let rows = 0;
  try {
    while (!framer.finished) {
      const chunks = await socket.read();
      if (chunks.length === 0) break;
      const batch = framer.frame(chunks);
      rows += batch.count;
      if (batch.count > 0) yield batch;
    }
  } finally {
    socket.close(framer.finished);
  }
  // Check the count, because pg would silently drop any row that reached it instead of us.
  const { rowCount } = await outcome;
  if (rowCount === rows) return;
  const command = format === 'dataRow' ? 'SELECT' : 'COPY';
  throw new Error(`${command} sent ${rowCount} rows, but ${rows} were read.`);
}

/** Each field is a name that ends in a zero byte, and then 18 bytes of numbers. */
function readRowDescription(message: Buffer): ResultColumn[] {
  const columns: ResultColumn[] = [];
  for (let at = FRAME + 2; at < message.length; at += 18) {
    while (at < message.length && message[at++] !== 0);
    columns.push({
      number: message.readInt16BE(at + 4),
      typeId: message.readUInt32BE(at + 6),
      typeModifier: message.readInt32BE(at + 12),
    });
  }
  return columns;
}

/** Rows need a size limit because each is buffered whole, and PostgreSQL allows a gigabyte. */
function rowTooLarge(limit: number): TapwellError {
  return new TapwellError('too-large', `A row of the result passes the limit of ${limit} bytes.`);
}

/** Intercepts the data that a socket would deliver to pg, until `close` is called. */
class SocketInterceptor {
  readonly #socket: Duplex;
  readonly #parser: (chunk: Buffer) => void;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #wake: (() => void) | undefined;

  constructor(socket: Duplex) {
    this.#socket = socket;
    this.#parser = socket.listeners('data')[0] as (chunk: Buffer) => void;
    socket.on('data', this.#onData).on('close', this.#onClose).off('data', this.#parser);
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#chunks.push(chunk);
    if ((this.#bytes += chunk.length) >= HIGH_WATER) this.#socket.pause();
    this.#wake?.();
  };

  readonly #onClose = (): void => this.#wake?.();

  /** Waits for data and returns all that has arrived. An empty list means the socket is closed. */
  async read(): Promise<Buffer[]> {
    if (this.#chunks.length === 0 && !this.#socket.destroyed) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    const chunks = this.#chunks;
    this.#chunks = [];
    this.#bytes = 0;
    this.#socket.resume();
    return chunks;
  }

  /** Forwards a message to pg. It is copied, since pg may keep the buffer. */
  forward(message: Buffer): void {
    this.#parser(Buffer.from(message));
  }

  close(reusable: boolean): void {
    this.#socket.on('data', this.#parser).off('data', this.#onData).off('close', this.#onClose);
    if (!reusable) return void this.#socket.destroy();
    for (const chunk of this.#chunks) this.#parser(chunk);
    this.#socket.resume();
  }
}

/** Finds the rows in a stream of messages. Its buffers are reused from batch to batch. */
class Framer {
  finished = false;
  readonly #binary: boolean;
  readonly #rowType: number;
  readonly #maxBytes: number;
  readonly #forward: (message: Buffer) => void;
  #skip: number;
  #work = Buffer.alloc(0);
  /** Holds the start of a message whose end has not arrived yet. */
  #rest: Buffer = this.#work;
  #starts = new Uint32Array(16);
  #ends = new Uint32Array(16);

  constructor(form: RowForm, maxBytes: number, forward: (message: Buffer) => void) {
    this.#binary = form === 'binary';
    this.#rowType = form === 'dataRow' ? DATA_ROW : COPY_DATA;
    this.#maxBytes = maxBytes;
    this.#forward = forward;
    this.#skip = this.#binary ? BINARY_HEADER : 0;
  }

  frame(chunks: readonly Buffer[]): RowBatch {
    const bytes = this.#gather(chunks);
    let count = 0;
    let at = 0;
    while (at + FRAME <= bytes.length) {
      const length =
        (bytes[at + 1]! << 24) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 8) | bytes[at + 4]!;
      if (length > this.#maxBytes) throw rowTooLarge(this.#maxBytes);
      const end = at + 1 + length;
      if (end > bytes.length) break;
      if (bytes[at] === this.#rowType) {
        const start = at + FRAME + this.#skip;
        this.#skip = 0;
        if (!this.#binary || end - start > 2 || bytes.readInt16BE(start) !== BINARY_TRAILER) {
          if (count === this.#starts.length) this.#grow();
          this.#starts[count] = start;
          this.#ends[count++] = end;
        }
      } else {
        this.finished ||= bytes[at] === READY_FOR_QUERY;
        this.#forward(bytes.subarray(at, end));
      }
      at = end;
    }
    this.#rest = bytes.subarray(at);
    return { bytes, count, starts: this.#starts, ends: this.#ends };
  }

  #gather(chunks: readonly Buffer[]): Buffer {
    if (this.#rest.length === 0 && chunks.length === 1) return chunks[0]!;
    const size = chunks.reduce((sum, chunk) => sum + chunk.length, this.#rest.length);
    if (size > this.#work.length) this.#work = Buffer.allocUnsafeSlow(2 * size);
    const inPlace = this.#rest.buffer === this.#work.buffer && this.#rest.byteOffset === 0;
    let at = inPlace ? this.#rest.length : this.#rest.copy(this.#work);
    for (const chunk of chunks) at += chunk.copy(this.#work, at);
    return this.#work.subarray(0, size);
  }

  #grow(): void {
    const double = (offsets: Uint32Array) => {
      const grown = new Uint32Array(2 * offsets.length);
      grown.set(offsets);
      return grown;
    };
    this.#starts = double(this.#starts);
    this.#ends = double(this.#ends);
  }
}
