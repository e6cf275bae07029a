/** Declares what the processes of one server share, so that its limits and metrics cover them all. */
import type { Registry } from 'prom-client';
import { Admission, type AdmissionLimits } from './admission.js';

/** `running` and `waiting` count only this process's share. */
export type Slots = Pick<Admission, 'run' | 'isWanted' | 'running' | 'waiting'>;

export type Count = (key: string, amount: number) => void;

export interface Siblings {
  /** Returns slots that all the processes draw on. `what` names them, in the plural. */
  slots(what: string, limits: AdmissionLimits): Slots;
  /**
   * Returns a function that reports an amount to the other processes. Their `onCount` receives it
   * within some milliseconds, perhaps added to others for the same key.
   */
  counter(name: string, onCount: Count): Count;
  /** Returns the metrics of all the processes, in Prometheus's text format. */
  metrics(own: Registry): Promise<string>;
}

export const NO_SIBLINGS: Siblings = {
  slots: (what, limits) => new Admission(what, limits),
  counter: () => () => {},
  metrics: (own) => own.metrics(),
};
