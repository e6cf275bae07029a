/** Connects one of a server's processes to the supervisor, through which it shares its limits. */
import type { Registry } from 'prom-client';
import type { AdmissionLimits } from '../../base/admission.js';
import { TapwellError } from '../../base/errors.js';
import type { Count, Siblings, Slots } from '../../base/siblings.js';
import type { Settings } from '../../config/settings.js';
import { type Order, type Request, senderTo } from './messages.js';

/** Counts are summed for this long, so that most small requests cancel out and are never sent. */
const COUNT_MS = 10;

type Answer = Extract<Order, { kind: 'answer' }>;

export class SupervisorLink implements Siblings {
  /** Resolves with the settings that this process is to use. */
  readonly settings: Promise<Settings>;
  readonly #send = senderTo<Request>(process);
  readonly #awaited = new Map<number, (answer: Answer) => void>();
  readonly #onCounts = new Map<string, Count>();
  #start!: (settings: Settings) => void;
  #registry: Registry | undefined;
  #wanted: readonly number[] = [];
  #lastId = 0;

  constructor(private readonly onStop: () => void) {
    this.settings = new Promise((resolve) => (this.#start = resolve));
    process.on('message', (orders: Order[]) => orders.forEach((order) => this.#obey(order)));
    this.#send({ kind: 'hello' });
  }

  announce(url: string, registry: Registry): void {
    this.#registry = registry;
    this.#send({ kind: 'listening', url });
  }

  slots(what: string, limits: AdmissionLimits): Slots {
    this.#send({ kind: 'defineSlots', what, limits });
    const holders = new Map<number, string>();
    const slots = {
      running: 0,
      waiting: 0,
      isWanted: (caller: string) => this.#wanted.some((id) => holders.get(id) === caller),
      run: async <Value>(caller: string, signal: AbortSignal, work: () => Promise<Value>) => {
        signal.throwIfAborted();
        const id = ++this.#lastId;
        try {
          slots.waiting++;
          await this.#ask({ kind: 'acquire', id, what, caller }, signal).finally(
            () => slots.waiting--,
          );
          slots.running = holders.set(id, caller).size;
          return await work();
        } finally {
          holders.delete(id);
          slots.running = holders.size;
          this.#send({ kind: 'release', id });
        }
      },
    };
    return slots;
  }

  counter(name: string, onCount: Count): Count {
    this.#onCounts.set(name, onCount);
    const sums = new Map<string, number>();
    const flush = () => {
      const counts = [...sums].flatMap(([key, sum]) => (sum ? [[name, key, sum] as const] : []));
      sums.clear();
      if (counts.length > 0) this.#send({ kind: 'counts', counts });
    };
    return (key, amount) => {
      if (sums.size === 0) setTimeout(flush, COUNT_MS);
      sums.set(key, (sums.get(key) ?? 0) + amount);
    };
  }

  metrics(): Promise<string> {
    return this.#ask({ kind: 'gatherMetrics', id: ++this.#lastId });
  }

  #ask(request: Extract<Request, { id: number }>, signal?: AbortSignal): Promise<string> {
    return new Promise((resolve, reject) => {
      const settle = (error?: Error, text = '') => {
        this.#awaited.delete(request.id);
        signal?.removeEventListener('abort', onAbort);
        if (error) reject(error);
        else resolve(text);
      };
      const onAbort = () => settle(signal!.reason as Error);
      signal?.addEventListener('abort', onAbort);
      this.#awaited.set(request.id, ({ error, text }) =>
        settle(error && new TapwellError(error.code, error.message), text),
      );
      this.#send(request);
    });
  }

  #obey(order: Order): void {
    switch (order.kind) {
      case 'start':
        return this.#start(order.settings);
      case 'stop':
        return this.onStop();
      case 'answer':
        return this.#awaited.get(order.id)?.(order);
      case 'wanted':
        this.#wanted = order.ids;
        return;
      case 'counts':
        for (const [name, key, amount] of order.counts) this.#onCounts.get(name)?.(key, amount);
        return;
      case 'reportMetrics':
        return void this.#reportMetrics();
    }
  }

  async #reportMetrics(): Promise<void> {
    this.#send({ kind: 'ownMetrics', metrics: (await this.#registry?.getMetricsAsJSON()) ?? [] });
  }
}
