-- Implements ADQL's mathematical functions where PostgreSQL's own behave differently. None is
-- STRICT, because that would keep the planner from inlining it. Each still returns NULL for NULL.

-- Rounds half away from zero, whereas round(float8) rounds half to even. Adding the double just
-- below one half gives the right result for 0.49999999999999994 and for the odd numbers above 2^52.
CREATE OR REPLACE FUNCTION tapwell.round(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN trunc(x + sign(x) * '0.49999999999999994'::float8);

-- Returns 0 where exp(float8) raises an underflow error, as it does in the tail of a Gaussian.
CREATE OR REPLACE FUNCTION tapwell.exp(x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN x < -745 THEN 0 ELSE exp(x) END;

-- Returns 0 where power() raises an underflow error, as it does for the flux of the placeholder
-- magnitude 999. The base must be above zero.
CREATE OR REPLACE FUNCTION tapwell.power(base float8, x float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN x * ln(base) < -745 THEN 0 ELSE power(base, x) END;

-- Returns the decimal that a double prints as. From 2^53 up, the printed form may end in invented
-- zeros, so there it returns the exact whole number: a bigint times a power of two.
CREATE OR REPLACE FUNCTION tapwell.as_decimal(x float8) RETURNS numeric
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE
  WHEN abs(x) < 2 ^ 53 OR abs(x) >= 'Infinity' THEN x::text::numeric
  WHEN abs(x) < 2 ^ 62 THEN x::int8
  ELSE (x / 2 ^ floor(ln(abs(x)) / ln(2) - 57))::int8
    * 2::numeric ^ floor(ln(abs(x)) / ln(2) - 57)::int4
END;

-- The next two functions round or truncate a float or a double as it is printed. They use binary
-- arithmetic if a change of one part in 100 * `most`, which is more than its error, makes no
-- difference. Adding 0 turns -0 into 0.
CREATE OR REPLACE FUNCTION tapwell.round_to(x anyelement, places int, most float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS $$
SELECT CASE
  WHEN abs(x) < most / 10::float8 ^ places
    AND round(x * (10::float8 ^ places * (1 + 0.01 / most)))
      = round(x * (10::float8 ^ places * (1 - 0.01 / most)))
  THEN round(x * 10::float8 ^ places) / 10::float8 ^ places + 0
  ELSE round(x::text::numeric, places)::float8 END
$$;

CREATE OR REPLACE FUNCTION tapwell.trunc_to(x anyelement, places int, most float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE AS $$
SELECT CASE
  WHEN abs(x) < most / 10::float8 ^ places
    AND trunc(x * (10::float8 ^ places * (1 + 0.01 / most)))
      = trunc(x * (10::float8 ^ places * (1 - 0.01 / most)))
  THEN trunc(x * 10::float8 ^ places) / 10::float8 ^ places + 0
  ELSE trunc(x::text::numeric, places)::float8 END
$$;

-- Returns the exact remainder of a double and a whole number.
CREATE OR REPLACE FUNCTION tapwell.remainder(x float8, y float8) RETURNS float8
LANGUAGE sql STABLE PARALLEL SAFE
RETURN CASE WHEN abs(x) < 1e15 THEN x - y * trunc(trunc(x) / y)
  ELSE mod(tapwell.as_decimal(x), tapwell.as_decimal(y))::float8 END;

-- Does what BETWEEN does, but computes x only once, which matters if x is random.
CREATE OR REPLACE FUNCTION tapwell.in_range(x anycompatible, low anycompatible, high anycompatible)
RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
AS 'SELECT x BETWEEN low AND high';

-- Implements RAND(seed) as a hash of the seed and of the number of calls so far in the transaction.
-- setseed() would outlast the query, and make RAND() repeat for the next user of the connection.
CREATE OR REPLACE FUNCTION tapwell.seeded_random(seed float8) RETURNS float8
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
