// Runs the `tapwell` command for `npm start`, and stops it when npm is stopped.
//
// npm runs a script through a shell and passes SIGTERM only to that shell, which would leave the
// server running. `exec` would prevent that, but Windows has no such command.
const CHECK_MS = 200;

const shell = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, CHECK_MS).unref();

await import('../dist/cli/main.js');
