// Large answers are fetched by curl, which costs as little as psql does.
import { run } from './processes.js';
import { timed } from './timing.js';

/**
 * Gives `seconds` for the whole process, as psql is timed, and the request's own figures. The body
 * is discarded, unless `flags` name an output.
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
