/**
 * Expands `ivoa.ObsCore` into a UNION ALL of the tables that have a mapping to it.
 *
 * A view in the database would read those tables with its owner's privileges, and would keep them
 * from being replaced or dropped. The expansion uses only the tables and columns that the caller
 * could query anyway, and lets each table be searched through its own indexes.
 */
import { findColumn, listColumns } from '../../model/columns.js';
import { delimit, quoteString } from '../../model/identifiers.js';
import {
  OBSCORE,
  obsCoreMembers,
  type ObsCoreName,
  renameInExpression,
  REQUIRED_NAMES,
} from '../../model/obscore.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { sameUnit } from '../../model/units/index.js';
import { agree, frameOfField } from '../../region/frames.js';
import type { Query, Select, TableSource, Value } from '../checked.js';
import { AdqlError } from '../error.js';
import { geometryNode } from '../geometry-nodes.js';
import { createLanguage } from '../language.js';
import { parse } from '../syntax/parse.js';
import type { Span } from '../syntax/tree.js';
import {
  describeType,
  isGeometry,
  isShape,
  REGION,
  typeOfColumn,
  type ValueType,
} from '../value-type.js';
import { Budget } from './budget.js';
import { constant } from './constants.js';
import type { Context } from './context.js';
import { convert } from './conversion.js';
import { checkValue } from './expression.js';
import { Mistakes } from './mistakes.js';
import { sourceNamespace } from './namespace.js';
import { TableFinder } from './tables.js';

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const NOWHERE: Span = { start: 0, end: 0 };

/** Returns undefined if the caller may read none of the tables. */
export function expandObsCore(entry: Table, span: Span, context: Context): Query | undefined {
  const columns = entry.columns.map((column) => {
    return { name: column.name, generated: false, type: typeOfColumn(column) };
  });
  const selects = obsCoreMembers(context.finder.catalog.tables).map((table): Select => {
    context.collected.tables.add(table);
    const source: TableSource = { kind: 'table', id: context.budget.newId(span), table };
    const selected = columns.map((column, at) => {
      const mapped = mappedValue(source, standardOf(entry.columns[at]!), span, context);
      const value = typeof mapped === 'object' ? mapped : constant(null, column.type, span);
      return { ...column, value };
    });
    const plain = { distinct: false, grouped: false, groupBy: [], orderBy: [] };
    return { kind: 'select', columns: selected, from: [source], ...plain };
  });
  // Halving keeps the tree shallow, however many tables there are.
  const unite = (queries: readonly Query[]): Query => {
    if (queries.length === 1) return queries[0]!;
    const half = queries.length >> 1;
    const [left, right] = [unite(queries.slice(0, half)), unite(queries.slice(half))];
    return { kind: 'setOperation', operator: 'UNION', all: true, columns, left, right };
  };
  return selects.length > 0 ? unite(selects) : undefined;
}

/** Lists the reasons why columns of a table's mapping are NULL. Hiding a column is not one. */
export function mappingProblems(table: Table): string[] {
  const context = { language: createLanguage({}), budget: new Budget(new Mistakes('')) };
  return OBSCORE.columns.flatMap((column) => {
    const mapped = mappedValue({ kind: 'table', id: 0, table }, column, NOWHERE, context);
    return typeof mapped === 'string' ? `\`${column.name}\` ${mapped}` : [];
  });
}

function standardOf(column: Column): Column {
  return OBSCORE.columns.find(({ name }) => name === dbNameOf(column))!;
}

type Tools = Pick<Context, 'language' | 'budget'>;

