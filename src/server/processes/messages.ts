/** Declares the messages between a server's processes and their supervisor, and sends them. */
import type { AdmissionLimits } from '../../base/admission.js';
import type { ErrorCode } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';

export type Counts = readonly (readonly [name: string, key: string, amount: number])[];

/** A server's process sends these. It chooses each `id`, and gets that back in the answer. */
export type Request =
  | { kind: 'hello' }
  | { kind: 'listening'; url: string }
  | { kind: 'defineSlots'; what: string; limits: AdmissionLimits }
  | { kind: 'acquire'; id: number; what: string; caller: string }
  /** Frees a slot, or stops waiting for it. */
  | { kind: 'release'; id: number }
  | { kind: 'counts'; counts: Counts }
  | { kind: 'gatherMetrics'; id: number }
  | { kind: 'ownMetrics'; metrics: object[] };

/** The supervisor sends these. */
export type Order =
  | { kind: 'start'; settings: Settings }
  | { kind: 'stop' }
  | { kind: 'answer'; id: number; text?: string; error?: { code: ErrorCode; message: string } }
  /** Lists the slots of this process that others are waiting for. */
  | { kind: 'wanted'; ids: number[] }
  | { kind: 'counts'; counts: Counts }
  | { kind: 'reportMetrics' };

interface Channel {
  send?(batch: unknown[], onError: (error: Error | null) => void): unknown;
}

/** Returns a function that sends all the messages of one turn of the event loop together. */
export function senderTo<Message>(channel: Channel): (message: Message) => void {
  const batch: Message[] = [];
  // Sending fails only if the other process has ended, which is noticed elsewhere.
  const flush = () => channel.send?.(batch.splice(0), () => {});
  return (message) => {
    if (batch.push(message) === 1) setImmediate(flush);
  };
}
