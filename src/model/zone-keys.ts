/**
 * Writes the SQL for the two keys of Tapwell's sky index: declination zone and right ascension.
 * PostgreSQL uses an expression index only if a query repeats the exact expression, so both the
 * index and the queries get theirs from here. The keys use only built-in operators, which lets
 * postgres_fdw send a condition on them to a shard.
 */
import { type Sql, sql, text } from '../base/sql.js';

/**
 * Writes a number as a quoted literal, for use with a double. PostgreSQL then treats it as a double
 * without searching for a cast or an operator.
 */
export function quoted(number: number): Sql {
  return text(String(number));
}

/** Computes the declination zone's number. It stays a double, because NaN would fail a cast. */
export function zoneKey(dec: Sql, height: number): Sql {
  return sql`floor(${dec} / ${quoted(height)})`;
}

/** Wraps right ascension into [0, 360]. The inner `floor` prevents underflow in the division. */
export function longitudeKey(ra: Sql): Sql {
  return sql`(${ra} - '360' * floor(floor(${ra}) / '360'))`;
}
