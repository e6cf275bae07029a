-- Computes simple areas that contain a region, so that an index or a cheap test can rule rows out.

-- Returns a circle that contains a polygon. A circle that contains the vertices is sure to contain
-- the edges only if it is smaller than a hemisphere, so a larger one becomes the whole sky.
CREATE OR REPLACE FUNCTION tapwell.polygon_bounds(polygon float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  vertex float8[];
  total float8[] := '{0,0,0}';
  centre float8[];
  radius float8 := 0;
BEGIN
  FOR i IN 1..cardinality(polygon) BY 2 LOOP
    vertex := tapwell.vector(polygon[i], polygon[i + 1]);
    total := tapwell.mix(1, total, 1, vertex);
  END LOOP;
  centre := tapwell.direction(total);
  FOR i IN 1..cardinality(polygon) BY 2 LOOP
    radius := greatest(radius, tapwell.distance(centre, polygon[i:i + 1]));
  END LOOP;
  RETURN centre || CASE WHEN radius < 89.999 THEN radius ELSE 180 END;
END $$;

-- Returns a circle that contains a region. Its radius is negative if the region is obviously empty.
CREATE OR REPLACE FUNCTION tapwell.bounds(formula float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  i int := 1;
  code int;
  stack float8[] := '{}';
  a float8[]; b float8[];
BEGIN
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    a := stack[1:3];
    b := stack[4:6];
    stack := CASE
      WHEN code = 2 THEN formula[i + 1:i + 2] || '{0}' || stack
      WHEN code = 3 THEN formula[i + 1:i + 3] || stack
      WHEN code > 3 THEN tapwell.polygon_bounds(formula[i + 1:i + code]) || stack
      WHEN code = -1 THEN '{0,0,180}' || stack[4:]
      WHEN code = -2
        THEN b[1:2] || least(greatest(b[3], tapwell.distance(a, b) + a[3]), 180) || stack[7:]
      WHEN tapwell.distance(a, b) > a[3] + b[3] + 1e-6 THEN '{0,0,-1}' || stack[7:]
      WHEN a[3] < b[3] THEN a || stack[7:]
      ELSE b || stack[7:] END;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  RETURN stack;
END $$;

CREATE OR REPLACE FUNCTION tapwell.widen(circle float8[], extra float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN circle[1:2] || (circle[3] + extra);
END $$;

-- Returns false only if an unchecked circle or polygon is well clear of a band of latitude. No
-- vertex is further from the first one than the sum of their differences in longitude and latitude.
CREATE OR REPLACE FUNCTION tapwell.may_reach(shape float8[], south float8, north float8)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  reach float8 := CASE cardinality(shape) WHEN 3 THEN abs(shape[3]) ELSE 0 END;
BEGIN
  FOR i IN 3..cardinality(shape) - 1 BY 2 LOOP
    reach := greatest(reach, abs(shape[i] - shape[1]) + abs(shape[i + 1] - shape[2]));
  END LOOP;
  RETURN reach >= 90 OR shape[2] BETWEEN south - reach AND north + reach OR abs(shape[2]) > 90;
END $$;

-- Does the same for text that is simply one circle or polygon, in ICRS or in no frame.
CREATE OR REPLACE FUNCTION tapwell.may_reach(region text, south float8, north float8)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN CASE WHEN region ~* '^((circle|polygon) (icrs )?)?-?[0-9][0-9.]*( -?[0-9][0-9.]*)+$'
    THEN tapwell.may_reach(
      string_to_array(ltrim(region, 'CEGILNOPRSYcegilnoprsy '), ' ')::float8[], south, north)
    ELSE true END;
END $$;

-- Returns the zones of the sky index that a circle reaches. The radius must already include a
-- margin for rounding.
CREATE OR REPLACE FUNCTION tapwell.zones(circle float8[], height float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  lat float8 := tapwell.latitude(circle[2]);
  zones float8[];
BEGIN
  IF lat IS NULL OR (circle[3] BETWEEN 0 AND 'Infinity') IS NOT TRUE THEN RETURN NULL; END IF;
  FOR zone IN floor(greatest(lat - circle[3], -90) / height)
    ..floor(least(lat + circle[3], 90) / height) LOOP
    zones := zones || zone::float8;
  END LOOP;
  RETURN zones;
END $$;

-- Returns the least (side -1) or greatest (side 1) longitude of a circle. A circle that reaches a
-- pole or longitude 0 gets all longitudes, which keeps the search to one range. The narrower the
-- circles are, the rarer that is, so over the whole sky it at most doubles the rows that are read.
CREATE OR REPLACE FUNCTION tapwell.longitude_limit(circle float8[], side float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  lon float8 := tapwell.longitude(circle[1]);
  reach float8 := CASE WHEN abs(circle[2]) + abs(circle[3]) < 90
    THEN asind(least(sind(abs(circle[3])) / cosd(circle[2]), 1)) END;
BEGIN
  RETURN CASE WHEN lon > reach AND lon + reach < 360 THEN lon + side * reach
    ELSE 180 + side * 180 END;
END $$;
