/** Reads a new password from standard input, or asks for it at the terminal without echo. */
import { createInterface } from 'node:readline';
import { addAbortSignal, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { TapwellError } from '../base/errors.js';

export async function readPassword(signal: AbortSignal): Promise<string> {
  const bytes = await buffer(addAbortSignal(signal, process.stdin));
  try {
    // The decoder drops a byte order mark, which Windows programs put at the start of a file.
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).replace(/[\r\n]+$/, '');
  } catch {
    throw new TapwellError('bad-parameter', 'The password on standard input is not UTF-8.');
  }
}

export async function askPassword(name: string, signal: AbortSignal): Promise<string> {
  if (!process.stdin.isTTY) {
    throw new TapwellError(
      'bad-parameter',
      'There is no terminal at which to ask for a password.',
      {
        hint: 'Pass --password-stdin, or --no-password.',
      },
    );
  }
  const output = new Writable({ write: (_, __, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true, signal });
  const lines = terminal[Symbol.asyncIterator]();
  const ask = async (prompt: string) => {
    process.stderr.write(prompt);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) throw new TapwellError('aborted', 'Interrupted.');
    return line.value;
  };
  try {
    const password = await ask(`New password for ${name}: `);
    if (password === (await ask('The same again: '))) return password;
    throw new TapwellError('bad-parameter', 'The passwords differ. Nothing was changed.');
  } finally {
    terminal.close();
  }
}
