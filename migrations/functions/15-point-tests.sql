-- Tests whether a point lies in a polygon or a region.

-- Tests whether a polygon contains a point.
--
-- The triangles from the point's antipode to each edge add up to the polygon's area if the point is
-- outside, and to the rest of the sky if it is inside. So the point is on the smaller side exactly
-- when they cover over half of the sky, whatever the winding. Each atan2 is half of one triangle.
-- This runs for every candidate row, and it takes half as long with plain numbers as with arrays.
CREATE OR REPLACE FUNCTION tapwell.polygon_holds(polygon float8[], point float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
DECLARE
  n int := cardinality(polygon);
  sin_lat float8 := sind(point[2] + 1 - 1);
  cos_lat float8 := cosd(point[2]);
  lon float8; lat float8; inward float8;
  -- These are the vectors from the point to the ends of an edge, as east, north and up.
  x1 float8; y1 float8; z1 float8; x2 float8; y2 float8; z2 float8;
  across float8; along float8;
  total float8 := 0;
BEGIN
  FOR i IN 0..n BY 2 LOOP
    lon := radians(polygon[i % n + 1] - point[1] + 1 - 1);
    lat := radians(polygon[i % n + 2] + 1 - 1);
    inward := cos(lat) * cos(lon);
    x2 := cos(lat) * sin(lon);
    y2 := sin(lat) * cos_lat - inward * sin_lat;
    z2 := sin(lat) * sin_lat + inward * cos_lat - 1;
    IF x2 * x2 + y2 * y2 + z2 * z2 <= radians(tapwell.tolerance()) ^ 2 THEN RETURN true; END IF;
    IF i > 0 THEN
      across := x1 * y2 - y1 * x2;
      along := x1 * x2 + y1 * y2 + z1 * z2;
      IF along < 0 AND abs(across) < 1e-12 AND abs(across) <= radians(tapwell.tolerance())
        * tapwell.norm(tapwell.cross(ARRAY[x1, y1, z1 + 1], ARRAY[x2, y2, z2 + 1])) THEN
        RETURN true;
      END IF;
      total := total + atan2(across, along);
    END IF;
    x1 := x2; y1 := y2; z1 := z2;
  END LOOP;
  RETURN abs(total) > pi();
END $$;

-- Tests whether a region contains a point.
CREATE OR REPLACE FUNCTION tapwell.holds(formula float8[], point float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
DECLARE
  i int := 1;
  code int;
  stack boolean[];
  top int := 0;
BEGIN
  IF formula[1] > 3 AND tapwell.is_shape(formula) THEN
    RETURN tapwell.polygon_holds(formula[2:], point);
  END IF;
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    top := top + CASE WHEN code > 0 THEN 1 WHEN code = -1 THEN 0 ELSE -1 END;
    stack[top] := CASE
      WHEN code = -1 THEN NOT stack[top]
      WHEN code = -2 THEN stack[top] OR stack[top + 1]
      WHEN code = -3 THEN stack[top] AND stack[top + 1]
      WHEN code > 3 THEN tapwell.polygon_holds(formula[i + 1:i + code], point)
      ELSE tapwell.distance(point, formula[i + 1:i + 2])
        <= CASE code WHEN 3 THEN formula[i + 3] ELSE 0 END + tapwell.tolerance() END;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  RETURN stack[1];
END $$;
