/** Builds the `/tables` documents, which must agree with TAP_SCHEMA (VOSI 1.1, section 3.3). */
import { type Attributes, element, textElement, xmlAttributes } from '../../base/xml.js';
import { quoteName } from '../../model/identifiers.js';
import { columnSpeller, listedNameOf } from '../../model/listed-names.js';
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
  /** The whole catalogue, if the document has only a part. It decides which names need quotes. */
  readonly whole?: Catalog;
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
    for (const table of style.onlySchemas ? [] : tables) {
      // pyvo asks for the columns of a table that has none here, but without its credentials.
      const isWhole = withColumns || (style === VOSI && table.access !== undefined);
      yield `${tableElement('table', {}, table, catalog, style, isWhole)}\n`;
    }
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

function tableElement(
  name: string,
  attributes: Attributes,
  table: Table,
  catalog: Catalog,
  style: TablesetStyle,
  withColumns = true,
): string {
  return element(
    name,
    { ...attributes, type: table.type ?? 'table', ...style.tableAttributes?.(table) },
    textElement('name', listedNameOf(table, style.whole ?? catalog, style.spell)),
    textElement('description', table.description),
    textElement('utype', table.utype),
    withColumns ? columnElements(table, style) + keyElements(table, catalog) : '',
  );
}

function columnElements({ columns }: Table, style: TablesetStyle): string {
  const spell = columnSpeller(columns, style.spell);
  return columns.map((column) => columnElement(column, spell(column.name), style)).join('');
}

function columnElement(column: Column, name: string, style: TablesetStyle): string {
  const type = {
    'xsi:type': 'vs:VOTableType',
    arraysize: column.arraysize,
    extendedType: column.xtype,
  };
  return `\n${element(
    'column',
    { std: column.std ?? false, ...style.columnAttributes },
    textElement('name', name),
    textElement('description', column.description),
    textElement('unit', column.unit),
    textElement('ucd', column.ucd),
    textElement('utype', column.utype),
    textElement('dataType', column.datatype, type),
    column.indexed ? textElement('flag', 'indexed') : '',
    column.primary ? textElement('flag', 'primary') : '',
  )}`;
}

function keyElements(table: Table, catalog: Catalog): string {
  const keys = (table.foreignKeys ?? []).filter((key) => isVisible(key, table, catalog));
  return keys.map((key) => keyElement(key, table, catalog)).join('');
}

function keyElement(
  { target, columns, description }: ForeignKey,
  table: Table,
  catalog: Catalog,
): string {
  const spellOwn = columnSpeller(table.columns);
  const spellTarget = columnSpeller(tablesByAdqlName(catalog).get(adqlNameOf(target))!.columns);
  const pairs = columns.map(({ from, to }) =>
    element(
      'fkColumn',
      {},
      textElement('fromColumn', spellOwn(from)),
      textElement('targetColumn', spellTarget(to)),
    ),
  );
  return `\n${element(
    'foreignKey',
    {},
    textElement('targetTable', listedNameOf(target, catalog)),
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
