/**
 * Reads the documents that define a table without rows: VOSI's `table` element, and an empty
 * VOTable (VOSI 1.2, "User-managed Tables").
 */
import { writeFile } from 'node:fs/promises';
import iconv from 'iconv-lite';
import { unicodeEncodingOf } from '../../base/encoding.js';
import { element, textElement } from '../../base/xml.js';
import { type OpenOptions, openTable } from '../../formats/open-table.js';
import { badFile, quoted } from '../../formats/read/errors.js';
import { headOf } from '../../formats/read/head.js';
import type { InputFile } from '../../formats/read/reader.js';
import { xmlText } from '../../formats/votable/read-text.js';
import { type XmlAttributes, XmlReader } from '../../formats/votable/read-xml.js';
import type { Field } from '../../model/field.js';
import { unquote } from '../../model/match-name.js';
import type { Column } from '../../model/table.js';

export interface Definition {
  readonly description?: string;
  readonly utype?: string;
  readonly columns: readonly (Field & Pick<Column, 'indexed' | 'primary'>)[];
}

const VOSI_LIMITS = { maxBytes: 4_000_000 };

/** Maps the types of TAP 1.0, which VODataService also allows, to the attributes of a FIELD. */
const TAP_TYPES = new Map<string, XmlAttributes>([
  ['SMALLINT', { datatype: 'short' }],
  ['INTEGER', { datatype: 'int' }],
  ['BIGINT', { datatype: 'long' }],
  ['REAL', { datatype: 'float' }],
  ['VARCHAR', { datatype: 'char', arraysize: '*' }],
  ['CLOB', { datatype: 'char', arraysize: '*' }],
  ['REGION', { datatype: 'char', arraysize: '*', xtype: 'adql:REGION' }],
  ['POINT', { datatype: 'char', arraysize: '*', xtype: 'adql:POINT' }],
  ['TIMESTAMP', { datatype: 'char', arraysize: '*', xtype: 'timestamp' }],
  ['BINARY', { datatype: 'unsignedByte', arraysize: '*' }],
  ['VARBINARY', { datatype: 'unsignedByte', arraysize: '*' }],
  ['BLOB', { datatype: 'unsignedByte', arraysize: '*' }],
]);

interface Node {
  readonly name: string;
  readonly attributes: XmlAttributes;
  readonly children: Node[];
  text: string;
}

/**
 * Returns undefined for a file of any other kind. A VOSI document is overwritten with the same
 * table as an empty VOTable, so that the reader of VOTables checks it and an import can load it.
 */
export async function readDefinition(
  file: InputFile,
  options: OpenOptions,
): Promise<Definition | undefined> {
  const head = await headOf(file, options);
  const text = iconv.decode(head, unicodeEncodingOf(head) ?? 'latin1').trimStart();
  const root =
    /^(?:<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->|<!\w[^>]*>|\s)*<(?:[\w.-]+:)?(\w+)\s*[\w>]/.exec(
      text,
    )?.[1];
  if (root === 'VOTABLE') return readEmptyVotable(file, options);
  if (root !== 'table' || /<tr\b/i.test(text)) return undefined;

  const table = await readElements(file, options);
  const columns = table.children.filter(({ name }) => name === 'column');
  const fields = columns.map((column) => fieldElement(file, column));
  const description = textElement('DESCRIPTION', textOf(table, 'description'));
  const content = element('TABLE', {}, description, ...fields);
  await writeFile(file.path, element('VOTABLE', {}, element('RESOURCE', {}, content)));
  const read = (await readEmptyVotable(file, options))!;
  const has = (at: number, flag: string) =>
    columns[at]!.children.some(({ name, text }) => name === 'flag' && text.trim() === flag);
  return {
    description: read.description,
    utype: textOf(table, 'utype'),
    columns: read.columns.map((field, at) => ({
      ...field,
      indexed: has(at, 'indexed'),
      primary: has(at, 'primary'),
    })),
  };
}

async function readEmptyVotable(file: InputFile, options: OpenOptions) {
  const table = await openTable(file, options);
  try {
    for await (const { rows } of table.chunks()) if (rows > 0) return undefined;
    return { description: table.description, columns: table.fields };
  } finally {
    await table.close();
  }
}

async function readElements(file: InputFile, options: OpenOptions): Promise<Node> {
  const path: Node[] = [{ name: '', attributes: {}, children: [], text: '' }];
  const reader = new XmlReader(file, {
    open(name, attributes) {
      const node = { name, attributes, children: [], text: '' };
      path.at(-1)!.children.push(node);
      path.push(node);
    },
    close: () => void path.pop(),
    text: (text) => void (path.at(-1)!.text += text),
    comment: () => {},
    skim: (_, at) => at,
  });
  for await (const piece of xmlText(file, { ...options, ...VOSI_LIMITS })) reader.write(piece);
  reader.end();
  return path[0]!.children[0]!;
}

function fieldElement(file: InputFile, column: Node): string {
  const name = textOf(column, 'name');
  const type = column.children.find((child) => child.name === 'dataType');
  if (name === undefined) throw badFile(file, 'A column has no name.');
  if (type === undefined) throw badFile(file, `The column ${quoted(name)} has no dataType.`);
  const datatype = type.text.trim();
  const { size, arraysize = size, extendedType } = type.attributes;
  const meaning = ['unit', 'ucd', 'utype'].map((key) => [key, textOf(column, key)] as const);
  const attributes = {
    name: unquote(name),
    datatype,
    // In VODataService, an arraysize of 1 is the default, and means a scalar.
    arraysize: arraysize === '1' ? undefined : arraysize,
    xtype: extendedType,
    ...TAP_TYPES.get(datatype.toUpperCase().replace('ADQL:', '')),
    ...Object.fromEntries(meaning),
  };
  return element('FIELD', attributes, textElement('DESCRIPTION', textOf(column, 'description')));
}

function textOf({ children }: Node, child: string): string | undefined {
  return children.find(({ name }) => name === child)?.text.trim() || undefined;
}
