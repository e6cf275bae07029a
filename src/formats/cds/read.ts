/**
 * Reads the fixed-width tables of CDS (VizieR), whose columns a ReadMe describes, and the journals'
 * machine-readable tables (MRT), which have the same description above their rows.
 */
import { basename, resolve } from 'node:path';
import { chooseTable, HOW_TO_CHOOSE } from '../read/choose-table.js';
import { badFile } from '../read/errors.js';
import { readFirstLines } from '../read/lines/lines.js';
import { type LineLayout, readLineTable } from '../read/lines/table.js';
import type { InputFile, SourceTable } from '../read/reader.js';
import { openText, type TextReadOptions } from '../read/text/decode.js';
import { type CdsColumn, parseColumns } from './columns.js';
import { endOfReadme, findDataStart } from './data-start.js';
import {
  type DescribedTable,
  findDescription,
  findReadme,
  loadReadme,
  relativeName,
} from './find-readme.js';
import { isRule, parseReadme, type Readme } from './readme.js';
import { CdsSplitter } from './splitter.js';

/** Reads a file that holds its own description: an MRT, or a ReadMe with the rows appended. */
export async function readCds(input: InputFile, options: TextReadOptions): Promise<SourceTable> {
  const notes: string[] = [];
  const file = await openText(input, options, notes);
  const { lines } = await readFirstLines(file, options);
  const readmeEnd = endOfReadme(lines);
  const parsed = parseReadme(file.name, lines);
  if (parsed.sections.length === 0) {
    throw badFile(file, 'The file has no byte-by-byte description of its columns.', {
      hint: readmeAdvice(file),
    });
  }
  const isFull = readmeEnd >= 0 || parsed.summary.length > 0;
  // A second description in an MRT belongs to a second table, which the splitter refuses.
  const readme = isFull ? parsed : { ...parsed, sections: parsed.sections.slice(0, 1) };
  const rest = lines.slice(readmeEnd + 1);
  if (readmeEnd >= 0 && rest.every((line) => line.trim() === '' || isRule(line))) {
    const names = readme.sections.flatMap(({ patterns }) => patterns).slice(0, 20);
    throw badFile(file, `This is a ReadMe without data. It describes ${names.join(', ')}.`, {
      hint: file.uploaded ? readmeAdvice(file) : 'Import a data file; its ReadMe is then found.',
    });
  }
  const table = chooseDescription(readme, file, options);
  const columns = parseColumns(readme, table.section);
  if (table.section.end === lines.length) {
    throw badFile(file, 'The list of columns is not closed by a line of dashes.', {
      hint: 'The file may have been cut short.',
    });
  }

  const start =
    options.skip === undefined ? findDataStart(readme, columns) : { index: options.skip };
  const warnings: string[] = [];
  if (start.isGuess) {
    const reason = `No line of dashes closes the notes of ${file.name}`;
    if (start.index === lines.length) {
      throw badFile(file, 'The file ends within its notes.', {
        hint: 'It was probably cut short.',
      });
    }
    warnings.push(`${reason}. The rows are taken to start on line ${start.index + 1}.`);
  }
  return readRows(table, columns, { file, firstLine: start.index + 1, notes, warnings }, options);
}

/**
 * Reads a data file by its description in the ReadMe that the user named, or else in one near
 * `path`, where the file was before any unpacking. Returns undefined if there is no such ReadMe.
 */
export async function readWithReadme(
  input: InputFile,
  path: string,
  options: TextReadOptions & { readonly readme?: string },
): Promise<SourceTable | undefined> {
  const table = options.readme
    ? await describeByReadme({ ...input, path }, options.readme, options)
    : await describeByNeighbour({ ...input, path }, options);
  if (table === undefined) return undefined;
  const notes = [`The columns are described by ${table.readme.name}.`];
  const file = await openText(input, options, notes);
  const columns = parseColumns(table.readme, table.section);
  return readRows(table, columns, { file, firstLine: (options.skip ?? 0) + 1, notes }, options);
}

async function describeByNeighbour(file: InputFile, options: TextReadOptions) {
  const table = await findReadme(file.path, options);
  if (table === undefined || options.fromTable === undefined) return table;
  return chooseDescription(table.readme, file, options);
}

/** Returns a file's description in the ReadMe that the user named. */
async function describeByReadme(
  file: InputFile,
  readmePath: string,
  options: TextReadOptions,
): Promise<DescribedTable> {
  const readme = await loadReadme(readmePath, options);
  if (readme.sections.length === 0) {
    throw badFile(readme, 'This is not a CDS ReadMe: it has no byte-by-byte description.');
  }
  const byName = [relativeName(readmePath, file.path), basename(file.path)]
    .map((name) => findDescription(readme, name))
    .find(Boolean);
  return (options.fromTable === undefined && byName) || chooseDescription(readme, file, options);
}

/** Chooses among a ReadMe's tables when the file's name does not say which one it holds. */
function chooseDescription(
  readme: Readme,
  file: InputFile,
  { fromTable }: TextReadOptions,
): DescribedTable {
  // An upload's header could hold millions of wildcards, so its tables are chosen as listed.
  const isFileName = fromTable !== undefined && !/^\d+$/.test(fromTable) && !file.uploaded;
  const named = isFileName ? findDescription(readme, fromTable) : undefined;
  if (named) return named;
  const tables = readme.sections
    .flatMap((section) =>
      (section.patterns.length > 0 ? section.patterns : ['']).map((name) => ({ section, name })),
    )
    .map((table, at) => ({ ...table, number: at + 1, alias: table.name.replace(/\.\w+$/, '') }));
  if (fromTable === undefined && readme.sections.length > 1) {
    const names = tables.slice(0, 20).map(({ name }) => name);
    const reason = `It is not clear which table of the ReadMe these rows are: ${names.join(', ')}.`;
    throw badFile(file, reason, { hint: HOW_TO_CHOOSE });
  }
  const { section, name } = chooseTable(tables, file, { fromTable }, []);
  const isKnown = fromTable !== undefined || tables.length === 1;
  const entry = readme.summary.find(({ pattern }) => isKnown && pattern === name);
  return { readme, section, entry };
}

function readmeAdvice({ uploaded }: InputFile): string {
  return uploaded
    ? 'Upload the ReadMe and the data as one file, as `cat ReadMe table1.dat` writes them.'
    : 'Put the ReadMe beside the file, or name it with --readme.';
}

function readRows(
  { readme, section, entry, isPart }: DescribedTable,
  columns: readonly CdsColumn[],
  body: Pick<LineLayout, 'file' | 'firstLine' | 'notes' | 'warnings'>,
  options: TextReadOptions,
): Promise<SourceTable> {
  const style = { hasComments: section.hasComments, verbatim: options.verbatim };
  // For a wildcard such as `sp/*`, the File Summary counts files rather than rows.
  const count = entry && !/[*?[]/.test(entry.pattern) ? entry.records : undefined;
  const partOf = isPart ? `${resolve(readme.name)} ${entry!.pattern}` : undefined;
  const declaredBy = `the ReadMe's File Summary for ${entry?.pattern}`;
  return readLineTable(
    {
      ...body,
      columns,
      createSplitter: (warnings) => new CdsSplitter(columns, style, warnings),
      description: [readme.title, entry?.explanation].filter(Boolean).join(': ') || undefined,
      declaredRows: count === undefined ? undefined : { count, declaredBy, partOf },
    },
    options,
  );
}
