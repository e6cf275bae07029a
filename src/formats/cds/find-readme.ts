/** Finds the ReadMe that describes a CDS data file, and the part of it that applies to the file. */
import { rm, stat } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { TapwellError } from '../../base/errors.js';
import { badFile } from '../read/errors.js';
import { gunzip } from '../read/gunzip.js';
import { headOf } from '../read/head.js';
import { readFirstLines } from '../read/lines/lines.js';
import type { InputFile } from '../read/reader.js';
import { isGzip } from '../read/recognise.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import { parseReadme, type Readme, type Section, type SummaryEntry } from './readme.js';

/** Describes one table of a ReadMe. */
export interface DescribedTable {
  readonly readme: Readme;
  readonly section: Section;
  readonly entry?: SummaryEntry;
  /** Is true if the file is one part of a table that was split into several files. */
  readonly isPart?: boolean;
}

/** Browsers add `.txt` to the name, and mirrors compress every file. */
const README_NAMES = ['ReadMe', 'README', 'Readme', 'readme'].flatMap((name) =>
  ['', '.txt', '.gz'].map((suffix) => name + suffix),
);

/**
 * Looks for a ReadMe that describes the file, in its folder and then in the parent, since a ReadMe
 * also describes its subfolders. A README that is about something else is ignored.
 */
export async function findReadme(
  path: string,
  options: TextReadOptions,
): Promise<DescribedTable | undefined> {
  const beside = dirname(path);
  for (const folder of [beside, join(beside, '..')]) {
    for (const name of README_NAMES) {
      const candidate = join(folder, name);
      const isFile = (await stat(candidate).catch(() => undefined))?.isFile();
      if (!isFile || resolve(candidate) === resolve(path)) continue;
      const readme = await loadReadme(candidate, options).catch((error: unknown) => {
        if (error instanceof TapwellError && error.code === 'bad-file') return undefined;
        throw error;
      });
      const table = readme && findDescription(readme, relativeName(candidate, path));
      // A wildcard such as `table*` must not capture the user's own `table1.csv`.
      if (table && (table.entry || readme.summary.length === 0 || isNamed(table, path)))
        return table;
    }
  }
  return undefined;
}

export async function loadReadme(path: string, options: TextReadOptions): Promise<Readme> {
  const { signal, spoolDirectory } = options;
  const given: InputFile = { path, name: path };
  const packed = isGzip(await headOf(given, {}));
  const file = packed ? await gunzip(given, { signal, spoolDirectory }) : given;
  try {
    // A stray byte in an author's name must not stop the import, so Latin-1 is the last resort.
    const text = await openText(file, { signal }, []).catch(() =>
      openText(file, { signal, encoding: options.encoding ?? 'latin1' }, []),
    );
    const { lines, complete } = await readFirstLines(text, options);
    if (!complete) throw badFile(file, 'The file is too long to be a ReadMe.');
    return parseReadme(path, lines);
  } finally {
    if (packed) await rm(file.path, { force: true });
  }
}

/** Returns a file's path as the ReadMe would write it. */
export function relativeName(readmePath: string, path: string): string {
  return relative(dirname(readmePath), path).replaceAll(sep, '/');
}

function isNamed({ section }: DescribedTable, path: string): boolean {
  return section.patterns.includes(basename(path).replace(/\.gz$/i, ''));
}

/** Finds the description of a file. An exact name is preferred to a wildcard. */
export function findDescription(readme: Readme, fileName: string): DescribedTable | undefined {
  const plain = fileName.replace(/\.gz$/i, '');
  // CDS splits a large table into `tyc2.dat.00`, `tyc2.dat.01` and so on.
  const whole = plain.replace(/\.\d+$/, '');
  const names = [...new Set([fileName, plain, whole])];
  const find = <Item>(items: readonly Item[], patternsOf: (item: Item) => readonly string[]) => {
    for (const test of [isSameName, matchesWildcard]) {
      for (const name of names) {
        const item = items.find((item) => patternsOf(item).some((pattern) => test(pattern, name)));
        if (item) return { item, name };
      }
    }
    return undefined;
  };
  const section = find(readme.sections, ({ patterns }) => patterns)?.item;
  const listed = find(readme.summary, ({ pattern }) => [pattern]);
  const isPart = whole !== plain && listed?.name === whole;
  return section && { readme, section, entry: listed?.item, isPart };
}

function isSameName(pattern: string, name: string): boolean {
  return pattern.replace(/\.gz$/i, '').toLowerCase() === name.toLowerCase();
}

/** Matches `*`, `?` and `[a-c]` as a shell does, in time proportional to the two lengths. */
function matchesWildcard(pattern: string, name: string): boolean {
  // Holds the lengths of the prefixes of `name` that the pattern can match so far.
  let reached = new Set([0]);
  for (const [token] of pattern.matchAll(/\[[^[\]]+\]|./g)) {
    const next = new Set<number>();
    for (let at = 0; at <= name.length; at++) {
      const inName = at > 0 && name[at - 1] !== '/';
      const matches =
        token === '*'
          ? reached.has(at) || (inName && next.has(at - 1))
          : reached.has(at - 1) && matchesCharacter(token, name[at - 1]!);
      if (matches) next.add(at);
    }
    if (next.size === 0) return false;
    reached = next;
  }
  return reached.has(name.length);
}

function matchesCharacter(token: string, character: string): boolean {
  if (token.length === 1) return token === '?' || token === character;
  const ranges = [...token.slice(1, -1).matchAll(/(.)(?:-(.))?/g)];
  return ranges.some(([, low = '', high = low]) => low <= character && character <= high);
}
