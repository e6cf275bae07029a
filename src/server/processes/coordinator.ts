/** Hands out the slots that a server's processes share, and passes on their counts and metrics. */
import { AggregatorRegistry } from 'prom-client';
import { Admission } from '../../base/admission.js';
import type { TapwellError } from '../../base/errors.js';
import type { Order, Request } from './messages.js';

/** Represents one of the server's processes. */
export class Member {
  /** Maps the id of each slot that the process holds or awaits to the function that frees it. */
  readonly releases = new Map<number, () => void>();
  readonly held = new Map<number, { admission: Admission; caller: string }>();
  readonly awaitedMetrics: ((metrics: object[]) => void)[] = [];
  hadWantedSlots = false;

  constructor(readonly send: (order: Order) => void) {}
}

export class Coordinator {
  readonly members = new Set<Member>();
  readonly #admissions = new Map<string, Admission>();

  handle(member: Member, request: Request): void {
    switch (request.kind) {
      case 'defineSlots':
        if (this.#admissions.has(request.what)) return;
        return void this.#admissions.set(request.what, new Admission(request.what, request.limits));
      case 'acquire':
        return void this.#lend(member, request);
      case 'release':
        return member.releases.get(request.id)?.();
      case 'counts':
        for (const other of this.members) if (other !== member) other.send(request);
        return;
      case 'gatherMetrics':
        return void this.#gatherMetrics(member, request.id);
      case 'ownMetrics':
        return member.awaitedMetrics.shift()?.(request.metrics);
      case 'hello':
      case 'listening':
        return;
    }
  }

  /** Frees all that a process held when it ended. */
  remove(member: Member): void {
    this.members.delete(member);
    for (const release of member.releases.values()) release();
    for (const resolve of member.awaitedMetrics) resolve([]);
  }

  /** Tells each process which of its slots others wait for, so that it can drop slow clients. */
  reportWantedSlots(): void {
    for (const member of this.members) {
      const wanted = [...member.held].filter(([, slot]) => slot.admission.isWanted(slot.caller));
      if (wanted.length === 0 && !member.hadWantedSlots) continue;
      member.hadWantedSlots = wanted.length > 0;
      member.send({ kind: 'wanted', ids: wanted.map(([id]) => id) });
    }
  }

  async #lend(member: Member, { id, what, caller }: Extract<Request, { kind: 'acquire' }>) {
    const admission = this.#admissions.get(what)!;
    const controller = new AbortController();
    const released = new Promise<void>((resolve) =>
      member.releases.set(id, () => {
        if (!member.held.has(id)) controller.abort();
        resolve();
      }),
    );
    try {
      await admission.run(caller, controller.signal, () => {
        member.held.set(id, { admission, caller });
        member.send({ kind: 'answer', id });
        return released;
      });
    } catch (error) {
      const { code, message } = error as TapwellError;
      if (!controller.signal.aborted) member.send({ kind: 'answer', id, error: { code, message } });
    } finally {
      member.releases.delete(id);
      member.held.delete(id);
    }
  }

  async #gatherMetrics(asker: Member, id: number): Promise<void> {
    const reports = [...this.members].map((member) => {
      member.send({ kind: 'reportMetrics' });
      return new Promise<object[]>((resolve) => member.awaitedMetrics.push(resolve));
    });
    const text = await AggregatorRegistry.aggregate(await Promise.all(reports)).metrics();
    asker.send({ kind: 'answer', id, text });
  }
}
