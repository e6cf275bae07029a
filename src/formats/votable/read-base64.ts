/**
 * Decodes base64 text in pieces of any length, and rejects the faults that Node's decoder skips.
 */
import { BadValue, quoted } from '../read/errors.js';

const NOT_BASE64 = /[^A-Za-z\d+/=]/;

export class Base64Decoder {
  /** Holds up to three characters until the rest of their group arrives. */
  private rest = '';

  write(text: string): Buffer {
    const all = this.rest + text.replace(/\s+/g, '');
    const stray = NOT_BASE64.exec(all);
    if (stray) throw new BadValue(`The base64 text holds the character ${quoted(stray[0])}.`);
    const end = all.length - (all.length % 4);
    this.rest = all.slice(end);
    // Some writers encode block by block, so padding may appear anywhere.
    const blocks = all.slice(0, end).split(/=+/);
    if (blocks.some((block) => block.length % 4 === 1))
      throw new BadValue('The base64 text is wrongly padded.');
    return Buffer.concat(blocks.map((block) => Buffer.from(block, 'base64')));
  }

  /** Decodes a final group that has no padding. */
  end(): Buffer {
    if (this.rest.length === 1) throw new BadValue('The base64 text is cut short.');
    return Buffer.from(this.rest, 'base64');
  }
}
