/** Reads a new password from standard input, or asks for it at the terminal without echo. */
import { createInterface } from 'node:readline';
import { addAbortSignal, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { unicodeEncodingOf } from '../base/encoding.js';
import { TapwellError } from '../base/errors.js';
import { printWarnings } from './report.js';

export async function readPassword(signal: AbortSignal): Promise<string> {
  const bytes = await buffer(addAbortSignal(signal, process.stdin));
  let text: string;
  try {
    // PowerShell writes UTF-16. The decoder drops a byte order mark.
    text = new TextDecoder(unicodeEncodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new TapwellError('bad-parameter', 'The password on standard input is not UTF-8.');
  }
  const password = text.replace(/[\r\n]\s*$/, '');
  if (password !== password.trim())
    printWarnings(['The password starts or ends with a space, which counts as part of it.']);
  return password;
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
