/** The line between query and result that says what has just happened. */
import { messageOf } from '../../../base/errors.js';
import { byId, fill, prose } from './dom.js';

export function say(text: string, tone: 'plain' | 'warning' = 'plain'): void {
  fill(byId('failure'));
  byId('status').classList.toggle('warning', tone === 'warning');
  fill(byId('status'), text);
}

export function report(error: unknown): void {
  fill(byId('status'));
  fill(byId('failure'), ...prose(messageOf(error)));
}
