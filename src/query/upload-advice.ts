/**
 * Rewrites a reader's advice for an upload. The readers name the flags of `tapwell import`, which a
 * client cannot pass. Each flag becomes the option of the upload's URI that does the same, and
 * advice that has no such option is left out.
 */
import { TapwellError } from '../base/errors.js';
import { UPLOAD_OPTIONS } from './upload-options.js';

/** Text in double quotes comes from the file, and is never rewritten. */
const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const CLAUSE = new RegExp(String.raw`(?:${QUOTED}|[^.;]|[.;](?! ))+[.;]? ?`, 'g');
/** Captures a flag and the word after it, which may be its value. */
const FLAG = new RegExp(String.raw`${QUOTED}|(?<!\S)--([a-z][a-z-]+)(?: ('[^']+'|[\w-]+))?`, 'g');

const ALIASES: Readonly<Record<string, string>> = { 'from-table': 'table', 'no-header': 'header' };

/** Says where a request's options go, by the character that introduces them. */
const PLACES = {
  '#': "An option with # goes at the end of the upload's URI in the UPLOAD parameter.",
  '?': "An option with ? goes in the request's URL.",
};

type Mark = keyof typeof PLACES;

/** Returns a note or an error's message, with its advice fit for an upload. */
export function adviseUpload(text: string, mark: Mark = '#'): string {
  let namesOption = false;
  let result = '';
  for (const clause of text.match(CLAUSE) ?? []) {
    const rewritten = rewriteClause(clause, mark);
    namesOption ||= rewritten !== undefined && rewritten !== clause;
    result = rewritten === undefined ? result.replace(/; $/, '. ') : result + rewritten;
  }
  return result.trimEnd() + (namesOption ? ` ${PLACES[mark]}` : '');
}

/** Returns any other error unchanged. */
export function withUploadAdvice(error: unknown, mark?: Mark): unknown {
  if (!(error instanceof TapwellError)) return error;
  const advice = adviseUpload(error.message, mark);
  if (advice === error.message) return error;
  // TOPCAT and pyvo write the UPLOAD parameter themselves.
  const hint = 'If your client cannot add one, correct the file or upload it as a VOTable.';
  return new TapwellError(error.code, advice, { hint, cause: error.cause });
}

/** Returns undefined if the clause names a flag that uploads lack. */
function rewriteClause(clause: string, mark: Mark): string | undefined {
  let isPossible = true;
  const rewritten = clause.replace(FLAG, (whole, flag?: string, word?: string) => {
    if (flag === undefined) return whole;
    const key = ALIASES[flag] ?? flag;
    const option = UPLOAD_OPTIONS.get(key);
    if (option === undefined) isPossible = false;
    const value = word?.replace(/^'(.*)'$/, '$1');
    if (value !== undefined && (value !== word || option?.values?.test(value))) {
      return `${mark}${key}=${encodeURIComponent(value)}`;
    }
    const implied = option?.values ? '…' : String(!flag.startsWith('no-'));
    return `${mark}${key}=${implied}${word === undefined ? '' : ` ${word}`}`;
  });
  return isPossible ? rewritten : undefined;
}
