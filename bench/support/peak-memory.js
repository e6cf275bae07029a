// Loaded into a measured process. At its exit, writes its peak resident bytes to descriptor 3.
import { readFileSync, writeSync } from 'node:fs';

process.on('exit', () => writeSync(3, String(1024 * peakKilobytes())));

function peakKilobytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  // There, maxRSS starts at the size of the parent.
  return /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
}
