-- ADQL's mathematics, where PostgreSQL's differs. None is STRICT, which would keep the planner
-- from inlining it; each gives NULL for NULL all the same.

-- Half away from zero; round(float8) goes half to even. Adding the double just below one half
-- leaves 0.49999999999999994 and the odd numbers above 2^52 as they should be.
CREATE FUNCTION tapwell.round(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN trunc(x + sign(x) * '0.49999999999999994'::float8);

-- exp(float8) fails where its result is too small for a double, as in the tail of a Gaussian.
CREATE FUNCTION tapwell.exp(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN x < -745 THEN 0 ELSE exp(x) END;

-- So does power(), as for the flux of the stand-in magnitude 999. The base must be above zero.
CREATE FUNCTION tapwell.power(base float8, x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN x * ln(base) < -745 THEN 0 ELSE power(base, x) END;

-- The decimal that a double prints as. From 2^53 up that may end in made-up zeros, so there it is
-- the exact whole number: a bigint times a power of two.
CREATE FUNCTION tapwell.as_decimal(x float8) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
  WHEN abs(x) < 2 ^ 53 OR abs(x) >= 'Infinity' THEN x::text::numeric
  WHEN abs(x) < 2 ^ 62 THEN x::int8
  ELSE (x / 2 ^ floor(ln(abs(x)) / ln(2) - 57))::int8
    * 2::numeric ^ floor(ln(abs(x)) / ln(2) - 57)::int4
END;

-- BETWEEN that computes x only once, which matters if x is random.
CREATE FUNCTION tapwell.in_range(x anycompatible, low anycompatible, high anycompatible)
RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
AS 'SELECT x BETWEEN low AND high';

-- RAND(seed): a hash of the seed and of how often this was called in the transaction. setseed()
-- would outlast the query, and make RAND() repeat for whoever next has the connection.
CREATE FUNCTION tapwell.seeded_random(seed float8) RETURNS float8
LANGUAGE sql VOLATILE PARALLEL UNSAFE
RETURN (
  hashint8extended(
    set_config(
      'tapwell.random_calls',
      (coalesce(nullif(current_setting('tapwell.random_calls', true), ''), '0')::int8 + 1)::text,
      true
    )::int8,
    hashfloat8extended(seed, 1)
  ) & 9007199254740991
) / 9007199254740992::float8;
