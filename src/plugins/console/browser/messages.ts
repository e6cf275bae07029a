/** Shows status and error messages on the line between the query and the result. */
import { messageOf } from '../../../base/errors.js';
import { byId, fill, renderMessage } from './dom.js';

export function showStatus(text: string, tone: 'plain' | 'warning' = 'plain'): void {
  fill(byId('failure'));
  byId('status').classList.toggle('warning', tone === 'warning');
  fill(byId('status'), text);
}

export function showError(error: unknown): void {
  fill(byId('status'));
  fill(byId('failure'), ...renderMessage(messageOf(error)));
}
