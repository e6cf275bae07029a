/** Structured logs: one JSON object a line, on standard error. */
import { type Logger, pino, stdTimeFunctions } from 'pino';
import { codeOf, messageOf } from './errors.js';

export type { Logger };

/** If nobody reads the log, lines past this are dropped; requests never wait for it. */
const MAX_BUFFERED_BYTES = 8_000_000;

export function createLog(level: string): Logger {
  return pino(
    {
      level,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    { write },
  );
}

let pending = '';

/** Not pino's own destination: on a full disk that ends the process, and then spins at exit. */
function write(line: string): void {
  if (pending === '') setImmediate(flush);
  pending += line;
}

function flush(): void {
  const { stderr } = process;
  if (!stderr.listeners('error').includes(ignore)) stderr.on('error', ignore);
  if (stderr.writableLength < MAX_BUFFERED_BYTES) stderr.write(pending);
  pending = '';
}

function ignore(): void {}

/** Only these: pg hangs the whole client, with its password, on some errors. */
function describeError(error: unknown): object {
  const { stack, cause } = error instanceof Error ? error : ({} as Partial<Error>);
  return {
    message: messageOf(error),
    code: codeOf(error),
    stack,
    cause: cause === undefined ? undefined : describeError(cause),
  };
}
