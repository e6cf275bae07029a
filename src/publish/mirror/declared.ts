/** Reads a remote table's metadata from the service's VOSI tables resource or its TAP_SCHEMA. */
import { XMLParser } from 'fast-xml-parser';
import { TapwellError } from '../../base/errors.js';
import { quoteString } from '../../model/identifiers.js';
import { splitListedName, unquote } from '../../model/match-name.js';
import type { Column, ForeignKey, Schema } from '../../model/table.js';
import { closestTables } from '../../model/table-lookup.js';
import { unlessRefused } from './failure.js';
import type { Service } from './service.js';

export interface DeclaredColumn extends Omit<Column, 'datatype'> {
  /** A VOTable type, or one of TAP 1.0's such as `adql:TIMESTAMP`. */
  readonly datatype?: string;
  /** True if the service lists the name in quotes, which a query must then use too. */
  readonly delimited?: boolean;
}

export interface DeclaredTable {
  /** The table's name as it must be written in a query. */
  readonly name: string;
  readonly schema?: Schema;
  readonly description?: string;
  readonly utype?: string;
  readonly columns: readonly DeclaredColumn[];
  readonly foreignKeys: readonly ForeignKey[];
}

// `detail` is from VOSI 1.1, and `only_tables` and `tables` are from TAP+. Services ignore the
// parameters that they do not know.
const TABLE_LIST = 'tables?detail=min&only_tables=true';

/** Lists the tables that the service can be asked for. Their columns may be missing. */
export async function listDeclared(service: Service): Promise<DeclaredTable[]> {
  const tables = parseTables(await service.document(TABLE_LIST));
  return tables.length > 0 ? tables : ((await unlessRefused(listTapSchema(service))) ?? []);
}

export async function readDeclared(service: Service, given: string) {
  const find = async (path: string, name: string) =>
    pickTable(parseTables(await service.document(path)), name);

  const qualified = splitListedName(given).schema !== undefined;
  const listed = qualified ? undefined : await find(TABLE_LIST, given);
  if (listed?.columns.length) return listed;
  const name = listed?.name ?? given;
  for (const path of ['tables/', 'tables?tables=']) {
    const table = await find(path + encodeURIComponent(name), name);
    if (table?.columns.length) return { ...table, schema: table.schema ?? listed?.schema };
  }
  return (await unlessRefused(readTapSchema(service, name))) ?? listed;
}

function pickTable<Found extends Pick<DeclaredTable, 'name' | 'schema'>>(
  tables: readonly Found[],
  wanted: string,
): Found | undefined {
  const { schema, name } = splitListedName(wanted);
  const named = tables.map((table) => {
    const own = splitListedName(table.name);
    return { schema: own.schema ?? table.schema?.name ?? schema ?? '', name: own.name, table };
  });
  const found = closestTables(named, { schema, name }).map(({ table }) => table);
  if (found.length <= 1) return found[0];
  throw new TapwellError('ambiguous-name', `The service has several tables called \`${wanted}\`.`, {
    hint: `Name one of ${found.map((table) => table.name).join(', ')}.`,
  });
}

/** A parsed XML element. Attribute names start with `@`, and its text is under `#text`. */
type Element = Readonly<Record<string, unknown>>;

const parser = new XMLParser({
  removeNSPrefix: true,
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  alwaysCreateTextNode: true,
  parseTagValue: false,
  htmlEntities: true,
});

function children(parent: Element | undefined, name: string): Element[] {
  return [parent?.[name] ?? []].flat() as Element[];
}

