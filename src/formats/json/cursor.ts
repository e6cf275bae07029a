/**
 * Parses a JSON file incrementally, one value at a time. `JSON.parse` can neither stream nor keep
 * the digits of a 64-bit number, so here every scalar except null stays text. It also accepts what
 * editors and Python add to JSON: comments, a trailing comma and a bare NaN.
 */
import { countLines } from '../../base/western-text.js';
import { badFile, quoted } from '../read/errors.js';
import { checkRowBytes } from '../read/limits.js';
import type { ReadOptions } from '../read/reader.js';
import { type TextFile, utf8Blocks } from '../read/text/decode.js';

export type Json = string | null | Json[] | Map<string, Json>;

const MAX_DEPTH = 64;
const SPACE = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y;
const WORD = /[-+.\w]*/y;
const LITERAL = /^(?:-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|true|false|null|NaN|-?Infinity)$/;
const STRING = /"[^"\\]*(?:\\[^][^"\\]*)*"/y;
// eslint-disable-next-line no-control-regex -- JSON forbids these within a string
const NEEDS_PARSING = /[\\\0-\x1f]/;

/** Thrown when the buffered text ends too soon, so that the step is retried with more. */
const NEEDS_MORE_TEXT = new Error('More text is needed.');

export class JsonCursor {
  private readonly blocks: AsyncGenerator<Buffer>;
  private text = '';
  private at = 0;
  /** The offset at which the last value began. `lines` counts the lines before `text`. */
  private mark = 0;
  private lines = 0;
  private ended = false;

  constructor(
    private readonly file: TextFile,
    options: ReadOptions,
  ) {
    this.blocks = utf8Blocks(file, options);
  }

  /** The line on which the last value began. */
  get line(): number {
    return this.lineAt(this.mark);
  }

  value(): Promise<Json> {
    return this.step(() => this.parse(0));
  }

  /** Enters an object or an array. Returns false if something else comes next. */
  enter(bracket: '{' | '['): Promise<boolean> {
    return this.step(() => this.accept(bracket));
  }

  /** Reads the next member's key, and stops before its value. Returns undefined after the last. */
  key(first: boolean): Promise<string | undefined> {
    return this.step(() => (this.more('}', first) ? this.parseKey() : undefined));
  }

  /** Reads the next element of an array. Returns undefined after the last. */
  element(first: boolean): Promise<Json | undefined> {
    return this.step(() => (this.more(']', first) ? this.parse(0) : undefined));
  }

  /** Checks that nothing follows. */
  end(): Promise<void> {
    return this.step(() => {
      this.skipSpace();
      if (!this.ended && this.at + 1 >= this.text.length) throw NEEDS_MORE_TEXT;
      if (this.at < this.text.length) this.unexpected('the end of the file');
    });
  }

  async close(): Promise<void> {
    await this.blocks.return(undefined);
  }

  private async step<Result>(attempt: () => Result): Promise<Result> {
    for (;;) {
      const start = this.at;
      try {
        return attempt();
      } catch (error) {
        if (error !== NEEDS_MORE_TEXT) throw error;
        await this.refill(start);
      }
    }
  }

  /** Reads until the buffer from `start` has doubled, so that a long value is parsed few times. */
  private async refill(start: number): Promise<void> {
    if (this.ended) {
      throw badFile(this.file, 'The file ends before its JSON does, so rows may be missing.', {
        place: `line ${this.lineAt(this.text.length)}`,
        hint: 'Was the download cut short?',
      });
    }
    this.lines += countLines(this.text.slice(0, start));
    this.text = this.text.slice(start);
    this.at = this.mark = 0;
    checkRowBytes(this.text.length, this.file);
    for (const wanted = 2 * this.text.length; !this.ended && this.text.length <= wanted;) {
      const block = await this.blocks.next();
      if (block.done) this.ended = true;
      else this.text += block.value.toString();
    }
  }

  private parse(depth: number): Json {
    if (depth > MAX_DEPTH) this.fail(`The JSON is nested more than ${MAX_DEPTH} deep.`);
    const next = this.peek();
    if (depth === 0) this.mark = this.at;
    if (next === '"') return this.parseString();
    if (this.accept('[')) {
      const elements: Json[] = [];
      while (this.more(']', elements.length === 0)) elements.push(this.parse(depth + 1));
      return elements;
    }
    if (this.accept('{')) {
      const members = new Map<string, Json>();
      while (this.more('}', members.size === 0))
        members.set(this.parseKey(), this.parse(depth + 1));
      return members;
    }
    const word = this.match(WORD)!;
    if (this.at + word.length === this.text.length) throw NEEDS_MORE_TEXT;
    if (!LITERAL.test(word)) this.unexpected('a value');
    this.at += word.length;
    return word === 'null' ? null : word;
  }

  private parseKey(): string {
    if (this.peek() !== '"') this.unexpected('a key in double quotes');
    const key = this.parseString();
    if (!this.accept(':')) this.unexpected('a colon');
    return key;
  }

  private parseString(): string {
    const literal = this.match(STRING);
    if (literal === undefined) throw NEEDS_MORE_TEXT;
    let value = literal.slice(1, -1);
    try {
      if (NEEDS_PARSING.test(value)) value = JSON.parse(literal) as string;
    } catch {
      this.fail(`The string ${quoted(value)} has a bad escape or a raw control character.`);
    }
    this.at += literal.length;
    return value;
  }

  /** Consumes the comma before the next item and returns true, or the closing bracket and false. */
  private more(bracket: string, first: boolean): boolean {
    if (this.accept(bracket)) return false;
    if (first) return true;
    if (!this.accept(',')) this.unexpected(`a comma or ${bracket}`);
    return !this.accept(bracket);
  }

  private accept(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at++;
    return true;
  }

  private peek(): string {
    const code = this.text.charCodeAt(this.at);
    if (code <= 32 || code === 47 || code > 127) this.skipSpace();
    const next = this.text[this.at];
    if (next === undefined || (next === '/' && !this.ended)) throw NEEDS_MORE_TEXT;
    return next;
  }

  private skipSpace(): void {
    this.at += this.match(SPACE)!.length;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.test(this.text) ? this.text.slice(this.at, pattern.lastIndex) : undefined;
  }

  private unexpected(wanted: string): never {
    const found = /.*/.exec(this.text.slice(this.at, this.at + 30))![0];
    this.fail(`The JSON has ${quoted(found)} where ${wanted} should be.`);
  }

  private fail(reason: string): never {
    throw badFile(this.file, reason, { place: `line ${this.lineAt(this.at)}` });
  }

  private lineAt(offset: number): number {
    return this.lines + countLines(this.text.slice(0, offset)) + 1;
  }
}
