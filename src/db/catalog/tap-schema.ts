/**
 * Describes the tables of TAP_SCHEMA itself (TAP 1.1, section 4). Their rows come
 * from views on the catalogue.
 */
import type { Column, ForeignKey, Schema, Table } from '../../model/table.js';

const SCHEMA = 'TAP_SCHEMA';

// Names and descriptions come from operators' files, so they may not be ASCII.
const string = (name: string, description: string): Column => ({
  name,
  datatype: 'unicodeChar',
  arraysize: '*',
  description,
  std: true,
});

const word = (name: string, description: string): Column => ({
  ...string(name, description),
  datatype: 'char',
});

const integer = (name: string, description: string): Column => ({
  name,
  datatype: 'int',
  description,
  std: true,
});

const key = (from: string, name: string, to: string): ForeignKey => ({
  target: { schema: SCHEMA, name },
  columns: [{ from, to }],
});

const table = (
  name: string,
  description: string,
  columns: Column[],
  foreignKeys: ForeignKey[] = [],
): Table => ({
  schema: SCHEMA,
  name,
  dbSchema: 'tapwell',
  dbName: `tap_${name}`,
  description,
  columns,
  foreignKeys,
  origin: 'system',
});

export const TAP_SCHEMA: Schema = { name: SCHEMA, description: 'What this service offers.' };

export const TAP_SCHEMA_TABLES: readonly Table[] = [
  table('schemas', 'The schemas of this service.', [
    string('schema_name', 'Name of the schema, as a query writes it.'),
    string('utype', 'Data model concept that the schema stands for.'),
    string('description', 'What the schema holds.'),
    integer('schema_index', 'Recommended place in a list of schemas.'),
  ]),
  table(
    'tables',
    'The tables and views of this service.',
    [
      string('schema_name', 'Schema that holds the table.'),
      string('table_name', 'Name of the table, as a query writes it.'),
      word('table_type', 'Either "table" or "view".'),
      string('utype', 'Data model concept that the table stands for.'),
      string('description', 'What the table holds.'),
      integer('table_index', 'Recommended place in a list of tables.'),
      { name: 'nrows', datatype: 'long', description: 'Estimated number of rows.' },
    ],
    [key('schema_name', 'schemas', 'schema_name')],
  ),
  table(
    'columns',
    'The columns of all tables of this service.',
    [
      string('table_name', 'Table that holds the column.'),
      string('column_name', 'Name of the column, as a query writes it.'),
      word('datatype', 'VOTable datatype.'),
      word('arraysize', 'VOTable arraysize; null for a scalar.'),
      string('xtype', 'VOTable xtype.'),
      integer('size', 'The arraysize as a number, for TAP 1.0 clients.'),
      string('description', 'What the column holds.'),
      string('utype', 'Data model concept that the column stands for.'),
      string('unit', 'Unit of the values.'),
      string('ucd', 'Unified content descriptor.'),
      integer('indexed', '1 if an index serves conditions on the column, else 0.'),
      integer('principal', '1 if the column is a core part of the table, else 0.'),
      integer('std', '1 if a standard defines the column, else 0.'),
      integer('column_index', 'Place of the column in its table, from 1.'),
    ],
    [key('table_name', 'tables', 'table_name')],
  ),
  table(
    'keys',
    'The foreign keys between tables of this service.',
    [
      string('key_id', 'Identifier of the key.'),
      string('from_table', 'Table that refers.'),
      string('target_table', 'Table that is referred to.'),
      string('description', 'What the relation means.'),
      string('utype', 'Data model concept that the key stands for.'),
    ],
    [key('from_table', 'tables', 'table_name'), key('target_table', 'tables', 'table_name')],
  ),
  table(
    'key_columns',
    'The columns that make up the foreign keys.',
    [
      string('key_id', 'Identifier of the key.'),
      string('from_column', 'Column that refers.'),
      string('target_column', 'Column that is referred to.'),
    ],
    [key('key_id', 'keys', 'key_id')],
  ),
];
