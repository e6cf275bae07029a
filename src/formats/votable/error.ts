/** Builds the VOTable that reports a failed request (DALI 1.1, section 4.4.2). */
import type { Result } from '../write/writer.js';
import { DOCUMENT_END, DOCUMENT_START, infoElements, statusInfo } from './write-head.js';

export function errorVotable(message: string, infos: Result['infos'] = []): string {
  return DOCUMENT_START + statusInfo('ERROR', message) + infoElements(infos) + DOCUMENT_END;
}
