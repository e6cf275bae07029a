/**
 * Parses the sections of a CDS ReadMe, or of the header of a journal's machine-readable table (MRT).
 * Both follow the Standards for Astronomical Catalogues 2.0, section 3.1.
 */

export interface Readme {
  /** Error messages call the ReadMe by this name. */
  readonly name: string;
  readonly lines: readonly string[];
  readonly title?: string;
  readonly summary: readonly SummaryEntry[];
  readonly sections: readonly Section[];
}

/** Describes one line of the File Summary. */
export interface SummaryEntry {
  readonly pattern: string;
  readonly records?: number;
  readonly explanation: string;
}

/** Describes one byte-by-byte description. Its columns are parsed only if the table is read. */
export interface Section {
  /** Holds the names of the files that it describes, which may contain wildcards. */
  readonly patterns: readonly string[];
  /** Is true if the heading has `(#)`, which allows comment lines in the data. */
  readonly hasComments: boolean;
  /** The columns are listed in `lines`, from index `start` up to but excluding `end`. */
  readonly start: number;
  readonly end: number;
}

export const SECTION_HEADING = /^ {0,8}Byte-(?:by|per)-byte +Description\b([^:]{0,40})(?::(.*))?/i;
const COLUMN_TITLES = /^\s*Bytes\s+Format\b/i;

export function isRule(line: string): boolean {
  return /^(?:-{10,}|={10,})$/.test(line.trimEnd());
}

export function parseReadme(name: string, lines: readonly string[]): Readme {
  const sections = sectionsOf(lines);
  return { name, lines, sections, title: titleOf(lines), summary: summaryOf(lines) };
}

function sectionsOf(lines: readonly string[]): Section[] {
  const sections: Section[] = [];
  for (let at = 0; at < lines.length; at++) {
    if (!SECTION_HEADING.test(lines[at]!)) continue;
    // The list of files may go on in further headings, or in indented lines.
    const headings: string[] = [];
    let hasComments = false;
    for (; at < lines.length && !isRule(lines[at]!) && !COLUMN_TITLES.test(lines[at]!); at++) {
      const [, qualifier = '', names = ''] = SECTION_HEADING.exec(lines[at]!) ?? [
        '',
        '',
        lines[at],
      ];
      hasComments ||= qualifier.includes('#');
      headings.push(names.replace(/\([^()]*\)/g, ' '));
    }
    const isTitle = (line: string) => isRule(line) || COLUMN_TITLES.test(line) || !line.trim();
    while (at < lines.length && isTitle(lines[at]!)) at++;
    const start = at;
    while (at < lines.length && !isRule(lines[at]!)) at++;
    const patterns = headings.join(' ').match(/[^\s,]+/g) ?? [];
    sections.push({ patterns, hasComments, start, end: at });
  }
  return sections;
}

/** An MRT has `Title:` and `Table:` entries. A ReadMe has its short title on the first line. */
function titleOf(lines: readonly string[]): string | undefined {
  const end = lines.findIndex((line) => isRule(line) || SECTION_HEADING.test(line));
  const top = lines.slice(0, Math.max(0, end)).filter((line) => line.trim() !== '');
  const entry = (key: string) => {
    const first = top.findIndex((line) => line.startsWith(key));
    if (first < 0) return undefined;
    const next = top.findIndex((line, at) => at > first && /^\S/.test(line));
    return joinLines(top.slice(first, next < 0 ? undefined : next))
      .slice(key.length)
      .trim();
  };
  const entries = [entry('Title:'), entry('Table:')];
  if (entries.every((text) => text === undefined)) return top[0] && joinLines([top[0]]);
  return entries.filter(Boolean).join(': ');
}

function summaryOf(lines: readonly string[]): SummaryEntry[] {
  const heading = lines.findIndex((line) => /^File Summary/i.test(line));
  const entries: { pattern: string; records?: number; text: string[] }[] = [];
  for (const line of heading < 0 ? [] : lines.slice(heading + 1)) {
    if (SECTION_HEADING.test(line) || (isRule(line) && entries.length > 0)) break;
    const [, pattern, records, text = ''] =
      /^ {0,4}(\S+)\s+(?:\d+|\.)\s+(\d+|\.)(?:\s+\*?(.*))?$/.exec(line) ?? [];
    if (pattern === undefined) {
      if (/^\s/.test(line)) entries.at(-1)?.text.push(line);
    } else {
      entries.push({
        pattern,
        records: records === '.' ? undefined : Number(records),
        text: [text],
      });
    }
  }
  return entries.map(({ text, ...entry }) => ({ ...entry, explanation: joinLines(text) }));
}

export function joinLines(lines: readonly string[]): string {
  return lines.join(' ').replace(/\s+/g, ' ').trim();
}
