/** Builds the error that a text reader throws when a file can be read in more than one way. */
import { TapwellError } from '../../../base/errors.js';
import type { InputFile } from '../reader.js';

/** `place` is such as "line 12", and `hint` names the flag that settles the matter. */
export function ambiguous(file: InputFile, place: string, reason: string, hint: string) {
  return new TapwellError('ambiguous-file', `${file.name}, ${place}: ${reason}`, { hint });
}
