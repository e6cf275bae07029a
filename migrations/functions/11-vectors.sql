-- Computes with directions as vectors. A vector is an array of x, y and z.

-- Returns the unit vector of a position. Adding and subtracting 1 flushes to 0 an angle whose
-- products would underflow.
CREATE OR REPLACE FUNCTION tapwell.vector(lon float8, lat float8) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[cosd(lat) * cosd(lon), cosd(lat) * sind(lon + 1 - 1), sind(lat + 1 - 1)];

CREATE OR REPLACE FUNCTION tapwell.dot(a float8[], b float8[]) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN a[1] * b[1] + a[2] * b[2] + a[3] * b[3];

CREATE OR REPLACE FUNCTION tapwell.cross(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1]];

CREATE OR REPLACE FUNCTION tapwell.minus(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN ARRAY[a[1] - b[1], a[2] - b[2], a[3] - b[3]];

-- Returns the linear combination p a + q b.
CREATE OR REPLACE FUNCTION tapwell.mix(p float8, a float8[], q float8, b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3]];

CREATE OR REPLACE FUNCTION tapwell.norm(a float8[]) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN sqrt(tapwell.dot(a, a));

CREATE OR REPLACE FUNCTION tapwell.unit(a float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  size float8 := tapwell.norm(a);
BEGIN
  RETURN ARRAY[a[1] / size, a[2] / size, a[3] / size];
END $$;

CREATE OR REPLACE FUNCTION tapwell.angle(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN 2 * atan2d(
    tapwell.norm(tapwell.minus(a, b)), tapwell.norm(ARRAY[a[1] + b[1], a[2] + b[2], a[3] + b[3]]));
END $$;

-- Returns the longitude and latitude of a vector of any length.
CREATE OR REPLACE FUNCTION tapwell.direction(a float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN ARRAY[
    tapwell.longitude(atan2d(a[2], a[1])), atan2d(a[3], sqrt(a[1] * a[1] + a[2] * a[2]))];
END $$;

-- Returns the pole of the edge from a to b. Taking the difference first keeps the precision for a
-- short edge.
CREATE OR REPLACE FUNCTION tapwell.edge_pole(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN tapwell.unit(tapwell.cross(a, tapwell.minus(b, a)));

-- Tests whether p, a point on the great circle through a and b, lies between them.
CREATE OR REPLACE FUNCTION tapwell.spans(a float8[], b float8[], p float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN tapwell.dot(tapwell.minus(a, p), tapwell.minus(b, p)) <= 0;
