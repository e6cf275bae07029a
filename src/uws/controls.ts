/** Reads the UWS parameters that control a job or filter the job list, such as PHASE and AFTER. */
import { quote } from '../base/quote.js';
import { parseTimestamp } from '../base/timestamp.js';
import { badParameter, type Parameters } from '../query/parameters.js';
import { type Phase, PHASES } from './job.js';

export const CONTROL_PARAMETERS = ['PHASE', 'ACTION', 'EXECUTIONDURATION', 'DESTRUCTION'];

export interface Controls {
  readonly phase: 'RUN' | 'ABORT' | undefined;
  readonly executionDuration: number | undefined;
  readonly destruction: Date | undefined;
}

export function readControls(parameters: Parameters): Controls {
  // A request may carry PHASE in both its URL and its body, in different cases.
  const phases = new Set(parameters.given('PHASE').map((value) => value.trim().toUpperCase()));
  const [phase] = phases;
  if (phases.size > 1 || (phase !== undefined && phase !== 'RUN' && phase !== 'ABORT')) {
    throw badParameter(`PHASE must be RUN or ABORT, not ${quote([...phases].join(' and '))}.`);
  }
  return {
    phase,
    executionDuration: readSeconds(parameters.get('EXECUTIONDURATION')),
    destruction: readInstant(parameters, 'DESTRUCTION'),
  };
}

/** Reads the job list's filters (UWS 1.1, section 2.2.2.1). */
export function readFilter(parameters: Parameters) {
  return {
    phases: parameters.given('PHASE').map(readPhase),
    after: readInstant(parameters, 'AFTER'),
    last: parameters.integer('LAST', 1),
  };
}

export function readPhase(text: string): Phase {
  const phase = PHASES.find((name) => name === text.trim().toUpperCase());
  if (phase === undefined) throw badParameter(`There is no phase ${quote(text)}.`);
  return phase;
}

/** pyvo sends a fraction, as in `600.0`. */
function readSeconds(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\s*\d+(\.\d*)?\s*$/.test(text)) {
    throw badParameter(`EXECUTIONDURATION must be a number of seconds, not ${quote(text)}.`);
  }
  return Math.ceil(Number(text));
}

function readInstant(parameters: Parameters, name: string): Date | undefined {
  const text = parameters.get(name);
  if (text === undefined) return undefined;
  const instant = new Date(`${parseTimestamp(text)?.replace(' ', 'T')}Z`);
  if (Number.isNaN(instant.getTime())) {
    throw badParameter(`${name} must be a time such as 2030-01-31T12:00:00Z, not ${quote(text)}.`);
  }
  return instant;
}
