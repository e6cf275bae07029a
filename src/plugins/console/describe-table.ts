/** Describes one published table for its page in the console. */
import { coverageSourcesOf } from '../../db/coverage/measure.js';
import { attributionOf } from '../../model/attribution.js';
import { describeFrame, isEquatorial, otherFrameOf } from '../../model/column-frame.js';
import { storageOf } from '../../model/field.js';
import { columnSpeller, listedNameOf } from '../../model/listed-names.js';
import type { Catalog, Column, Table } from '../../model/table.js';
import { frameNamed } from '../../region/frames.js';
import type { ColumnKind, PositionDescription, TableDescription } from './api.js';

/** Each property is picked by name, because an entry also holds hidden columns and database names. */
export function describeTable(table: Table, catalog: Catalog): TableDescription {
  const spell = columnSpeller(table.columns);
  return {
    ...attributionOf(table),
    name: listedNameOf(table, catalog),
    description: table.description,
    rowCount: table.rowCount,
    isView: table.type === 'view' || table.origin === 'system',
    position: describePosition(table, spell),
    isOnSky: coverageSourcesOf(table).length > 0,
    columns: table.columns.map((column) => ({
      name: column.name,
      adql: spell(column.name),
      kind: kindOf(column),
      type: typeOf(column),
      unit: column.unit,
      ucd: column.ucd,
      description: column.description,
      indexed: column.indexed === true,
    })),
  };
}

function describePosition(
  { position, columns }: Table,
  spell: (name: string) => string,
): PositionDescription | undefined {
  if (position === undefined) return undefined;
  const fieldOf = (name: string) => columns.find((column) => column.name === name)!;
  const frame = otherFrameOf(fieldOf(position.ra), fieldOf(position.dec));
  return {
    lon: spell(position.ra),
    lat: spell(position.dec),
    frame: frame === undefined ? 'ICRS' : describeFrame(frame),
    isEquatorial: frame === undefined || isEquatorial(frame),
    plotFrame: (frame && frameNamed(frame.system, frame.equinox)) ?? 'ICRS',
  };
}

function kindOf(column: Column): ColumnKind {
  const { type, array } = storageOf(column);
  if (array || column.xtype?.toLowerCase().includes('region')) return 'other';
  if (/^(int|float)\d$/.test(type) || column.wideInteger || column.dbType === 'numeric') {
    return 'number';
  }
  if (type === 'timestamp') return 'time';
  if (type === 'bool') return 'boolean';
  return type === 'text' ? 'text' : 'other';
}

function typeOf(column: Column): string {
  const { type, array } = storageOf(column);
  if (column.xtype !== undefined) return column.xtype;
  return `${type === 'text' ? type : column.datatype}${array ? `[${column.arraysize ?? ''}]` : ''}`;
}
