/** Publishes `ivoa.ObsCore` while any table has a mapping to it, and checks new mappings. */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../../base/errors.js';
import { isNamedObsCore } from '../../model/links.js';
import { isObsCore, OBSCORE, obsCoreMembers } from '../../model/obscore.js';
import { relationOf, type Table } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import type { CatalogWriter } from './writer.js';

/** Runs after every change to the catalogue. `before` has the tables as they were. */
export async function updateObsCore(catalog: CatalogWriter, before: readonly Table[]) {
  const members = obsCoreMembers(catalog.tables);
  const entry = catalog.tables.find(isObsCore);
  if (members.length === 0) {
    if (entry === undefined) return;
    // The operator's edits, such as a hidden column, must apply again when the table comes back.
    const { found } = await catalog.recordOf(relationOf(entry));
    const isEdited = !isDeepStrictEqual({ ...entry, skyIndexes: [] }, { ...found, skyIndexes: [] });
    return isEdited ? catalog.withdraw(entry, 'missing') : catalog.forget(entry);
  }
  refuseNamesake(catalog.tables);
  for (const table of members) {
    const earlier = before.find((other) => labelOf(other) === labelOf(table));
    if (!isDeepStrictEqual(earlier?.obscore, table.obscore)) await checkMapping(table);
  }
  if (entry !== undefined) return;
  const { table = OBSCORE, withdrawnBy = 'missing' } = await catalog.recordOf(relationOf(OBSCORE));
  if (withdrawnBy !== 'missing') return;
  await catalog.publish(table, { found: OBSCORE, absentColumns: [] });
}

/** Throws if the operator has a table of their own that is called `ivoa.ObsCore`. */
export function refuseNamesake(tables: readonly Table[]): void {
  const own = tables.find((table) => isNamedObsCore(table) && !isObsCore(table));
  if (own === undefined) return;
  throw new TapwellError(
    'conflict',
    `Your table ${labelOf(own)} has the name under which Tapwell lists collections and mapped tables.`,
    {
      hint:
        'To keep its rows in that list, import or publish it under another name, and give it ' +
        `\`obscore: true\` in its metadata file after \`tapwell unpublish ${commandNameOf(own)}\`. ` +
        'Nothing was changed.',
    },
  );
}

async function checkMapping(table: Table): Promise<void> {
  const problems = await findMappingProblems(table);
  if (problems.length === 0) return;
  const reason = `The \`obscore\` mapping of ${labelOf(table)} does not fit the table.`;
  throw new TapwellError('bad-file', [reason, ...problems].join('\n'));
}

/** Explains each column that is NULL in `ivoa.ObsCore` because the table has changed. */
export async function mappingWarnings(table: Table): Promise<string[]> {
  const problems = await findMappingProblems(table);
  return problems.map((problem) => `Its mapping leaves a column of ivoa.ObsCore empty: ${problem}`);
}

async function findMappingProblems(table: Table): Promise<string[]> {
  if (table.obscore === undefined) return [];
  // The ADQL parser takes a while to load, and few commands need it.
  const { mappingProblems } = await import('../../adql/check/obscore.js');
  return mappingProblems(table);
}
