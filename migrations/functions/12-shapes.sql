-- Builds and checks points, circles and polygons. A shape is DALI's flat array of degrees: 2
-- numbers are a point, 3 are a circle, and 6 or more are a polygon.

-- Returns a polygon's vertices as the rows of a matrix, leaving out any that repeats the one
-- before.
CREATE OR REPLACE FUNCTION tapwell.ring(polygon float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(polygon);
  previous float8[] := tapwell.vector(polygon[n - 1], polygon[n]);
  vertex float8[];
  ring float8[] := '{}';
BEGIN
  FOR i IN 1..n BY 2 LOOP
    vertex := tapwell.vector(polygon[i], polygon[i + 1]);
    IF tapwell.norm(tapwell.minus(vertex, previous)) > radians(tapwell.tolerance()) THEN
      ring := ring || ARRAY[vertex];
    END IF;
    previous := vertex;
  END LOOP;
  RETURN ring;
END $$;

-- Returns vertex i of a ring of n vertices. It counts from 0 and wraps round.
CREATE OR REPLACE FUNCTION tapwell.vertex(ring float8[], n int, i int) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[ring[i % n + 1][1], ring[i % n + 1][2], ring[i % n + 1][3]];

-- Returns the reason why a ring is not a valid polygon, or NULL if it is valid.
CREATE OR REPLACE FUNCTION tapwell.flaw(ring float8[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(ring) / 3;
  a float8[]; b float8[]; pole float8[]; last_pole float8[];
  vertex float8[]; previous float8[]; crossing float8[];
  side float8; previous_side float8;
  turning float8 := 0;
BEGIN
  IF n < 3 THEN RETURN 'has fewer than three distinct vertices'; END IF;
  FOR i IN 0..n LOOP
    a := tapwell.vertex(ring, n, i);
    b := tapwell.vertex(ring, n, i + 1);
    IF tapwell.dot(a, b) < 0 AND tapwell.angle(a, b) >= 180 - tapwell.tolerance() THEN
      RETURN 'has an edge between opposite points of the sky';
    END IF;
    pole := tapwell.edge_pole(a, b);
    IF i > 0 THEN
      turning := turning
        + atan2(tapwell.dot(a, tapwell.cross(last_pole, pole)), tapwell.dot(last_pole, pole));
    END IF;
    EXIT WHEN i = n;
    last_pole := pole;

    -- Follow the rest of the ring, watching for where it reaches this edge's great circle.
    previous_side := 0;
    FOR k IN i + 2..i + n - 1 LOOP
      vertex := tapwell.vertex(ring, n, k);
      side := tapwell.dot(pole, vertex);
      IF abs(side) <= radians(tapwell.tolerance()) THEN
        IF tapwell.spans(a, b, vertex) THEN RETURN 'crosses or touches itself'; END IF;
        side := 0;
      ELSIF side * previous_side < 0 THEN
        previous := tapwell.vertex(ring, n, k - 1);
        crossing := tapwell.unit(tapwell.mix(abs(side), previous, abs(previous_side), vertex));
        IF tapwell.spans(a, b, crossing) THEN RETURN 'crosses or touches itself'; END IF;
      END IF;
      previous_side := side;
    END LOOP;
  END LOOP;
  RETURN CASE WHEN abs(turning) < 1e-9 THEN 'halves the sky, so it has no smaller side' END;
END $$;

-- Tests whether the vertices, seen from the first one, come in order and within 180 degrees. Such a
-- polygon is always valid. This accepts a convex polygon in one pass, whereas tapwell.flaw needs
-- one pass for each edge.
CREATE OR REPLACE FUNCTION tapwell.is_fan(polygon float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(polygon);
  lon float8; lat float8; winding float8;
  -- These are the offsets east and north of the first vertex, for the second vertex, the previous
  -- vertex and the current one.
  x0 float8; y0 float8; x1 float8; y1 float8; x float8; y float8;
BEGIN
  IF polygon[n - 1] = polygon[1] AND polygon[n] = polygon[2] THEN n := n - 2; END IF;
  FOR i IN 3..n BY 2 LOOP
    lon := polygon[i] - polygon[1] + 1 - 1;
    lat := polygon[i + 1] + 1 - 1;
    x := cosd(lat) * sind(lon);
    y := sind(lat) * cosd(polygon[2]) - cosd(lat) * cosd(lon) * sind(polygon[2] + 1 - 1);
    IF i = 3 THEN
      x0 := x; y0 := y;
    ELSE
      winding := coalesce(winding, sign(x0 * y - y0 * x));
      IF least(winding * (x0 * y - y0 * x), winding * (x1 * y - y1 * x)) < 1e-12 THEN
        RETURN false;
      END IF;
    END IF;
    x1 := x; y1 := y;
  END LOOP;
  RETURN n >= 6;
END $$;

-- Raises an error that quotes the start of the value at fault, so that its row can be found.
CREATE OR REPLACE FUNCTION tapwell.refuse_value(reason text, value text) RETURNS void
LANGUAGE plpgsql PARALLEL SAFE AS $$
BEGIN
  RAISE '%, in the value `%`', reason,
    CASE WHEN length(value) > 300 THEN left(value, 300) || '...' ELSE value END
    USING ERRCODE = '22023';
END $$;

-- Checks the numbers of a point, circle or polygon, and wraps its longitudes. Returns NULL if a
-- number is missing. An error quotes `source`, or the numbers if that is empty. The checks are made
-- here because a parallel query cannot catch the error of another function to add to it.
CREATE OR REPLACE FUNCTION tapwell.checked_shape(kind text, numbers float8[], source text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(numbers);
  shape float8[];
  flaw text;
BEGIN
  IF n = 0 OR array_position(numbers, NULL) IS NOT NULL OR 'NaN' = ANY (numbers) THEN
    RETURN NULL;
  ELSIF kind = 'point' AND n = 2 AND abs(numbers[1]) < 'Infinity' AND abs(numbers[2]) <= 90 THEN
    RETURN ARRAY[tapwell.longitude(numbers[1]), numbers[2]];
  ELSIF NOT (kind = 'point' AND n = 2 OR kind = 'circle' AND n = 3
      OR kind = 'polygon' AND n >= 6 AND n % 2 = 0) THEN
    flaw := format('A %s cannot be made of %s numbers', kind, n);
  ELSIF n > 10000 THEN
    flaw := format('A polygon may have at most 5000 vertices, not %s', n / 2);
  ELSE
    FOR i IN 1..n - 1 BY 2 LOOP
      IF abs(numbers[i]) = 'Infinity' OR abs(numbers[i + 1]) > 90 THEN
        flaw := CASE WHEN abs(numbers[i]) = 'Infinity'
          THEN format('The longitude %s is not a finite number', numbers[i])
          ELSE format('The latitude %s is outside -90 to 90 degrees', numbers[i + 1]) END;
        EXIT;
      END IF;
      shape[i] := tapwell.longitude(numbers[i]);
      shape[i + 1] := numbers[i + 1];
    END LOOP;
  END IF;

  IF flaw IS NULL AND n = 3 THEN
    IF numbers[3] BETWEEN 0 AND 180 THEN RETURN shape || numbers[3]; END IF;
    flaw := format('The radius %s is outside 0 to 180 degrees', numbers[3]);
  ELSIF flaw IS NULL AND NOT tapwell.is_fan(shape) THEN
    flaw := 'The polygon ' || tapwell.flaw(tapwell.ring(shape));
  END IF;
  IF flaw IS NULL THEN RETURN shape; END IF;
  PERFORM tapwell.refuse_value(flaw, coalesce(nullif(source, ''), array_to_string(numbers, ' ')));
END $$;

CREATE OR REPLACE FUNCTION tapwell.shape(kind text, numbers float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN tapwell.checked_shape(kind, numbers, '');

-- Prepares a point to be joined into a polygon. The operator `||` would silently skip a NULL point.
CREATE OR REPLACE FUNCTION tapwell.or_missing(point float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN coalesce(point, '{NULL,NULL}');

-- Returns the four corners of ADQL's BOX.
CREATE OR REPLACE FUNCTION tapwell.box(centre float8[], width float8, height float8)
RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  middle float8[] := tapwell.vector(centre[1], centre[2]);
  east float8[] := tapwell.vector(centre[1] + 90, 0);
  north float8[] := tapwell.cross(middle, east);
  size float8;
  signs int[];
  corner float8[];
  corners float8[];
BEGIN
  IF 'NaN' IN (width, height) THEN RETURN NULL; END IF;
  FOREACH size IN ARRAY ARRAY[width, height] LOOP
    IF size <= tapwell.tolerance() OR size >= 180 THEN
      RAISE 'A box''s width and height must be above 0 and below 180 degrees, not %', size
        USING ERRCODE = '22023';
    END IF;
  END LOOP;
  width := tand(width / 2);
  height := tand(height / 2);
  FOREACH signs SLICE 1 IN ARRAY '{{-1,-1},{-1,1},{1,1},{1,-1}}'::int[] LOOP
    corner := tapwell.mix(signs[1] * width, east, signs[2] * height, north);
    corners := corners || tapwell.direction(tapwell.mix(1, middle, 1, corner));
  END LOOP;
  RETURN corners;
END $$;

-- pgSphere stores radians and prints 15 digits of them. Rounding restores the original degrees.
CREATE OR REPLACE FUNCTION tapwell.from_radians(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN round(degrees(x) * 1e12) / 1e12;

-- Parses the text form of an spoint, scircle or spoly.
CREATE OR REPLACE FUNCTION tapwell.from_pgsphere(printed text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shape float8[] := string_to_array(translate(printed, '{}<>() ', ''), ',');
BEGIN
  FOR i IN 1..cardinality(shape) LOOP
    shape[i] := tapwell.from_radians(shape[i]);
  END LOOP;
  RETURN shape;
END $$;
