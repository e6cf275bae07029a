/**
 * Warns of missing indexes and access problems in a newly published table, and says how to fix
 * them.
 */
import { identifier, sql } from '../../base/sql.js';
import { isMadeByTapwell } from '../../db/catalog/record.js';
import type { Queryable } from '../../db/pool.js';
import { findQueryRole } from '../../db/query-role.js';
import { evenSkyIndexKeys, unindexedFootprints, unindexedPosition } from '../../db/sky-index.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { commandNameOf, shellWord } from '../../model/table-names.js';
import type { Relation } from './inspect.js';

export async function publishWarnings(client: Queryable, relation: Relation, table: Table) {
  return [
    ...skyIndexAdvice(relation, table),
    ...footprintAdvice(relation, table),
    ...(await accessAdvice(client, relation, table)),
  ];
}

function skyIndexAdvice({ kind }: Relation, table: Table): string[] {
  const position = unindexedPosition(table);
  // A table that Tapwell made is about to get its index.
  if (position === undefined || isMadeByTapwell(table)) return [];
  const problem = 'It has no sky index, so a cone search reads every row.';
  if (kind === 'v' || kind === 'f') {
    return [`${problem} Publish the table behind it to see the statement that creates one.`];
  }
  const keys = evenSkyIndexKeys({ ...position, rowCount: table.rowCount ?? 0 });
  const name = identifier(...relationOf(table));
  // PostgreSQL cannot index a partitioned table concurrently.
  const how = kind === 'p' ? sql`` : sql` CONCURRENTLY`;
  const statement = sql`CREATE INDEX${how} ON ${name} (${keys}); ANALYZE ${name};`;
  const columns = [table.position!.ra, table.position!.dec].map(shellWord).join(' ');
  const command = `tapwell index ${commandNameOf(table)} ${columns}`;
  return [
    `${problem} \`${command}\` builds one. Or have its owner run this, then publish it again:\n  ${statement}`,
  ];
}

function footprintAdvice({ kind }: Relation, table: Table): string[] {
  if (isMadeByTapwell(table)) return [];
  return unindexedFootprints(table).map(({ name }) => {
    const remedy =
      kind === 'v' || kind === 'f'
        ? 'Index the table behind it, and then publish this one again.'
        : `\`tapwell index ${commandNameOf(table)} ${shellWord(name)}\` builds one.`;
    return `The footprints in \`${name}\` have no index, so a search reads every row. ${remedy}`;
  });
}

interface Access {
  readonly unpopulated: boolean;
  readonly hasRowSecurity: boolean;
  readonly invoker: boolean;
  readonly unmapped: string | null;
  readonly exposed: boolean;
}

async function accessAdvice(client: Queryable, relation: Relation, table: Table) {
  const role = (await findQueryRole(client))!.name;
  const hidden = (table.hiddenColumns ?? []).map(({ column }) => dbNameOf(column));
  const { rows } = await client.query<Access>(
    `SELECT NOT relispopulated AS unpopulated, relrowsecurity AS "hasRowSecurity",
       EXISTS (SELECT FROM pg_options_to_table(reloptions)
               WHERE option_name = 'security_invoker' AND option_value::bool) AS invoker,
       (SELECT srvname FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver
        JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw
        WHERE (ftrelid = c.oid OR ftrelid IN (SELECT relid FROM pg_partition_tree(c.oid)))
          AND fdwname <> 'file_fdw' AND NOT EXISTS (
          SELECT FROM pg_user_mappings WHERE srvid = s.oid AND usename IN ($2, 'public'))
        LIMIT 1) AS unmapped,
       EXISTS (SELECT FROM unnest($3::text[]) AS name
               WHERE has_column_privilege($2, c.oid, name, 'SELECT')) AS exposed
     FROM pg_class c WHERE oid = $1`,
    [relation.oid, role, hidden],
  );
  const { unpopulated, hasRowSecurity, invoker, unmapped, exposed } = rows[0]!;
  return [
    unpopulated && 'Queries fail until REFRESH MATERIALIZED VIEW has filled it.',
    hasRowSecurity &&
      `It has row security, so queries get the rows that a policy shows to ${role}.`,
    invoker && `It runs with the rights of its reader, so ${role} needs SELECT on its tables.`,
    unmapped &&
      `Queries fail until ${role} or PUBLIC has a user mapping for the server ${unmapped}.`,
    exposed && `ADQL cannot name its hidden columns, but another grant lets ${role} read them.`,
  ].filter((advice) => typeof advice === 'string');
}
