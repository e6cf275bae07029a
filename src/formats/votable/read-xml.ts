/**
 * Parses an XML document piece by piece, and reports its tags and text to a handler. Entities are
 * never expanded and no external resource is opened, because saxes does not read DTDs.
 */
import { SaxesParser } from 'saxes';
import { badFile } from '../read/errors.js';
import { checkRowBytes } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';

export type XmlAttributes = Readonly<Record<string, string | undefined>>;

export interface XmlHandler {
  /** Element names are passed without their namespace prefix. */
  open(name: string, attributes: XmlAttributes): void;
  close(name: string): void;
  text(text: string): void;
  comment(text: string): void;
  /**
   * Lets the handler bypass the parser just after a tag. It may consume plain text or whole
   * elements from `at` on, and returns the position where it stopped.
   */
  skim(xml: string, at: number): number;
}

const MAX_DEPTH = 100;

/** A shorter remainder waits for the next piece, so that no character reference is split. */
const SHORT_REST = 16;

export class XmlReader {
  private readonly parser = new SaxesParser({ position: false });
  private depth = 0;
  private started = false;
  /** Is true if the parser has seen nothing since the end of a tag. */
  private afterTag = false;
  /** Counts the characters given to the parser since the last tag, which it may be buffering. */
  private held = 0;
  private rest = '';

  constructor(
    private readonly file: InputFile,
    private readonly handler: XmlHandler,
  ) {
    const { parser } = this;
    parser.on('opentag', ({ name, attributes }) => {
      if (++this.depth > MAX_DEPTH) throw this.error('Elements are nested too deeply.');
      this.afterTag = true;
      handler.open(localName(name), attributes as XmlAttributes);
    });
    parser.on('closetag', ({ name }) => {
      this.depth--;
      this.afterTag = true;
      handler.close(localName(name));
    });
    parser.on('text', (text) => handler.text(text));
    parser.on('cdata', (text) => handler.text(text));
    parser.on('comment', (text) => handler.comment(text));
    parser.on('doctype', (text) => {
      if (!text.includes('<!ENTITY')) return;
      throw this.error('The document declares XML entities, which are never expanded.');
    });
    parser.on('error', ({ message }) => {
      throw this.error(`The XML is not well-formed: ${message.slice(0, 200)}`);
    });
  }

  /** Returns an error that names the current line. */
  error(reason: string, hint?: string): Error {
    return badFile(this.file, reason, { place: `line ${this.parser.line}`, hint });
  }

  write(piece: string): void {
    const xml = this.rest + piece;
    // XML allows nothing before its declaration, but scripts that write it often leave a blank line.
    let at = this.started ? 0 : this.skip(xml, 0, xml.length - xml.trimStart().length);
    this.started ||= at < xml.length;
    while (at < xml.length) {
      if (this.afterTag) at = this.skip(xml, at, this.handler.skim(xml, at));
      // The parser gets one tag at a time, so that after an event it is at the end of that tag.
      const end = xml.indexOf('>', at) + 1 || xml.length;
      if (xml[end - 1] !== '>' && end - at < SHORT_REST) break;
      if (end > at) this.parse(xml.slice(at, end));
      at = end;
    }
    this.rest = xml.slice(at);
  }

  end(): void {
    if (this.depth > 0) throw this.error('The document is cut short: it ends inside an element.');
    this.parser.write(this.rest).close();
  }

  private parse(xml: string): void {
    this.held = (this.afterTag ? 0 : this.held) + xml.length;
    checkRowBytes(this.held, this.file);
    this.afterTag = false;
    this.parser.write(xml);
  }

  /** Counts the lines in text that the parser does not see, to keep its line number right. */
  private skip(xml: string, from: number, to: number): number {
    const skipped = xml.slice(from, to);
    for (let at = 0; (at = skipped.indexOf('\n', at) + 1) > 0;) this.parser.line++;
    return to;
  }
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
