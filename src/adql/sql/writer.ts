/** Holds the state of one translation to SQL, and limits the size of the SQL. */
import { TapwellError } from '../../base/errors.js';
import { identifier, type Sql, sql, text } from '../../base/sql.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import type { ColumnValue, Query, Value } from '../checked.js';
import type { Geometry, SqlWriter } from '../functions/declaration.js';
import { columnAlias, sharedAlias, sourceAlias } from './aliases.js';
import { withCollation } from './collations.js';
import type { Delays } from './condition-order.js';
import { Expansion } from './expansion.js';
import { writeQuery } from './query.js';
import { writeValue } from './value.js';
import { writeWideInteger } from './wide-integers.js';

/**
 * An alias, or a pattern that names an argument twice, repeats an expression, and nesting them
 * doubles the SQL at each level. Other queries within the parser's limits stay well below this.
 */
const MAX_LENGTH = 16_000_000;

/** Is told of each use of a table's column in the SQL. */
export type OnColumn = (table: Table, column: Column) => void;

export class Writer implements SqlWriter {
  /** The length of all the values written so far, each counted once. */
  private length = 0;
  private sharedLength = 0;

  /** The items of the statement's WITH clause. Each comes after the items that it reads. */
  readonly definitions: Sql[] = [];
  private readonly sharedNames = new Map<Query, Sql>();

  readonly expansion = new Expansion();
  /** The number of EXISTS that enclose the value being written. */
  existsDepth = 0;

  /** `usesBarriers` stops the planner from inlining subqueries that have computed columns. */
  constructor(
    readonly geometry: Geometry,
    readonly delays: Delays = new Map(),
    readonly usesBarriers = false,
    private readonly onColumn?: OnColumn,
    private readonly rootUrl?: string,
  ) {}

  value(value: Value): Sql {
    const before = this.length;
    const text = writeWideInteger(value, this) ?? writeValue(withCollation(value), this);
    this.length = before + text.length;
    if (this.length + this.sharedLength > MAX_LENGTH) throw tooLarge();
    return text;
  }

  /**
   * Moves an uncorrelated subquery into the WITH clause, and returns a query that reads it. An
   * index condition repeats its centre and radius many times, and PostgreSQL would run each copy.
   */
  shared(query: Query): Sql {
    if (!this.sharedNames.has(query)) {
      const text = writeQuery(query, this);
      const name = sharedAlias(this.sharedNames.size);
      this.sharedNames.set(query, name);
      this.definitions.push(sql`${name} AS (${text})`);
      this.sharedLength += text.length;
    }
    return sql`SELECT * FROM ${this.sharedNames.get(query)!}`;
  }

  stored({ source, index }: ColumnValue): Sql {
    if (source.kind !== 'table') return sql`${sourceAlias(source)}.${columnAlias(index)}`;
    const column = source.table.columns[index]!;
    this.onColumn?.(source.table, column);
    const stored = sql`${sourceAlias(source)}.${identifier(dbNameOf(column))}`;
    return column.rootRelative && this.rootUrl ? absoluteUrl(stored, this.rootUrl) : stored;
  }
}

/** Puts the root URL before a path. A value with a scheme is absolute already. */
function absoluteUrl(value: Sql, rootUrl: string): Sql {
  return sql`(CASE WHEN ${value} ~ '^[A-Za-z][A-Za-z0-9+.-]*:' THEN ${value} ELSE ${text(`${rootUrl}/`)} || ${value} END)`;
}

function tooLarge(): TapwellError {
  return new TapwellError('query-too-complex', 'The query is too large once written as SQL.', {
    hint: 'Compute a repeated expression once, in a subquery.',
  });
}
