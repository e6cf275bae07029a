/** Reads an IPAC table, the fixed-width text format of IRSA and the NASA Exoplanet Archive. */
import { quoted } from '../read/errors.js';
import { FixedWidthCells, type Gap } from '../read/lines/fixed-width.js';
import type { Lines } from '../read/lines/lines.js';
import { readLineTable, type Splitter } from '../read/lines/table.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import { withTableFrame } from '../read/table-frame.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import { type IpacHeader, readHeader } from './read-header.js';

export async function readIpac(input: InputFile, options: TextReadOptions): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const header = await readHeader(file, options);
  const { firstLine, keywords } = header;
  const declared = header.columns.map(({ field }) => field);
  const fields = withTableFrame(declared, keywords.get('radesys'), keywords.get('equinox'));
  const columns = header.columns.map((column, at) => ({ ...column, field: fields[at]! }));
  const count = keywords.get('rowsretrieved') ?? '';
  return readLineTable(
    {
      ...{ file, columns, firstLine, notes },
      createSplitter: (warnings) => new IpacSplitter(header, warnings),
      // IRSA names the catalogue in DATABASE.
      description: ['description', 'title', 'database']
        .map((key) => keywords.get(key))
        .find(Boolean),
      declaredRows: /^\d+$/.test(count)
        ? { count: Number(count), declaredBy: 'its keyword RowsRetrieved' }
        : undefined,
      overflowed: keywords.get('query_status') === 'OVERFLOW',
    },
    options,
  );
}

const [TAB, SPACE, HASH, BACKSLASH, BAR] = [0x09, 0x20, 0x23, 0x5c, 0x7c];

class IpacSplitter extends FixedWidthCells implements Splitter {
  private hasWarned = false;

  constructor(
    private readonly header: IpacHeader,
    private readonly problems: string[],
  ) {
    super(header.spans, problems);
  }

  split(lines: Lines): boolean {
    const first = lines.bytes[lines.start];
    if (first === BACKSLASH || first === HASH) return false;
    if (first === BAR) {
      // Files with the same columns may have been joined with `cat`.
      if (this.header.columnLines.includes(lines.text().trimEnd())) return false;
      throw lines.error('A second table starts here.', 'Put each table in a file of its own.');
    }
    const line = lines.bytes.subarray(lines.start, lines.end);
    if (line.includes(TAB) && lines.text().trimEnd().includes('\t')) {
      throw lines.error('An IPAC table is aligned with spaces, and may not hold tabs.');
    }
    this.cut(lines);
    const gaps = this.filledGaps(lines);
    if (gaps.length > 1 && !line.includes(SPACE)) this.warnOfPackedRow(lines);
    else for (const gap of gaps) this.addToNeighbour(lines, gap);
    return true;
  }

  /**
   * The standard allows no data under a bar, but some programs put a value's first or last character
   * there. It is kept if it touches exactly one value, since dropping it would change a number.
   */
  private addToNeighbour(lines: Lines, { from, to, before, after }: Gap): void {
    const { starts, ends } = this;
    const start = this.offset(lines, from);
    let end = this.offset(lines, to);
    while (lines.bytes[end - 1] === SPACE) end--;
    const isFilled = (cell: number | undefined): cell is number =>
      cell !== undefined && starts[cell]! < ends[cell]!;
    const joinsBefore = isFilled(before) && ends[before] === start && lines.bytes[start] !== SPACE;
    const joinsAfter = isFilled(after) && starts[after] === end;
    if (joinsBefore && !joinsAfter) ends[before] = end;
    else if (joinsAfter && !joinsBefore) starts[after] = start;
    else {
      const text = lines.text(
        this.offset(lines, Math.max(0, from - 8)),
        this.offset(lines, to + 8),
      );
      throw lines.error(
        `It is not clear which column has the text at position ${from + 1}, in ${quoted(text.trim())}.`,
        'In an IPAC table each value lies between two bars of the header.',
      );
    }
  }

  /** A row without any space has no visible values, so it can only be cut as the standard says. */
  private warnOfPackedRow(lines: Lines): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.problems.push(
      `Line ${lines.number} of ${lines.file.name} has text under the header's bars, which is left out.`,
    );
  }
}
