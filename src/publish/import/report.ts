/** Formats the result of an import as a report for the terminal. */
import { alignColumns, counted } from '../../base/words.js';
import { describeAccess } from '../../model/caller.js';
import { quoteName } from '../../model/identifiers.js';
import { columnSpeller } from '../../model/listed-names.js';
import type { Table } from '../../model/table.js';
import { adqlNameOf } from '../../model/table-names.js';
import type { ImportResult } from './options.js';
import { describeType } from './unify.js';

export function describeImport(result: ImportResult, dryRun = false): string {
  const { table, notes } = result;
  const spell = columnSpeller(table.columns);
  const columns = table.columns.map((column) => [
    spell(column.name),
    describeType(column),
    column.unit ?? '',
    column.ucd ?? '',
    column.primary ? 'primary key' : column.indexed ? 'indexed' : '',
  ]);
  const lines = [
    ...alignColumns([['Column', 'Type', 'Unit', 'UCD', ''], ...columns]),
    '',
    ...notes,
    positionLine(table),
    ...(table.access ? [`The table is ${describeAccess(table.access)}.`] : []),
    summary(result, dryRun),
  ];
  // Names and values come from the file, so control characters must not reach the terminal.
  return lines.map((line) => line.replace(/\p{Cc}/gu, ' ')).join('\n');
}

function positionLine({ position }: Table): string {
  if (position === undefined) return 'No position; --position RA,DEC names its columns.';
  return `Position: ${quoteName(position.ra)}, ${quoteName(position.dec)}, with a sky index.`;
}

function summary({ table, mode, rows }: ImportResult, dryRun: boolean): string {
  const count = counted(rows, 'row');
  const name = adqlNameOf(table);
  const [done, planned] = {
    create: [`Imported ${count} into ${name}`, `import ${count} into ${name}`],
    replace: [`Replaced ${name} with ${count}`, `replace ${name} with ${count}`],
    append: [`Appended ${count} to ${name}`, `append ${count} to ${name}`],
  }[mode];
  return dryRun ? `Would ${planned}. Nothing was changed.` : `${done}.`;
}
