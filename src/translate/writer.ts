/** The state of one translation, and the bound on its size. */
import type { ColumnValue, Value } from '../adql/checked.js';
import type { Geometry, SqlWriter } from '../adql/functions/declaration.js';
import { dbNameOf } from '../catalog/model.js';
import { TapwellError } from '../errors.js';
import { identifier, sql, type Sql } from '../sql.js';
import { columnAlias, sourceAlias } from './aliases.js';
import type { RewriteContext } from './geometry/index.js';
import { writeValue } from './value.js';

/**
 * An alias, or a pattern that names an argument twice, repeats an expression, and nesting them
 * doubles the SQL at each level. No query within the parser's limits comes near these otherwise.
 */
const MAX_VALUES = 2_000_000;
const MAX_LENGTH = 32_000_000;

export class Writer implements SqlWriter, RewriteContext {
  private values = 0;

  constructor(
    readonly geometry: Geometry,
    private idCount: number,
  ) {}

  newId(): number {
    return this.idCount++;
  }

  value(value: Value): Sql {
    if (++this.values > MAX_VALUES) throw tooLarge();
    return this.bounded(writeValue(value, this));
  }

  stored({ source, index }: ColumnValue): Sql {
    const name =
      source.kind === 'table'
        ? identifier(dbNameOf(source.table.columns[index]!))
        : columnAlias(index);
    return sql`${sourceAlias(source)}.${name}`;
  }

  bounded(text: Sql): Sql {
    if (text.length > MAX_LENGTH) throw tooLarge();
    return text;
  }
}

function tooLarge(): TapwellError {
  return new TapwellError('query-too-complex', 'The query is too large once written as SQL.', {
    hint: 'Compute a repeated expression once, in a subquery.',
  });
}
