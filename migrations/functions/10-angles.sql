-- Checks angles and measures distances on the sphere. All angles are in degrees.
--
-- The one-line functions are not STRICT, so that PostgreSQL inlines them. src/region/ does for
-- literals what the geometry files here do for values that only the database knows.

-- Returns how near to a boundary a position must be to count as lying on it.
CREATE OR REPLACE FUNCTION tapwell.tolerance() RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN 1e-11;

-- Raises an error from inside an expression. Its low cost lets the functions that call it be
-- inlined.
CREATE OR REPLACE FUNCTION tapwell.refuse(message text, value float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
  RAISE invalid_parameter_value USING MESSAGE = format(message, value);
END $$;

-- The next three functions check a number. They return NULL for NaN, which is how VOTable writes a
-- missing number.
CREATE OR REPLACE FUNCTION tapwell.longitude(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN x BETWEEN 0 AND 360 THEN x
  WHEN abs(x) < 'Infinity' THEN x - 360 * floor(floor(x) / 360)
  WHEN x <> 'NaN' THEN tapwell.refuse('The longitude %s is not a finite number', x) END;

CREATE OR REPLACE FUNCTION tapwell.latitude(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(x) <= 90 THEN x
  WHEN x <> 'NaN' THEN tapwell.refuse('The latitude %s is outside -90 to 90 degrees', x) END;

CREATE OR REPLACE FUNCTION tapwell.radius(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN x BETWEEN 0 AND 180 THEN x
  WHEN x <> 'NaN' THEN tapwell.refuse('The radius %s is outside 0 to 180 degrees', x) END;

-- PostgreSQL raises an error on underflow, so an angle too small to be squared is first flushed to
-- 0.
CREATE OR REPLACE FUNCTION tapwell.haversine(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN sind((x + 1e-100 - 1e-100) / 2) ^ 2;

-- Returns the distance between two positions. It uses the haversines of both the distance and its
-- supplement, which keeps full precision at every size.
CREATE OR REPLACE FUNCTION tapwell.distance(lon1 float8, lat1 float8, lon2 float8, lat2 float8)
RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat1) <= 90 AND abs(lat2) <= 90 AND abs(lon1 - lon2) < 'Infinity' THEN 2 * atan2d(
    sqrt(tapwell.haversine(lat1 - lat2) + cosd(lat1) * cosd(lat2) * tapwell.haversine(lon1 - lon2)),
    sqrt(tapwell.haversine(lat1 + lat2)
      + cosd(lat1) * cosd(lat2) * tapwell.haversine(lon1 - lon2 - 180)))
  ELSE tapwell.latitude(lat1) + tapwell.latitude(lat2) + tapwell.longitude(lon1 - lon2) END;

-- Returns the same distance to within 1e-12 degrees, twice as fast if one position is a constant.
-- The law of cosines is precise enough if the latitudes alone show that the distance is between 3 and
-- 177 degrees. Adding 1e-100 avoids an underflow.
CREATE OR REPLACE FUNCTION tapwell.distance_from(lon1 float8, lat1 float8, lon2 float8, lat2 float8)
RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(abs(lat1) - abs(lat2)) > 3
    AND abs(lat1) <= 90 AND abs(lat2) <= 90 AND abs(lon1 - lon2) < 'Infinity'
  THEN acosd(sind(lat1 + 1e-100) * sind(lat2 + 1e-100) + cosd(lat1) * cosd(lat2) * cosd(lon1 - lon2))
  ELSE tapwell.distance(lon1, lat1, lon2, lat2) END;

-- The next two functions adjust the limit that a distance is compared with, so that a distance
-- within the tolerance of the limit counts as equal to it.
CREATE OR REPLACE FUNCTION tapwell.just_above(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN nullif(x, 'NaN') + tapwell.tolerance();

CREATE OR REPLACE FUNCTION tapwell.just_below(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN nullif(x, 'NaN') - least(tapwell.tolerance(), abs(x) * 0.75);

-- Returns the distance between two points, or between the centres of two circles.
CREATE OR REPLACE FUNCTION tapwell.distance(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN tapwell.distance(a[1], a[2], b[1], b[2]);
END $$;
