/** Implements `restrict`, which gives a table or a schema to some groups, or to everybody again. */
import type pg from 'pg';
import { findUser } from '../../auth/users.js';
import { TapwellError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import { listWithdrawn } from '../../db/catalog/history.js';
import { isInSchema, type Readers } from '../../db/catalog/restrictions.js';
import { requireOperatorsSchema } from '../../db/catalog/user-tables.js';
import { type CatalogWriter, withCatalog } from '../../db/catalog/writer.js';
import type { RelationName } from '../../db/relations.js';
import { matchName } from '../../model/match-name.js';
import { relationOf, type Table, type TableName } from '../../model/table.js';
import { selectTables } from '../../model/table-lookup.js';
import { labelOf, parseName } from '../../model/table-names.js';
import { listRelations } from '../in-place/inspect.js';
import { exposureWarnings } from '../metadata/exposure.js';

export interface Restricted {
  /** The published tables that the name covers, as they are now. */
  readonly tables: readonly Table[];
  readonly warnings: readonly string[];
}

const INTERNAL_SCHEMA = /^(tapwell|tap_schema|tap_upload|information_schema|pg_.*)$/i;

/**
 * Restricts `SCHEMA` or `SCHEMA.TABLE` to `groups`, or makes it public if they are null. It may be
 * one that is not published yet, so that it is never served to everybody.
 */
export function restrictTables(pool: pg.Pool, text: string, groups: Readers): Promise<Restricted> {
  const wanted = parseName(text);
  if (INTERNAL_SCHEMA.test(wanted.schema)) {
    throw new TapwellError('forbidden', `The tables of \`${wanted.schema}\` cannot be restricted.`);
  }
  return withCatalog(pool, async (catalog) => {
    await requireOperatorsSchema(catalog.client, wanted.schema);
    const known = [...catalog.tables, ...(await listWithdrawn(catalog.client))];
    await refuseUsersSchema(catalog, known, wanted);
    let covers: (table: Table) => boolean;
    if (wanted.name === undefined) {
      const schema = await findSchema(catalog, known, wanted.schema);
      await catalog.restrictSchema(schema, groups);
      covers = (table) => isInSchema(table, schema);
    } else {
      const table = await findTable(catalog, known, { ...wanted, name: wanted.name });
      await catalog.restrictTable(table, groups);
      covers = (other) => other === catalog.entryOf(relationOf(table));
    }
    const tables = catalog.tables.filter(covers);
    const warnings = [
      ...(await emptyGroupWarnings(catalog, groups ?? [])),
      ...(await exposureWarnings(catalog, tables)),
    ];
    return { tables, warnings };
  });
}

/** Users' tables are not in the catalogue, so a restriction would seem to work and change nothing. */
async function refuseUsersSchema(
  { client }: CatalogWriter,
  known: readonly Table[],
  wanted: ReturnType<typeof parseName>,
) {
  const name = /^user_(.+)/.exec(wanted.schema.toLowerCase())?.[1];
  if (name === undefined || selectTables(known, wanted).length > 0) return;
  if ((await findUser(client, name)) === undefined) return;
  throw new TapwellError('forbidden', `The tables of \`${wanted.schema}\` belong to ${name}.`, {
    hint: 'They are private unless their owner shares them.',
  });
}

/** A group needs no declaration, so this is the only sign of a mistyped name. */
async function emptyGroupWarnings({ client }: CatalogWriter, groups: readonly string[]) {
  const { rows } = await client.query<{ name: string }>(
    'SELECT unnest($1::text[]) AS name EXCEPT SELECT group_name FROM tapwell.memberships ORDER BY 1',
    [groups],
  );
  return rows.map(({ name }) => `No user is in the group \`${name}\` yet.`);
}

async function findSchema({ client }: CatalogWriter, known: readonly Table[], wanted: string) {
  const { rows } = await client.query<{ name: string }>('SELECT nspname AS name FROM pg_namespace');
  const names = [...known.map(({ schema }) => schema), ...rows.map(({ name }) => name)];
  return matchName(wanted, names) ?? notFound('schema', wanted, names);
}

async function findTable({ client }: CatalogWriter, known: readonly Table[], wanted: TableName) {
  const [entry] = selectTables(known, wanted);
  if (entry !== undefined) return entry;
  const relations = await listRelations(client);
  const [relation] = selectTables(relations, wanted);
  if (relation === undefined) notFound('table', labelOf(wanted), known.map(labelOf));
  const names: RelationName = [relation.schema, relation.name];
  return (
    known.find((table) => relationOf(table).every((part, at) => part === names[at])) ?? {
      schema: relation.schema,
      name: relation.name,
    }
  );
}

function notFound(what: string, text: string, names: readonly string[]): never {
  throw new TapwellError('not-found', `There is no ${what} \`${text}\`.`, {
    hint:
      didYouMean(text, names) ??
      'To restrict a new table, pass --restrict to `import`, `publish` or `mirror`.',
  });
}
