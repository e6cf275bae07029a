/** Listens for NOTIFY on a dedicated connection, and reconnects whenever that is lost. */
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { identifier, sql } from '../base/sql.js';
import { applySessionSettings } from './session-settings.js';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 2000;

/**
 * Maps channel names to handlers. After a reconnection every handler is called without a payload,
 * because notifications may have been missed.
 */
export type Channels = Readonly<Record<string, (payload?: string) => void>>;

export async function listen(url: string, channels: Channels): Promise<() => Promise<void>> {
  const closing = new AbortController();
  let reconnecting: Promise<void> | undefined;
  let current = await connect();

  async function connect(): Promise<pg.Client> {
    const client = new pg.Client({
      connectionString: url,
      application_name: 'tapwell listener',
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      connectionTimeoutMillis: 10_000,
    });
    client.on('error', () => {});
    client.on('notification', ({ channel, payload = '' }) => channels[channel]?.(payload));
    try {
      await client.connect();
      await applySessionSettings(client);
      for (const name of Object.keys(channels)) await client.query(sql`LISTEN ${identifier(name)}`);
    } catch (error) {
      await client.end();
      throw error;
    }
    return client.once('end', () => void (reconnecting = reconnect()));
  }

  async function reconnect(): Promise<void> {
    const { signal } = closing;
    for (let delay = FIRST_RETRY_MS; !signal.aborted; delay = Math.min(2 * delay, LAST_RETRY_MS)) {
      try {
        await sleep(delay * (0.5 + Math.random() / 2), undefined, { signal });
        current = await connect();
      } catch {
        continue;
      }
      return Object.values(channels).forEach((handler) => handler());
    }
  }

  return async () => {
    closing.abort();
    await reconnecting;
    await current.end();
  };
}
