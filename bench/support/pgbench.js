// Keeps pgbench connected, and lets it run only while it is being measured.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createInterface } from 'node:readline';

/** pgbench ends by itself after this long, should nothing else end it. */
const MAX_SECONDS = 900;

/** Calls `work` with a function that runs the script for whole seconds, and returns its rate. */
export async function withPgbench(site, script, connections, work) {
  const file = site.file('pgbench.sql');
  await writeFile(file, script);
  const load = [`--client=${connections}`, '--jobs=2', `--time=${MAX_SECONDS}`, '--progress=1'];
  const child = spawn('pgbench', ['--no-vacuum', ...load, '--file', file, site.url], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const closed = once(child, 'close');
  // A paused process does not react to Ctrl-C.
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const lines = createInterface(child.stderr)[Symbol.asyncIterator]();

  async function nextRate() {
    const { value: line } = await lines.next();
    const [, rate] = /^progress: .* ([\d.]+) tps/.exec(line) ?? [];
    if (rate === undefined) throw new Error(`pgbench failed: ${line}`);
    return Number(rate);
  }

  async function rateOver(seconds) {
    child.kill('SIGCONT');
    // The first report covers the pause. Later ones keep their pace, so the second may be short.
    await nextRate();
    await nextRate();
    let sum = 0;
    for (let second = 0; second < seconds; second++) sum += await nextRate();
    child.kill('SIGSTOP');
    return sum / seconds;
  }

  try {
    await rateOver(1);
    return await work(rateOver);
  } finally {
    process.off('exit', kill);
    kill();
    await closed;
  }
}
