/** Records the requests that a server receives, in order, for tests to inspect. */
import type { FastifyReply } from 'fastify';
import type { Input } from '../../http/input.js';
import { headersWithoutSecrets, HIDDEN } from '../../http/login/hooks.js';
import type { LoggedRequest } from './types.js';

const MAX_REQUESTS = 10_000;
const MAX_CHARACTERS = 50_000_000;

type Entry = { -readonly [Key in keyof LoggedRequest]: LoggedRequest[Key] };

export class Journal {
  /** This is always the same array, and a test may empty it. */
  readonly requests: Entry[] = [];
  readonly #sizes = new WeakMap<Entry, number>();
  /**
   * Holds an upper bound on the entries' size, which is recounted only when it passes the limit.
   */
  #characters = 0;

  open({ request, raw }: FastifyReply): Entry {
    const { method, url } = request;
    const path = url.split('?', 1)[0]!;
    const entry: Entry = {
      ...{ method, path, url, headers: headersWithoutSecrets(request) },
      ...{ parameters: {}, uploads: [], status: null },
    };
    // Every response calls writeHead, streamed or not, before the client can see anything.
    const writeHead = raw.writeHead.bind(raw);
    raw.writeHead = ((...head: Parameters<typeof writeHead>) => {
      if (!raw.destroyed) entry.status = head[0];
      return writeHead(...head);
    }) as typeof writeHead;
    this.requests.push(entry);
    this.#account(entry);
    return entry;
  }

  addInput(entry: Entry, { parameters, files }: Input): void {
    const valuesOf = (name: string) => {
      const values = parameters.all(name);
      return [name, values.length === 1 ? values[0]! : values] as const;
    };
    entry.parameters = Object.fromEntries(parameters.entries.map(([name]) => valuesOf(name)));
    if (/\/login\/*$/.test(entry.path) && 'PASSWORD' in entry.parameters) {
      entry.parameters = { ...entry.parameters, PASSWORD: HIDDEN };
      entry.url = entry.url.replace(/(?<=[?&]password=)[^&]*/gi, HIDDEN);
    }
    entry.uploads = [...files.keys()];
    this.#account(entry);
  }

  /** Drops the oldest entries that do not fit. */
  #account(entry: Entry): void {
    const { requests } = this;
    const size = JSON.stringify(entry).length;
    this.#sizes.set(entry, size);
    if (requests.length > MAX_REQUESTS) requests.shift();
    if ((this.#characters += size) <= MAX_CHARACTERS) return;
    const sizeOf = (kept: Entry) => this.#sizes.get(kept) ?? 0;
    this.#characters = requests.reduce((sum, kept) => sum + sizeOf(kept), 0);
    while (this.#characters > MAX_CHARACTERS) this.#characters -= sizeOf(requests.shift()!);
  }
}
