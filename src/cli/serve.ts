/** Defines `tapwell serve`, which starts the server and runs it until a signal stops it. */
import cluster from 'node:cluster';
import { once } from 'node:events';
import type { Command } from 'commander';
import { TapwellError } from '../base/errors.js';
import type { Settings } from '../config/settings.js';
import type { Plugin } from '../http/plugin.js';
import type { RunningServer, ServeOptions } from '../server/serve.js';
import { type ServerUrls, urlsOf } from '../server/urls.js';
import { collectBuffers } from './collect-buffers.js';
import { createdMessage, isNewDataDirectory, settingsOf, stopSignal } from './context.js';
import { repeated, wholeNumber } from './flags.js';
import { onStarterEnd } from './starter.js';

const LAST_LINES_MS = 1000;

/** These flags are not settings, so that no stray variable or file can turn them on. */
interface TestFlags {
  readonly table?: readonly string[];
  readonly user?: readonly string[];
  readonly fault?: readonly string[];
  readonly testing?: boolean;
}

interface ServeFlags extends TestFlags {
  readonly port?: string;
  readonly host?: string;
  readonly processes?: number;
  readonly publicUrl?: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly demo?: boolean;
  readonly profile?: string;
  readonly temporary?: boolean;
  readonly json?: boolean;
}

interface Urls extends ServerUrls {
  readonly testingUrl?: string;
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the TAP service')
    .option('--port <number>', 'port to listen on; 0 takes a free one (default: 8080)')
    .option('--host <address>', 'address to listen on (default: 127.0.0.1)')
    .option('--public-url <url>', 'where clients reach the server, if through a proxy')
    .option('--tls-cert <file>', 'serve https with this certificate, in PEM format')
    .option('--tls-key <file>', "the certificate's private key")
    .option(
      '--processes <count>',
      'answer requests in this many processes (default: 1)',
      wholeNumber(1),
    )
    .option('--demo', 'load and serve the demo tables')
    .option('--profile <name>', '"soar" adds the dialect of the Solar Orbiter Archive')
    .optionsGroup("For a client's tests:")
    .option('--temporary', 'remove all data at exit, and exit when the starting program does')
    .option('--json', 'print the URLs as one line of JSON')
    .option('--table <schema.name=file>', 'load a file as a table first', repeated)
    .option('--user <json>', 'add a user first, as in {"name":"ann","password":"x"}', repeated)
    .option('--fault <json>', 'script a fault, as in {"kind":"status","times":2}', repeated)
    .option('--testing', 'let anyone read the request log and script faults, at /testing')
    .action(run);
}

async function run(flags: ServeFlags, command: Command): Promise<void> {
  const { json, port, table, user, fault, testing, tlsCert, tlsKey, ...given } = flags;
  const settings = settingsOf(command, {
    ...given,
    ...((tlsCert ?? tlsKey) !== undefined && { tls: { certFile: tlsCert, keyFile: tlsKey } }),
    port: port && /^\d+$/.test(port) ? Number(port) : port,
  });
  if (settings.processes > 1 && (testing || fault)) {
    throw new TapwellError('bad-setting', '--testing and --fault need a server of one process.');
  }
  const stop = stopSignal(settings);
  if (cluster.isWorker && settings.processes > 1) return runSupervised(flags, stop);
  // Nobody would stop a temporary server whose starter has gone, so that counts as a hang-up.
  if (settings.temporary) onStarterEnd(hangUp);
  const isNew = !settings.temporary && isNewDataDirectory(settings);
  const announce = (url: string) => {
    const urls = { ...urlsOf(url, settings), ...(testing && { testingUrl: `${url}/testing` }) };
    // A program that asks for JSON expects one line of output, and only JSON in the log.
    if (isNew && json) createLog(settings.logLevel).info(createdMessage(settings));
    else if (isNew) console.log(createdMessage(settings));
    console.log(json ? JSON.stringify(urls) : greeting(urls, settings));
  };
  const { createLog } = await import('../base/log.js');
  if (settings.processes > 1) await runSupervisor(settings, stop, announce);
  else {
    const options = { plugins: await testPlugins(flags), signal: stop };
    await runServer(settings, options, ({ url }) => announce(url));
  }
  exitSoon();
}

