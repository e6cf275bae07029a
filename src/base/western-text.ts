/**
 * Checks whether text that is not UTF-8 is plausible as Windows-1252. Bytes do not identify their
 * code page, but text in another one decodes to nonsense: symbols inside words, or words made only
 * of accented letters.
 */
import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

export interface LocatedWord {
  readonly line: number;
  readonly word: string;
}

/** Matches a run of letters and non-ASCII bytes in text that was decoded as Latin-1. */
const WORD = /[A-Za-z\x80-\xff]+/g;
const PUNCTUATION = /[\u00a0°±µ²³×·‘’“”«»–—…€©®´¿¡§½¼¾™•]/;

export class WesternTextCheck {
  /** The first word that is not ASCII, read as Windows-1252. */
  example: LocatedWord | undefined;
  private line = 1;
  private firstInvalid: LocatedWord | undefined;

  /** `isUtf8` is true once the file is known to be meant as UTF-8, so no code page can be right. */
  constructor(private isUtf8 = false) {}

  /** Checks the next block of the file. Returns a word that rules Windows-1252 out, if any. */
  findMisfit(block: Buffer): LocatedWord | undefined {
    const text = block.toString('latin1');
    const lineAt = (index: number) => this.line + countLines(text.slice(0, index));
    for (const match of isAscii(block) ? [] : text.matchAll(WORD)) {
      if (!/[\x80-\xff]/.test(match[0])) continue;
      const bytes = Buffer.from(match[0], 'latin1');
      const located = (word = bytes.toString()) => ({ line: lineAt(match.index), word });
      if (isUtf8(bytes)) this.isUtf8 = true;
      else this.firstInvalid ??= located();
      if (this.isUtf8) {
        if (this.firstInvalid) return this.firstInvalid;
        continue;
      }
      const word = iconv.decode(bytes, 'windows-1252');
      if (!looksWestern(word)) return located();
      this.example ??= located(word);
    }
    this.line = lineAt(text.length);
    return undefined;
  }
}

function looksWestern(word: string): boolean {
  if (/[^A-Za-z]{4}/.test(word) || /[a-z][À-ÝŒŠ]|[a-z][²³±¿¡§½¼¾][a-z]/.test(word)) return false;
  return word.split(PUNCTUATION).every((part) => {
    if (!/[A-Za-z]/.test(part)) return /^[àéèÀÉÈÅ]?$/.test(part);
    return !/[^A-Za-zÀ-ÖØ-öø-ýŒœŠš]/.test(part);
  });
}

export function countLines(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
