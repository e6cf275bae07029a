/** `tapwell serve` */
import { once } from 'node:events';
import type { Command } from 'commander';
import type { Settings } from '../config/settings.js';
import { settingsOf, stopSignal } from './context.js';

interface ServeFlags {
  readonly port?: string;
  readonly host?: string;
  readonly publicUrl?: string;
  readonly demo?: boolean;
  readonly profile?: string;
  readonly temporary?: boolean;
  readonly json?: boolean;
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the TAP service')
    .option('--port <number>', 'port to listen on; 0 takes a free one (default: 8080)')
    .option('--host <address>', 'address to listen on (default: 127.0.0.1)')
    .option('--public-url <url>', 'where clients reach the server, if through a proxy')
    .option('--demo', 'load and serve the demo tables')
    .option('--profile <name>', '"soar" adds the dialect of the Solar Orbiter Archive')
    .option('--temporary', 'keep all data in a new folder that is removed at exit')
    .option('--json', 'print the URLs as one line of JSON')
    .action(run);
}

async function run({ json, port, ...flags }: ServeFlags, command: Command): Promise<void> {
  const settings = settingsOf(command, {
    ...flags,
    port: port && /^\d+$/.test(port) ? Number(port) : port,
  });
  const stop = stopSignal();
  const { serve } = await import('../library/serve.js');
  const server = await serve(settings);
  const urls = { url: server.url, tapUrl: `${server.url}/tap` };
  console.log(json ? JSON.stringify(urls) : greeting(server.url, settings));
  if (!stop.aborted) await once(stop, 'abort');
  await server.close();
}

function greeting(url: string, { demo, profile }: Settings): string {
  const query = demo
    ? 'SELECT TOP 5 name, ra, dec, mag FROM demo.stars ORDER BY mag'
    : 'SELECT table_name FROM TAP_SCHEMA.tables';
  return [
    'Tapwell is running. Ctrl-C stops it.',
    '',
    `  TAP      ${url}/tap`,
    ...(demo || profile === 'soar' ? [`  SOAR     ${url}/soar-sl-tap`] : []),
    `  Console  ${url}/`,
    '',
    'Try:',
    '',
    `  curl ${url}/tap/sync -d LANG=ADQL -d FORMAT=csv -d 'QUERY=${query}'`,
    '',
  ].join('\n');
}