/** Returns a column's value, or else the end of a sentence that says what is wrong with it. */
function mappedValue(
  source: TableSource,
  target: Column,
  span: Span,
  tools: Tools,
): Value | string | undefined {
  const { table } = source;
  const given = expressionFor(table, target);
  if (given === undefined) {
    const isRequired = REQUIRED_NAMES.includes(target.name as ObsCoreName);
    return isRequired ? 'needs a column or a constant.' : undefined;
  }
  let isHidden = false;
  const expression = renameInExpression(given, listColumns(table), ({ name, hidden = false }) => {
    isHidden ||= hidden;
    return name;
  });
  if (isHidden) return undefined;

  const index = table.columns.findIndex(({ name }) => name === expression);
  const column = table.columns[index];
  const type = typeOfColumn(target);
  let value: Value | string;
  if (column === undefined) {
    value = checkExpression(expression, source, tools);
  } else if (column.unit && target.unit && !sameUnit(column.unit, target.unit)) {
    value = checkExpression(`IN_UNIT(${delimit(column.name)}, '${target.unit}')`, source, tools);
  } else {
    value = { kind: 'column', source, index, type: typeOfColumn(column), span };
  }
  return typeof value === 'string' ? value : fitted(value, type);
}

/** A column that the mapping leaves out comes from the table's column of that name, or position. */
function expressionFor(table: Table, target: Column): string | undefined {
  const { name, xtype } = target;
  const { columns = {}, constants = {} } = table.obscore!;
  const fixed = constants[name];
  if (fixed !== undefined) {
    if (xtype === 'timestamp') return `CAST(${quoteString(fixed)} AS TIMESTAMP)`;
    return target.arraysize === undefined && NUMBER.test(fixed) ? `(${fixed})` : quoteString(fixed);
  }
  if (columns[name] !== undefined) return columns[name];
  const axis = name === 's_ra' ? 'ra' : name === 's_dec' ? 'dec' : undefined;
  const inPosition = axis && table.columns.find(({ name }) => name === table.position?.[axis]);
  const column = findColumn(listColumns(table), name) ?? inPosition;
  return column && dbNameOf(column);
}

/** Checks an expression that may read only one row of the source. */
function checkExpression(expression: string, source: TableSource, tools: Tools): Value | string {
  const text = `SELECT ${expression}`;
  const mistakes = new Mistakes(text);
  try {
    const { body } = parse(text);
    const [item, ...others] = body.kind === 'select' && body.from.length === 0 ? body.items : [];
    if (item?.kind !== 'derivedColumn' || item.alias || others.length > 0) {
      return `cannot be \`${expression}\`, which is not one ADQL expression.`;
    }
    const namespace = sourceNamespace({ name: '', label: '', span: NOWHERE }, source);
    const value = mistakes.attempt(() =>
      checkValue(item.value, {
        language: tools.language,
        budget: tools.budget,
        mistakes,
        finder: new TableFinder({ tables: [] }, []),
        withNames: [],
        scope: { namespace, clause: 'WHERE', aggregates: new Set() },
        collected: { tables: new Set(), with: [] },
      }),
    );
    mistakes.throwIfAny();
    return value!;
  } catch (error) {
    if (!(error instanceof AdqlError)) throw error;
    const { reason, hint = '' } = error.mistakes[0]!;
    return `cannot be \`${expression}\`. ${reason}. ${hint}`.trimEnd();
  }
}

function fitted(value: Value, type: ValueType): Value | string {
  const { kind } = value.type;
  const fits =
    kind === type.kind ||
    kind === 'null' ||
    (type.kind === 'string' && kind === 'number') ||
    (type.kind === 'region' && (kind === 'string' || isGeometry(value.type)));
  if (!fits) return `needs ${describeType(type)}, but gets ${describeType(value.type)}.`;
  const frame = frameOfField(value.type);
  if (/^pos\.(eq|outline)/.test(type.ucd ?? '') && !agree(frame, 'ICRS')) {
    return `must be in ICRS, but is in ${frame}.`;
  }
  if (!isShape(value.type)) return convert(value, type);
  // ObsCore's regions are STC-S, and not DALI's bare numbers.
  const numbers = convert(value, { ...REGION, frame: 'ICRS' });
  return geometryNode('regionText', [numbers], type, value.span);
}
