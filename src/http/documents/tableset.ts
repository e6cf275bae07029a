/** Builds the `/tables` documents, which must agree with TAP_SCHEMA (VOSI 1.1, section 3.3). */
import { type Attributes, element, textElement, xmlAttributes } from '../../base/xml.js';
import { quoteName } from '../../model/identifiers.js';
import type { Catalog, Column, ForeignKey, Table } from '../../model/table.js';
import { adqlNameOf, tablesByAdqlName } from '../../model/table-names.js';
import { XSI } from './send.js';

const NAMESPACES = {
  'xmlns:vosi': 'http://www.ivoa.net/xml/VOSITables/v1.0',
  'xmlns:vs': 'http://www.ivoa.net/xml/VODataService/v1.1',
  ...XSI,
};

/** Lists what a dialect may change in a tableset document. */
export interface TablesetStyle {
  readonly root: string;
  readonly namespaces?: Attributes;
  readonly spell: (name: string) => string;
  readonly tableAttributes?: (table: Table) => Attributes;
  readonly columnAttributes?: Attributes;
  readonly onlySchemas?: boolean;
}

const VOSI: TablesetStyle = { root: 'vosi:tableset', spell: quoteName };

export function* tablesetDocument(
  catalog: Catalog,
  withColumns: boolean,
  style = VOSI,
): Generator<string> {
  yield `<${style.root}${xmlAttributes({ ...NAMESPACES, ...style.namespaces })}>\n`;
  const described = new Map(catalog.schemas?.map((schema) => [schema.name, schema]));
  for (const [name, tables] of groupBySchema(catalog.tables)) {
    const { description, utype } = described.get(name) ?? {};
    yield `<schema>${textElement('name', style.spell(name))}`;
    yield `${textElement('description', description)}${textElement('utype', utype)}\n`;
    for (const table of style.onlySchemas ? [] : tables)
      yield `${tableElement('table', {}, table, withColumns && catalog, style)}\n`;
    yield '</schema>\n';
  }
  yield `</${style.root}>`;
}

export function tableDocument(table: Table, catalog: Catalog, style = VOSI): string {
  return tableElement('vosi:table', { ...NAMESPACES, ...style.namespaces }, table, catalog, style);
}

export function groupBySchema(tables: readonly Table[]): Map<string, Table[]> {
  const groups = new Map<string, Table[]>();
  for (const table of tables) {
    if (!groups.has(table.schema)) groups.set(table.schema, []);
    groups.get(table.schema)!.push(table);
  }
  return groups;
}

/** Includes columns and keys only if `catalog` is given, where the keys' targets are looked up. */
function tableElement(
  name: string,
  attributes: Attributes,
  table: Table,
  catalog: Catalog | false,
  style: TablesetStyle,
): string {
  const keys = (table.foreignKeys ?? []).filter((key) => catalog && isVisible(key, table, catalog));
  return element(
    name,
    { ...attributes, type: table.type ?? 'table', ...style.tableAttributes?.(table) },
    textElement('name', `${style.spell(table.schema)}.${style.spell(table.name)}`),
    textElement('description', table.description),
    textElement('utype', table.utype),
    catalog ? table.columns.map((column) => columnElement(column, style)).join('') : '',
    keys.map(keyElement).join(''),
  );
}

function columnElement(column: Column, style: TablesetStyle): string {
  const type = {
    'xsi:type': 'vs:VOTableType',
    arraysize: column.arraysize,
    extendedType: column.xtype,
  };
  return `\n${element(
    'column',
    { std: column.std ?? false, ...style.columnAttributes },
    textElement('name', style.spell(column.name)),
    textElement('description', column.description),
    textElement('unit', column.unit),
    textElement('ucd', column.ucd),
    textElement('utype', column.utype),
    textElement('dataType', column.datatype, type),
    column.indexed ? textElement('flag', 'indexed') : '',
    column.primary ? textElement('flag', 'primary') : '',
  )}`;
}

function keyElement({ target, columns, description }: ForeignKey): string {
  const pairs = columns.map(({ from, to }) =>
    element(
      'fkColumn',
      {},
      textElement('fromColumn', quoteName(from)),
      textElement('targetColumn', quoteName(to)),
    ),
  );
  return `\n${element(
    'foreignKey',
    {},
    textElement('targetTable', adqlNameOf(target)),
    ...pairs,
    textElement('description', description),
  )}`;
}

/** Returns true if all of a key's columns are published, as `tapwell.visible_keys` does. */
function isVisible(key: ForeignKey, table: Table, catalog: Catalog): boolean {
  const target = tablesByAdqlName(catalog).get(adqlNameOf(key.target));
  const has = (holder: Table | undefined, name: string) =>
    holder?.columns.some((column) => column.name === name);
  return key.columns.every(({ from, to }) => has(table, from) && has(target, to));
}
