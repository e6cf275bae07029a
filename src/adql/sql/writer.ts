/** The state of one translation, and the bound on its size. */
import { TapwellError } from '../../base/errors.js';
import { identifier, type Sql, sql } from '../../base/sql.js';
import { dbNameOf } from '../../model/table.js';
import type { ColumnValue, Query, Value } from '../checked.js';
import type { Geometry, SqlWriter } from '../functions/declaration.js';
import { columnAlias, sharedAlias, sourceAlias } from './aliases.js';
import { Expansion } from './expansion.js';
import { writeQuery } from './query.js';
import { writeValue } from './value.js';

/**
 * An alias, or a pattern that names an argument twice, repeats an expression, and nesting them
 * doubles the SQL at each level. Other queries within the parser's limits stay well below this.
 */
const MAX_LENGTH = 16_000_000;

export class Writer implements SqlWriter {
  /** The length of all the values written so far, each counted once. */
  private length = 0;
  private sharedLength = 0;

  /** The items of the statement's WITH clause, each after those that it reads. */
  readonly definitions: Sql[] = [];
  private readonly sharedNames = new Map<Query, Sql>();

  readonly expansion = new Expansion();
  /** How many EXISTS are around what is being written. */
  existsDepth = 0;

  /** `fenced` keeps the planner from merging subqueries that compute into the queries around them. */
  constructor(
    readonly geometry: Geometry,
    readonly fenced = false,
  ) {}

  value(value: Value): Sql {
    const before = this.length;
    const text = writeValue(value, this);
    this.length = before + text.length;
    if (this.length + this.sharedLength > MAX_LENGTH) throw tooLarge();
    return text;
  }

  /**
   * A subquery that reads nothing around it, as an item of WITH. An index condition names its centre
   * and radius many times, and PostgreSQL would run a subquery once for each mention.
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
    const name =
      source.kind === 'table'
        ? identifier(dbNameOf(source.table.columns[index]!))
        : columnAlias(index);
    return sql`${sourceAlias(source)}.${name}`;
  }
}

function tooLarge(): TapwellError {
  return new TapwellError('query-too-complex', 'The query is too large once written as SQL.', {
    hint: 'Compute a repeated expression once, in a subquery.',
  });
}
