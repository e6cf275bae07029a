// Downloads large responses with curl, which uses as little CPU as psql does.
import { run } from './processes.js';
import { timed } from './timing.js';

/**
 * Returns the request's own timings, and `seconds` for the whole process, which is how psql is
 * timed. The body is discarded unless `flags` name an output file.
 */
export async function download(url, ...flags) {
  const figures = '%{stderr}%{time_starttransfer} %{time_total} %{size_download}';
  const args = ['--silent', '--show-error', '--fail', '--write-out', figures, ...flags, url];
  let stderr;
  const seconds = await timed(
    async () => ({ stderr } = await run('curl', args, { discard: true })),
  );
  const [firstByte, lastByte, bytes] = stderr.split(' ').map(Number);
  return { seconds, firstByte, lastByte, bytes };
}
