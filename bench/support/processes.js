// Runs other programs, and runs the built `tapwell` command while measuring its peak memory.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const PEAK_MEMORY = new URL('peak-memory.js', import.meta.url).href;

/** Returns the program's output, or throws if it fails. `discard` drops its standard output. */
export async function run(program, args, { discard = false } = {}) {
  const child = spawn(program, args, { stdio: ['ignore', discard ? 'ignore' : 'pipe', 'pipe'] });
  const [stdout, stderr, [code]] = await Promise.all([
    discard ? '' : text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (code !== 0) throw new Error(`${program} ended with ${code}: ${stderr}`);
  return { stdout, stderr };
}

/** Starts `tapwell`. `ended` resolves to its peak resident memory in bytes. */
export function startTapwell(args, { stderr, env }) {
  const child = spawn(process.execPath, ['--import', PEAK_MEMORY, MAIN, ...args], {
    stdio: ['ignore', 'pipe', stderr, 'pipe'],
    env: { ...process.env, ...env },
  });
  const ended = Promise.all([text(child.stdio[3]), once(child, 'exit')]).then(([peak, [code]]) => {
    if (code !== 0) throw new Error(`tapwell ${args[0]} ended with ${code}.`);
    return Number(peak);
  });
  return { child, ended };
}