async function runServer(
  settings: Settings,
  options: ServeOptions & { readonly signal: AbortSignal },
  onListening: (server: RunningServer) => void,
): Promise<void> {
  const { serve } = await import('../server/serve.js');
  const server = await serve(settings, options);
  collectBuffers();
  // A bug in one request must not end all the others.
  process.on('unhandledRejection', (err) => server.context.log.error({ err }, 'unhandled failure'));
  onListening(server);
  await aborted(options.signal);
  await server.close();
}

async function runSupervisor(
  settings: Settings,
  stop: AbortSignal,
  onListening: (url: string) => void,
): Promise<void> {
  const { supervise } = await import('../server/processes/supervisor.js');
  const { url, ended, close } = await supervise(settings);
  if (url !== undefined) onListening(url);
  await Promise.race([aborted(stop), ended]);
  if (await close()) return;
  if (url === undefined) process.exitCode = 1;
  else
    throw new TapwellError('internal', 'One of the processes failed, so the server has stopped.');
}

/** Runs one of a supervisor's processes. */
async function runSupervised(flags: TestFlags, signal: AbortSignal): Promise<void> {
  const { SupervisorLink } = await import('../server/processes/link.js');
  const siblings = new SupervisorLink(hangUp);
  try {
    const plugins = cluster.worker!.id === 1 ? await testPlugins(flags) : [];
    await runServer(await siblings.settings, { plugins, signal, siblings }, ({ url, context }) =>
      siblings.announce(url, context.metrics.registry),
    );
  } finally {
    cluster.worker!.disconnect();
    exitSoon();
  }
}

function hangUp(): void {
  process.emit('SIGHUP', 'SIGHUP');
}

async function aborted(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}

/** Log output that nobody reads from its pipe would keep the process alive. */
function exitSoon(): void {
  setTimeout(() => process.exit(), LAST_LINES_MS).unref();
}

async function testPlugins(flags: TestFlags): Promise<Plugin[]> {
  const { table = [], user = [], fault = [], testing = false } = flags;
  const scripted = testing || fault.length > 0;
  if (!scripted && table.length + user.length === 0) return [];
  const { TestingPlugin } = await import('../plugins/testing/plugin.js');
  const { tablesPlugin } = await import('../plugins/testing/tables.js');
  const { usersPlugin } = await import('../plugins/testing/users.js');
  const { parseJson } = await import('../plugins/testing/validate.js');
  const tables = tablesPlugin(table.map(readTableFlag));
  const users = usersPlugin(user.map((text) => parseJson(text, 'The value of --user')));
  const faults = fault.map((text) => parseJson(text, 'The value of --fault'));
  return scripted
    ? [tables, users, new TestingPlugin(faults, { overHttp: testing })]
    : [tables, users];
}

function readTableFlag(text: string): { name: string; file: string } {
  const [, name, file] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name !== undefined && file !== undefined) return { name, file };
  throw new TapwellError('bad-parameter', `--table takes SCHEMA.NAME=FILE, not \`${text}\`.`);
}

function greeting({ url, tapUrl, soarUrl, testingUrl }: Urls, { demo }: Settings): string {
  const query = demo
    ? 'SELECT TOP 5 name, ra, dec, mag FROM demo.stars ORDER BY mag'
    : 'SELECT table_name FROM TAP_SCHEMA.tables';
  return [
    'Tapwell is running. Ctrl-C stops it.',
    '',
    `  TAP      ${tapUrl}`,
    ...(soarUrl ? [`  SOAR     ${soarUrl}`] : []),
    `  Console  ${url}/`,
    ...(testingUrl ? [`  Testing  ${testingUrl}/requests`] : []),
    '',
    'Try:',
    '',
    `  curl ${tapUrl}/sync -d LANG=ADQL -d FORMAT=csv -d 'QUERY=${query}'`,
    '',
  ].join('\n');
}