function textOf(parent: Element | undefined, name: string): string | undefined {
  const value = name.startsWith('@') ? parent?.[name] : children(parent, name)[0]?.['#text'];
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** Parses a tableset or a single table (VOSI 1.1, section 3.3). Anything else yields no tables. */
function parseTables(xml = ''): DeclaredTable[] {
  let root: Element;
  try {
    root = parser.parse(xml, true) as Element;
  } catch {
    return [];
  }
  const inSchemas = children(children(root, 'tableset')[0], 'schema').flatMap((schema) =>
    children(schema, 'table')
      // In VODataService, an `output` table only describes a result, and cannot be queried.
      .filter((table) => textOf(table, '@type') !== 'output')
      .map((table) => tableOf(table, schema)),
  );
  return [...inSchemas, ...children(root, 'table').map((table) => tableOf(table))];
}

function tableOf(table: Element, schema?: Element): DeclaredTable {
  const name = textOf(table, 'name') ?? '';
  const schemaName = textOf(schema, 'name');
  const ownSchema = splitListedName(name).schema ?? unquote(schemaName ?? '');
  return {
    name,
    schema:
      schemaName === undefined
        ? undefined
        : {
            name: unquote(schemaName),
            description: textOf(schema, 'description'),
            utype: textOf(schema, 'utype'),
          },
    description: textOf(table, 'description') ?? textOf(table, 'title'),
    utype: textOf(table, 'utype'),
    columns: children(table, 'column').map(columnOf),
    foreignKeys: children(table, 'foreignKey').map((key) => ({
      target: targetOf(textOf(key, 'targetTable'), ownSchema),
      columns: children(key, 'fkColumn').map((pair) => ({
        from: unquote(textOf(pair, 'fromColumn') ?? ''),
        to: unquote(textOf(pair, 'targetColumn') ?? ''),
      })),
      description: textOf(key, 'description'),
    })),
  };
}

function targetOf(listed: string | undefined, ownSchema: string) {
  const { schema = ownSchema, name } = splitListedName(listed ?? '');
  return { schema, name };
}

function columnNameOf(listed = ''): Pick<DeclaredColumn, 'name' | 'delimited'> {
  const name = unquote(listed);
  return { name, delimited: name !== listed };
}

function columnOf(column: Element): DeclaredColumn {
  const flags = children(column, 'flag').map((flag) => flag['#text']);
  const [type] = children(column, 'dataType');
  return {
    ...columnNameOf(textOf(column, 'name')),
    datatype: textOf(column, 'dataType'),
    arraysize: textOf(type, '@arraysize'),
    xtype: textOf(type, '@extendedType'),
    description: textOf(column, 'description'),
    unit: textOf(column, 'unit'),
    ucd: textOf(column, 'ucd'),
    utype: textOf(column, 'utype'),
    indexed: flags.includes('indexed') || undefined,
    primary: flags.includes('primary') || undefined,
    std: textOf(column, '@std') === 'true' || undefined,
  };
}

const MAX_LISTED = 1_000_000;

/** Reads TAP_SCHEMA with `SELECT *`, because it has fewer columns in TAP 1.0 than in 1.1. */
async function readTapSchemaRows(service: Service, source: string) {
  const { fields, rows } = await service.select(`SELECT * FROM TAP_SCHEMA.${source}`, MAX_LISTED);
  return rows.map((row): Partial<Record<string, string>> =>
    Object.fromEntries(fields.map(({ name }, at) => [name.toLowerCase(), row[at] ?? undefined])),
  );
}

async function listTapSchema(service: Service): Promise<DeclaredTable[]> {
  const rows = await readTapSchemaRows(service, 'tables');
  return rows.map(({ table_name: name = '', schema_name, description, utype }) => {
    const schema = schema_name === undefined ? undefined : { name: unquote(schema_name) };
    return { name, schema, description, utype, columns: [], foreignKeys: [] };
  });
}

async function readTapSchema(service: Service, wanted: string): Promise<DeclaredTable | undefined> {
  const table = pickTable(await listTapSchema(service), wanted);
  if (table === undefined) return undefined;

  const flag = (value?: string) => (value === undefined ? undefined : /^[1t]/i.test(value));
  const source = `columns WHERE table_name = ${quoteString(table.name)}`;
  const columns = (await readTapSchemaRows(service, source)).map((row) => {
    const { column_name, datatype, arraysize, xtype, description, unit, ucd, utype } = row;
    const flags = {
      indexed: flag(row.indexed),
      principal: flag(row.principal),
      std: flag(row.std),
    };
    return {
      ...columnNameOf(column_name),
      datatype,
      arraysize,
      xtype,
      description,
      unit,
      ucd,
      utype,
      ...flags,
    };
  });
  return { ...table, columns };
}
