/** Creates the logger, which writes one JSON object per line to standard error. */
import { type Logger, pino, stdTimeFunctions } from 'pino';
import { codeOf, messageOf } from './errors.js';

export type { Logger };

/** If nobody reads the log, lines beyond this buffer are dropped so that requests never block. */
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

/**
 * Buffers a line for standard error. We avoid pino's own destination because, on a full disk, it
 * ends the process and then loops forever at exit.
 */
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

/**
 * Picks the properties of an error that are safe to log. On some errors, pg attaches its whole
 * client, including the password.
 */
function describeError(error: unknown): object {
  const { stack, cause } = error instanceof Error ? error : ({} as Partial<Error>);
  return {
    message: messageOf(error),
    code: codeOf(error),
    stack,
    cause: cause === undefined ? undefined : describeError(cause),
  };
}
