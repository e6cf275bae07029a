/** Reports leap seconds, which a timestamp cannot hold and which become the next second. */
import { quoted } from './errors.js';

/** Is called with the text of each time that was converted to a timestamp. */
export type TimeObserver = (text: string) => void;

const LEAP_SECOND = /\d:\d\d?:60|T\d{4}60/i;

/** Returns an observer that adds one note for a column, at its first leap second. */
export function leapSecondNote(column: string, notes: string[]): TimeObserver {
  let noted = false;
  return (text) => {
    if (noted || !LEAP_SECOND.test(text)) return;
    noted = true;
    notes.push(
      `Column ${quoted(column)} has the leap second ${quoted(text.trim())}, which a timestamp ` +
        'cannot hold. Each leap second is read as the first second of the next minute.',
    );
  };
}
