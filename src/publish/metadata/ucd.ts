/** Checks a Unified Content Descriptor against the syntax and the vocabulary of UCD1+. */
import { didYouMean } from '../../base/suggest.js';
import { ANYWHERE, FIRST_ONLY, NEVER_FIRST } from './ucd-words.js';

const ALL_WORDS = [...FIRST_ONLY, ...NEVER_FIRST, ...ANYWHERE];
const WORD = /^(?:(?<namespace>[a-z0-9][\w-]*):)?(?<atoms>[a-z0-9][\w-]*(?:\.[a-z0-9][\w-]*)*)$/i;

/** Returns a sentence that says what is wrong with a UCD, or undefined if it is valid. */
export function ucdProblem(ucd: string): string | undefined {
  return ucd
    .split(';')
    .map((word, index) => wordProblem(word, index === 0))
    .find((problem) => problem !== undefined);
}

function wordProblem(word: string, first: boolean): string | undefined {
  const { namespace = 'ivoa', atoms } = WORD.exec(word)?.groups ?? {};
  if (atoms === undefined) {
    return 'A UCD is a list of words such as `pos.eq.ra;meta.main`, with semicolons and no spaces.';
  }
  // Another namespace has a vocabulary of its own.
  if (namespace.toLowerCase() !== 'ivoa') return undefined;

  const known = ALL_WORDS.find((candidate) => candidate.toLowerCase() === atoms.toLowerCase());
  if (known === undefined) {
    return `\`${atoms}\` is not a word of UCD1+. ${didYouMean(atoms, ALL_WORDS) ?? ''}`.trimEnd();
  }
  if (first && NEVER_FIRST.includes(known)) return `\`${known}\` cannot be the first word.`;
  if (!first && FIRST_ONLY.includes(known)) return `\`${known}\` can only be the first word.`;
  return undefined;
}
