/** Resolves the argument of `publish` to the relations that it names. */
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { selectTables } from '../../model/table-lookup.js';
import { labelOf, parseName } from '../../model/table-names.js';
import type { Relation } from './inspect.js';
import { isTapSchema, type LegacySchema, type LegacyTable } from './legacy-schema.js';
import { misplacedTableAdvice } from './misplaced-tables.js';

export interface Target {
  readonly relation: Relation;
  /** The relation's entry in another server's TAP_SCHEMA, if it has one. */
  readonly legacy?: LegacyTable;
}

export interface Targets {
  readonly targets: readonly Target[];
  /** Says which relations were left out, and why. */
  readonly warnings: readonly string[];
}

const isInternal = (schema: string) =>
  /^(tapwell|information_schema|tap_upload|pg_.*)$/i.test(schema);

export function findTargets(
  text: string,
  relations: readonly Relation[],
  legacy: LegacySchema | undefined,
): Targets {
  const wanted = parseName(text);
  const misplaced = misplacedTableAdvice(relations, wanted);
  if (isInternal(wanted.schema) || (isTapSchema(wanted.schema) && wanted.name !== undefined)) {
    throw new TapwellError('forbidden', `The tables of \`${wanted.schema}\` cannot be published.`, {
      hint: misplaced,
    });
  }
  const offered = relations.filter(({ schema }) => !isInternal(schema) && !isTapSchema(schema));
  const listed = (legacy?.tables ?? []).map((table) => {
    const [relation] = selectTables(offered, { schema: table.dbSchema, name: table.dbName });
    return { schema: table.schema, name: table.name, relation, legacy: table };
  });
  if (isTapSchema(wanted.schema)) {
    if (listed.length > 0) return fromListing(listed, []);
    throw new TapwellError('not-found', 'The database has no TAP_SCHEMA that lists a table.');
  }

  // A table is found by the name that TAP_SCHEMA gives it, or by its name in the database.
  const inDatabase = selectTables(offered, wanted);
  const byListedName = selectTables(listed, wanted);
  const inListing =
    byListedName.length > 0
      ? byListedName
      : listed.filter(({ relation }) => relation && inDatabase.includes(relation));
  if (wanted.name !== undefined) {
    const relation = inListing[0]?.relation ?? inDatabase[0];
    if (relation) return { targets: [{ relation, legacy: inListing[0]?.legacy }], warnings: [] };
  } else {
    const whole = inDatabase.filter(({ subordinate }) => !subordinate);
    if (inListing.length > 0) return fromListing(inListing, whole);
    if (whole.length > 0) {
      return {
        targets: whole.map((relation) => ({ relation })),
        warnings: misplaced ? [misplaced] : [],
      };
    }
  }
  const names = [...offered, ...listed].flatMap((table) => [table.schema, labelOf(table)]);
  const what = wanted.name === undefined ? 'no schema with tables called' : 'no table or view';
  throw new TapwellError('not-found', `The database has ${what} \`${text}\`.`, {
    hint: misplaced ?? didYouMean(text, names),
  });
}

/** Selects the tables that the old TAP_SCHEMA lists. The others are published only by name. */
function fromListing(
  listed: readonly { relation?: Relation; legacy: LegacyTable }[],
  neighbours: readonly Relation[],
): Targets {
  const targets: Target[] = [];
  const warnings: string[] = [];
  const skip = (label: string, reason: string) => warnings.push(`${label} is left out: ${reason}.`);
  for (const { relation, legacy } of listed) {
    const twin = targets.find((target) => target.relation === relation)?.legacy;
    if (!relation) skip(labelOf(legacy), 'TAP_SCHEMA lists it, but the database lacks it');
    else if (twin) skip(labelOf(legacy), `it is the same table as ${labelOf(twin)}`);
    else targets.push({ relation, legacy });
  }
  for (const neighbour of neighbours) {
    if (listed.some(({ relation }) => relation === neighbour)) continue;
    skip(labelOf(neighbour), 'TAP_SCHEMA does not list it');
  }
  return { targets, warnings };
}
