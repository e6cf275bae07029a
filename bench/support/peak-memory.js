// Writes a process's peak resident bytes to descriptor 3 when it exits. Load it with `--import`.
import { readFileSync, writeSync } from 'node:fs';

process.on('exit', () => writeSync(3, String(1024 * peakKilobytes())));

function peakKilobytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  // On Linux, maxRSS starts at the size of the parent process.
  return /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
}
