/**
 * The two keys of our sky index. PostgreSQL uses an expression index only for the very expression
 * that built it, so the index and the queries both take theirs from here. The keys use built-in
 * operators alone, which lets postgres_fdw send a condition on them to a shard. A quoted number
 * takes the type of what it meets, which spares the parser a search among the operators.
 */
import { double, sql, type Sql } from '../../sql.js';

/** The number of the declination zone. It stays a double, so that NaN cannot fail a cast. */
export function zoneKey(dec: Sql, height: number): Sql {
  return sql`floor(${dec} / ${double(height)})`;
}

/** Right ascension brought into [0, 360]. The inner `floor` keeps the quotient from underflow. */
export function longitudeKey(ra: Sql): Sql {
  return sql`(${ra} - '360' * floor(floor(${ra}) / '360'))`;
}
