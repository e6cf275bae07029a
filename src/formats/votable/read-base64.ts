/** Base64 text in, in pieces of any length; bytes out. Node's own decoder skips what is wrong. */
import { BadValue, quoted } from '../read/errors.js';

const NOT_BASE64 = /[^A-Za-z\d+/=]/;

export class Base64Decoder {
  /** Up to three characters, which wait for the rest of their group. */
  private rest = '';

  write(text: string): Buffer {
    const all = this.rest + text.replace(/\s+/g, '');
    const stray = NOT_BASE64.exec(all);
    if (stray) throw new BadValue(`The base64 text holds the character ${quoted(stray[0])}.`);
    const end = all.length - (all.length % 4);
    this.rest = all.slice(end);
    // Some writers encode block by block, so padding may stand anywhere.
    const blocks = all.slice(0, end).split(/=+/);
    if (blocks.some((block) => block.length % 4 === 1))
      throw new BadValue('The base64 text is wrongly padded.');
    return Buffer.concat(blocks.map((block) => Buffer.from(block, 'base64')));
  }

  /** The bytes of a last group that lacks its padding. */
  end(): Buffer {
    if (this.rest.length === 1) throw new BadValue('The base64 text is cut short.');
    return Buffer.from(this.rest, 'base64');
  }
}
