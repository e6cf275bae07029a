/** Chooses one table of a file that holds several, by name or number, and reports the others. */
import { counted, grouped } from '../../base/words.js';
import { badFile, quoted } from './errors.js';
import type { InputFile, ReadOptions } from './reader.js';

/** Describes one table of a file. A reader extends it with whatever it needs to find the table. */
export interface TableEntry {
  /** Tables count from 1. In FITS this is the number of the HDU, as in other FITS tools. */
  readonly number: number;
  readonly name?: string;
  /** A second name that also selects the table, such as a VOTable's ID. */
  readonly alias?: string;
  /** Set this only if it is known without reading the table. */
  readonly rows?: number;
}

export const HOW_TO_CHOOSE = 'To choose a table, pass --from-table NAME or --from-table NUMBER.';

const MAX_LISTED = 40;

/**
 * Returns the table that `options.fromTable` names or, without that option, `preferred`. If there
 * are other tables, adds a note that lists them. `tables` must not be empty.
 */
export function chooseTable<Entry extends TableEntry>(
  tables: readonly Entry[],
  file: InputFile,
  { fromTable }: Pick<ReadOptions, 'fromTable'>,
  notes: string[],
  preferred: Entry = tables[0]!,
): Entry {
  const chosen = fromTable === undefined ? preferred : findTable(tables, fromTable, file);
  notes.push(...otherTablesNote(tables, chosen));
  return chosen;
}

/** Finds a table by its exact name, then by its name in any case, and then by its number. */
export function findTable<Entry extends TableEntry>(
  tables: readonly Entry[],
  wanted: string,
  file: InputFile,
): Entry {
  const folded = (name: string | undefined) => name?.trim().toLowerCase();
  const tests: ((table: Entry) => boolean)[] = [
    ({ name, alias }) => name === wanted || alias === wanted,
    ({ name, alias }) => [name, alias].map(folded).includes(folded(wanted)),
    ({ number }) => /^\s*\d+\s*$/.test(wanted) && number === Number(wanted),
  ];
  for (const test of tests) {
    const matches = tables.filter(test);
    if (matches.length === 1) return matches[0]!;
    if (matches.length === 0) continue;
    throw badFile(file, `Several tables are called ${quoted(wanted)}: ${listed(matches)}.`, {
      hint: 'Choose one by its number.',
    });
  }
  throw badFile(file, `The file has no table ${quoted(wanted)}.`, {
    hint: `It has ${counted(tables.length, 'table')}: ${listed(tables)}.`,
  });
}

/**
 * Returns zero or one notes that list the tables that were not read. A reader that learns of the
 * other tables only while it streams calls this at the end.
 */
export function otherTablesNote(tables: readonly TableEntry[], chosen: TableEntry): string[] {
  const others = tables.filter(({ number }) => number !== chosen.number);
  if (others.length === 0) return [];
  const read = `The file has ${counted(tables.length, 'table')}; ${listed([chosen])} was read.`;
  return [`${read} Not read: ${listed(others)}. ${HOW_TO_CHOOSE}`];
}

function listed(tables: readonly TableEntry[]): string {
  const items = tables.slice(0, MAX_LISTED).map(({ number, name, alias, rows }) => {
    const label = name || alias;
    const size = rows === undefined ? '' : ` (${counted(rows, 'row')})`;
    return `table ${number}${label ? ` ${quoted(label)}` : ''}${size}`;
  });
  const rest = tables.length - items.length;
  return items.join(', ') + (rest > 0 ? ` and ${grouped(rest)} more` : '');
}
