/**
 * The two keys of our sky index. PostgreSQL uses an expression index only for the very expression
 * that built it, so the index and the queries both take theirs from here. The keys use built-in
 * operators alone, which lets postgres_fdw send a condition on them to a shard.
 */
import { type Sql, sql, text } from '../base/sql.js';

/** A number beside a double. Quoted, it takes that type with no search for a cast or an operator. */
export function quoted(number: number): Sql {
  return text(String(number));
}

/** The number of the declination zone. It stays a double, so that NaN cannot fail a cast. */
export function zoneKey(dec: Sql, height: number): Sql {
  return sql`floor(${dec} / ${quoted(height)})`;
}

/** Right ascension brought into [0, 360]. The inner `floor` keeps the quotient from underflow. */
export function longitudeKey(ra: Sql): Sql {
  return sql`(${ra} - '360' * floor(floor(${ra}) / '360'))`;
}
