/** Reads SExtractor's ASCII_HEAD catalogues: numbered comments, and values separated by blanks. */
import { counted } from '../../base/words.js';
import { badFile } from '../read/errors.js';
import { checkColumns } from '../read/limits.js';
import { type Lines, readFirstLines } from '../read/lines/lines.js';
import { type DeclaredColumn, readLineTable, type Splitter } from '../read/lines/table.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import { isDataLine, type Parameter, parseHeader, parseParameter } from './header.js';

export async function readSextractor(
  input: InputFile,
  options: TextReadOptions,
): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const { lines, complete } = await readFirstLines(file, options, isDataLine);
  if (!complete) throw badFile(file, 'The SExtractor header is too long.');
  const { parameters, isOrdered, firstRow } = parseHeader(lines);
  if (parameters.length === 0 || !isOrdered) {
    throw badFile(file, 'The header does not number the columns in order, as in `# 1 NUMBER`.');
  }
  // Only a row shows how long a vector in the last place is.
  const width = Math.max(parameters.at(-1)!.number, firstRow?.length ?? 0);
  checkColumns(width, file, options);
  const columns = parameters.flatMap((parameter, at) =>
    columnsOf(parameter, (parameters[at + 1]?.number ?? width + 1) - parameter.number),
  );
  return readLineTable(
    {
      ...{ file, columns, notes },
      firstLine: firstRow ? lines.length : lines.length + 1,
      createSplitter: (warnings) => new SextractorSplitter(parameters, width, warnings),
    },
    options,
  );
}

/** A vector becomes the columns `MAG_APER`, `MAG_APER_1` and so on, which are astropy's names. */
function columnsOf({ name, description, unit }: Parameter, length: number): DeclaredColumn[] {
  return Array.from({ length }, (_, index) => ({
    field: { name: index === 0 ? name : `${name}_${index}`, datatype: 'int', description, unit },
    openType: 'any',
  }));
}

const [TAB, SPACE, HASH] = [0x09, 0x20, 0x23];

class SextractorSplitter implements Splitter {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** SExtractor pads its values, so its lines have one length. This is NaN if they do not. */
  private lineLength: number | undefined;

  constructor(
    private readonly parameters: readonly Parameter[],
    private readonly width: number,
    private readonly warnings: string[],
  ) {
    this.starts = new Int32Array(width);
    this.ends = new Int32Array(width);
  }

  split(lines: Lines): boolean {
    const { bytes, end } = lines;
    let count = 0;
    for (let at = lines.start; at < end; at++) {
      if (bytes[at] === SPACE || bytes[at] === TAB) continue;
      if (count === 0 && bytes[at] === HASH) return this.skipComment(lines);
      const start = at;
      while (at < end && bytes[at] !== SPACE && bytes[at] !== TAB) at++;
      if (count < this.width) {
        this.starts[count] = start;
        this.ends[count] = at;
      }
      count++;
    }
    if (count !== this.width) {
      const hint = lines.terminated ? undefined : 'The file was probably cut short.';
      throw lines.error(`The row has ${counted(count, 'value')}, not ${this.width}.`, hint);
    }
    const length = end - lines.start;
    if (!lines.terminated && length < (this.lineLength ?? 0)) {
      this.warnings.push(`The last value of ${lines.file.name} seems to have been cut short.`);
    }
    this.lineLength = (this.lineLength ?? length) === length ? length : NaN;
    return true;
  }

  /** Catalogues with the same parameters may have been joined with `cat`, but different ones not. */
  private skipComment(lines: Lines): false {
    const found = parseParameter(lines.text());
    const isOurs = ({ number, name }: Parameter) => number === found?.number && name === found.name;
    const looksLikeParameter = found && (found.number === 1 || /^[A-Z][A-Z\d_]+$/.test(found.name));
    if (!looksLikeParameter || this.parameters.some(isOurs)) return false;
    throw lines.error('A second table starts here.', 'Put each table in a file of its own.');
  }
}
