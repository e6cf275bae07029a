-- Spherical geometry in plain PostgreSQL. src/translate/geometry/ writes the calls.
--
--   angle    degrees
--   shape    DALI's flat array: 2 numbers are a point, 3 a circle, 6 or more a polygon
--   vector   an array of x, y and z
--   formula  a region as one array, in postfix order: a shape is its length and then its numbers,
--            and -1, -2 and -3 are NOT, UNION and INTERSECTION of what comes before
--
-- The one-line functions are not STRICT, so that PostgreSQL inlines them. src/region/ does for
-- literals what this file does for values that only the database knows.

-- Angles ------------------------------------------------------------------------------------------

-- A position this near to a boundary is on it.
CREATE FUNCTION tapwell.tolerance() RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN 1e-11;

-- The low cost lets the functions that call it be inlined.
CREATE FUNCTION tapwell.refuse(message text, value float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1 AS $$
BEGIN
  RAISE invalid_parameter_value USING MESSAGE = format(message, value);
END $$;

-- These three check a number. NaN, which is how VOTable writes a missing one, becomes NULL.
CREATE FUNCTION tapwell.longitude(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN x BETWEEN 0 AND 360 THEN x
  WHEN abs(x) < 'Infinity' THEN x - 360 * floor(floor(x) / 360)
  WHEN x <> 'NaN' THEN tapwell.refuse('The longitude %s is not a finite number', x) END;

CREATE FUNCTION tapwell.latitude(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(x) <= 90 THEN x
  WHEN x <> 'NaN' THEN tapwell.refuse('The latitude %s is outside -90 to 90 degrees', x) END;

CREATE FUNCTION tapwell.radius(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN x BETWEEN 0 AND 180 THEN x
  WHEN x <> 'NaN' THEN tapwell.refuse('The radius %s is outside 0 to 180 degrees', x) END;

-- PostgreSQL fails on underflow, so an angle too small to be squared is first flushed to 0.
CREATE FUNCTION tapwell.haversine(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN sind((x + 1e-100 - 1e-100) / 2) ^ 2;

-- From the haversines of the distance and of its supplement, which is exact at every size.
CREATE FUNCTION tapwell.distance(lon1 float8, lat1 float8, lon2 float8, lat2 float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat1) <= 90 AND abs(lat2) <= 90 AND abs(lon1 - lon2) < 'Infinity' THEN 2 * atan2d(
    sqrt(tapwell.haversine(lat1 - lat2) + cosd(lat1) * cosd(lat2) * tapwell.haversine(lon1 - lon2)),
    sqrt(tapwell.haversine(lat1 + lat2)
      + cosd(lat1) * cosd(lat2) * tapwell.haversine(lon1 - lon2 - 180)))
  ELSE tapwell.latitude(lat1) + tapwell.latitude(lat2) + tapwell.longitude(lon1 - lon2) END;

-- The limits that a distance is compared with, for one within the tolerance to count as equal.
CREATE FUNCTION tapwell.just_above(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN nullif(x, 'NaN') + tapwell.tolerance();

CREATE FUNCTION tapwell.just_below(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN nullif(x, 'NaN') - least(tapwell.tolerance(), abs(x) * 0.75);

-- Between two points, or the centres of circles.
CREATE FUNCTION tapwell.distance(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN tapwell.distance(a[1], a[2], b[1], b[2]);
END $$;

-- Vectors -----------------------------------------------------------------------------------------

-- Adding and taking away 1 flushes an angle whose products would underflow.
CREATE FUNCTION tapwell.vector(lon float8, lat float8) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[cosd(lat) * cosd(lon), cosd(lat) * sind(lon + 1 - 1), sind(lat + 1 - 1)];

CREATE FUNCTION tapwell.dot(a float8[], b float8[]) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN a[1] * b[1] + a[2] * b[2] + a[3] * b[3];

CREATE FUNCTION tapwell.cross(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1]];

CREATE FUNCTION tapwell.minus(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN ARRAY[a[1] - b[1], a[2] - b[2], a[3] - b[3]];

-- p a + q b
CREATE FUNCTION tapwell.mix(p float8, a float8[], q float8, b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3]];

CREATE FUNCTION tapwell.norm(a float8[]) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN sqrt(tapwell.dot(a, a));

CREATE FUNCTION tapwell.unit(a float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  size float8 := tapwell.norm(a);
BEGIN
  RETURN ARRAY[a[1] / size, a[2] / size, a[3] / size];
END $$;

CREATE FUNCTION tapwell.angle(a float8[], b float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN 2 * atan2d(
    tapwell.norm(tapwell.minus(a, b)), tapwell.norm(ARRAY[a[1] + b[1], a[2] + b[2], a[3] + b[3]]));
END $$;

-- The point towards which a vector of any length points.
CREATE FUNCTION tapwell.direction(a float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN ARRAY[
    tapwell.longitude(atan2d(a[2], a[1])), atan2d(a[3], sqrt(a[1] * a[1] + a[2] * a[2]))];
END $$;

-- The pole of the edge from a to b. The difference keeps the digits of a short edge.
CREATE FUNCTION tapwell.edge_pole(a float8[], b float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN tapwell.unit(tapwell.cross(a, tapwell.minus(b, a)));

-- Whether a point of the great circle through a and b lies between them.
CREATE FUNCTION tapwell.spans(a float8[], b float8[], p float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN tapwell.dot(tapwell.minus(a, p), tapwell.minus(b, p)) <= 0;

-- Making shapes -----------------------------------------------------------------------------------

-- A polygon's vertices as rows of a matrix, without those that repeat the one before.
CREATE FUNCTION tapwell.ring(polygon float8[]) RETURNS float8[]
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

-- Counted from 0, and round the ring.
CREATE FUNCTION tapwell.vertex(ring float8[], n int, i int) RETURNS float8[]
IMMUTABLE PARALLEL SAFE
RETURN ARRAY[ring[i % n + 1][1], ring[i % n + 1][2], ring[i % n + 1][3]];

-- Why a ring bounds no polygon, or NULL if it bounds one.
CREATE FUNCTION tapwell.flaw(ring float8[]) RETURNS text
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

-- Whether the vertices, seen from the first, come in order and within half a turn. Such a polygon
-- has no flaw. A convex one passes in one round, where the search for a flaw takes one an edge.
CREATE FUNCTION tapwell.is_fan(polygon float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(polygon);
  lon float8; lat float8; winding float8;
  -- East and north of the first vertex: the second one, the previous one and this one.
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

-- Checks the numbers of a point, circle or polygon, and wraps its longitudes. A shape that lacks
-- a number is NULL.
CREATE FUNCTION tapwell.shape(kind text, numbers float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(numbers);
  shape float8[];
  flaw text;
BEGIN
  IF n = 0 OR array_position(numbers, NULL) IS NOT NULL OR 'NaN' = ANY (numbers) THEN
    RETURN NULL;
  ELSIF kind = 'point' AND n = 2 THEN
    RETURN ARRAY[tapwell.longitude(numbers[1]), tapwell.latitude(numbers[2])];
  ELSIF kind = 'circle' AND n = 3 THEN
    RETURN ARRAY[
      tapwell.longitude(numbers[1]), tapwell.latitude(numbers[2]), tapwell.radius(numbers[3])];
  ELSIF kind <> 'polygon' OR n < 6 OR n % 2 = 1 THEN
    RAISE 'A % cannot be made of % numbers', kind, n USING ERRCODE = '22023';
  ELSIF n > 10000 THEN
    RAISE 'A polygon may have at most 5000 vertices, not %', n / 2 USING ERRCODE = '22023';
  END IF;
  FOR i IN 1..n BY 2 LOOP
    shape[i] := tapwell.longitude(numbers[i]);
    shape[i + 1] := tapwell.latitude(numbers[i + 1]);
  END LOOP;
  IF tapwell.is_fan(shape) THEN RETURN shape; END IF;
  flaw := tapwell.flaw(tapwell.ring(shape));
  IF flaw IS NOT NULL THEN RAISE 'The polygon %', flaw USING ERRCODE = '22023'; END IF;
  RETURN shape;
END $$;

-- Joins points into a polygon; `||` would pass over a NULL one.
CREATE FUNCTION tapwell.or_missing(point float8[]) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN coalesce(point, '{NULL,NULL}');

CREATE FUNCTION tapwell.box(centre float8[], width float8, height float8) RETURNS float8[]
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

-- pgSphere holds radians, and prints 15 digits of them. Rounding restores the degrees that went in.
CREATE FUNCTION tapwell.from_radians(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN round(degrees(x) * 1e12) / 1e12;

CREATE FUNCTION tapwell.from_pgsphere(printed text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  shape float8[] := string_to_array(translate(printed, '{}<>() ', ''), ',');
BEGIN
  FOR i IN 1..cardinality(shape) LOOP
    shape[i] := tapwell.from_radians(shape[i]);
  END LOOP;
  RETURN shape;
END $$;

-- Frames ------------------------------------------------------------------------------------------

-- The frame that a word of STC-S names, if it names one.
CREATE FUNCTION tapwell.frame_named(word text) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN word IN ('ICRS', 'FK5', 'FK4', 'GALACTIC', 'ECLIPTIC', 'SUPER_GALACTIC') THEN word
  WHEN word IN ('J2000', 'EQ_FK5') THEN 'FK5'
  WHEN word IN ('B1950', 'EQ_FK4') THEN 'FK4'
  WHEN word = 'GALACTIC_II' THEN 'GALACTIC'
  WHEN word = 'ECL_FK5' THEN 'ECLIPTIC'
  WHEN word = 'SUPERGALACTIC' THEN 'SUPER_GALACTIC' END;

-- A frame's origin and north pole in ICRS, as in src/region/frames.ts.
CREATE FUNCTION tapwell.frame_axes(frame text) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN frame IN ('ICRS', 'EQUATORIAL') THEN '{0, 0, 0, 90}'::float8[]
  WHEN frame = 'FK5'
    THEN '{359.9999936388889, -2.527777777777777e-6, 294.5739688877504, 89.99999392167888}'
  WHEN frame = 'FK4'
    THEN '{0.6406663239240816, 0.27839903874841676, 180.32142321724749, 89.72159663975366}'
  WHEN frame = 'GALACTIC'
    THEN '{266.4049882865447, -28.93617776179147, 192.85947789477606, 27.128252414968028}'
  WHEN frame = 'ECLIPTIC'
    THEN '{359.9999959443933, 4.615870597715376e-6, 269.9999852977778, 66.56071866138889}'
  WHEN frame = 'SUPER_GALACTIC'
    THEN '{42.31010922077177, 59.528349977701275, 283.754086500365, 15.708930814681558}' END;

-- A frame that is NULL agrees with every other, and EQUATORIAL with every equatorial one.
CREATE FUNCTION tapwell.convert(shape float8[], source text, target text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  s float8[]; sx float8[]; sy float8[]; sz float8[];
  t float8[]; tx float8[]; ty float8[]; tz float8[];
  v float8[];
BEGIN
  IF shape IS NULL OR (source = target) IS NOT FALSE
    OR source = 'EQUATORIAL' AND target ~ '^(ICRS|FK)'
    OR target = 'EQUATORIAL' AND source ~ '^(ICRS|FK)' THEN
    RETURN shape;
  END IF;
  s := tapwell.frame_axes(source);
  t := tapwell.frame_axes(target);
  IF s IS NULL OR t IS NULL THEN
    RAISE 'Coordinates cannot be converted from the frame % to %', source, target
      USING ERRCODE = '22023';
  END IF;
  sx := tapwell.vector(s[1], s[2]); sz := tapwell.vector(s[3], s[4]); sy := tapwell.cross(sz, sx);
  tx := tapwell.vector(t[1], t[2]); tz := tapwell.vector(t[3], t[4]); ty := tapwell.cross(tz, tx);
  FOR i IN 1..cardinality(shape) - 1 BY 2 LOOP
    v := tapwell.vector(shape[i], shape[i + 1]);
    v := tapwell.mix(1, tapwell.mix(v[1], sx, v[2], sy), v[3], sz);
    shape[i:i + 1] :=
      tapwell.direction(ARRAY[tapwell.dot(tx, v), tapwell.dot(ty, v), tapwell.dot(tz, v)]);
  END LOOP;
  RETURN shape;
END $$;

-- Reading regions ---------------------------------------------------------------------------------

CREATE FUNCTION tapwell.formula(shape float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN cardinality(shape)::float8 || shape;
END $$;

CREATE FUNCTION tapwell.is_shape(formula float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN formula[1] + 1 = cardinality(formula);

CREATE FUNCTION tapwell.is_circle(formula float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN formula[1] = 3 AND tapwell.is_shape(formula);

-- Braces and commas are passed over, so that an array cast to text reads as DALI. So is the usual
-- equinox after a frame.
CREATE FUNCTION tapwell.words(region text) RETURNS text[]
IMMUTABLE PARALLEL SAFE RETURN array_remove(string_to_array(
  regexp_replace(
    replace(replace(translate(upper(region), E'{},\t\r\n', '      '), '(', ' ( '), ')', ' ) '),
    '(?:(ICRS|FK5|ECLIPTIC) +J2000|(FK4) +B1950)(?:\.0*)? ', '\1\2 ', 'g'),
  ' '), '');

CREATE FUNCTION tapwell.stated_frame(region text) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN (
  SELECT frame
  FROM unnest(tapwell.words(region)) WITH ORDINALITY AS w(word, place),
    tapwell.frame_named(word) AS frame
  WHERE frame IS NOT NULL ORDER BY place LIMIT 1);

CREATE FUNCTION tapwell.coordsys(region text, assumed text) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN coalesce(tapwell.stated_frame(region), assumed);

-- A shape as STC-S. A system that is NULL states nothing.
CREATE FUNCTION tapwell.in_system(kind text, coordinate_system text, shape float8[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF coordinate_system ~ '(^|[^[:alnum:]_.])[-+.0-9]' THEN
    RAISE '`%` is no coordinate system', left(coordinate_system, 40) USING ERRCODE = '22023';
  END IF;
  RETURN concat_ws(' ', kind, coordinate_system, '') || array_to_string(shape, ' ');
END $$;

-- The formula of one shape of STC-S or DALI; the keyword is NULL for bare numbers.
CREATE FUNCTION tapwell.read_shape(keyword text, x float8[], source text, target text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(x);
  kind text := CASE keyword WHEN 'POSITION' THEN 'point' ELSE lower(keyword) END;
  formula float8[];
BEGIN
  IF kind = 'range' AND n = 4 THEN
    -- A band of latitude is where two polar caps meet; two hemispheres bound the longitudes.
    formula :=
      tapwell.read_shape('CIRCLE', ARRAY[0, 90, 90 - tapwell.latitude(x[3])], source, target)
      || tapwell.read_shape('CIRCLE', ARRAY[0, -90, 90 + tapwell.latitude(x[4])], source, target)
      || '{-3}';
    IF x[2] - x[1] >= 360 THEN RETURN formula; END IF;
    RETURN formula || tapwell.read_shape('CIRCLE', ARRAY[x[1] + 90, 0, 90], source, target)
      || tapwell.read_shape('CIRCLE', ARRAY[x[2] - 90, 0, 90], source, target)
      || ARRAY[CASE WHEN tapwell.longitude(x[2] - x[1]) <= 180 THEN -3 ELSE -2 END, -3]::float8[];
  ELSIF kind = 'box' AND n = 4 THEN
    x := tapwell.box(tapwell.shape('point', x[1:2]), x[3], x[4]);
  ELSE
    kind := coalesce(kind, CASE n WHEN 2 THEN 'point' WHEN 3 THEN 'circle' ELSE 'polygon' END);
    x := tapwell.shape(kind, x);
  END IF;
  RETURN tapwell.formula(tapwell.convert(x, source, target));
END $$;

CREATE FUNCTION tapwell.refuse_word(word text, expected text) RETURNS void
LANGUAGE plpgsql PARALLEL SAFE AS $$
BEGIN
  RAISE 'The region % where % should be',
    coalesce('has `' || left(word, 40) || '`', 'ends'), expected USING ERRCODE = '22023';
END $$;

-- Reads the region that starts at words[place], and leaves place after it.
CREATE FUNCTION tapwell.read_part(
  words text[], frame text, target text, depth int, INOUT place int, OUT formula float8[])
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  keyword text;
  start int;
  operands int := 0;
  part record;
BEGIN
  IF depth > 32 THEN RAISE 'The region is nested over 32 deep' USING ERRCODE = '22023'; END IF;
  IF words[place] IN ('POSITION', 'POINT', 'CIRCLE', 'BOX', 'POLYGON', 'RANGE', 'UNION',
      'INTERSECTION', 'NOT') THEN
    keyword := words[place];
    place := place + 1;
    IF tapwell.frame_named(words[place]) IS NOT NULL
      OR words[place] IN ('UNKNOWN', 'UNKNOWNFRAME') THEN
      frame := coalesce(tapwell.frame_named(words[place]), frame);
      place := place + 1;
    END IF;
    IF words[place] IN ('BARYCENTER', 'GEOCENTER', 'HELIOCENTER', 'LSR', 'TOPOCENTER',
        'RELOCATABLE', 'UNKNOWNREFPOS') THEN
      place := place + 1;
    END IF;
    IF words[place] = 'SPHERICAL2' THEN place := place + 1; END IF;
  ELSIF depth > 0 THEN
    PERFORM tapwell.refuse_word(words[place], 'a shape');
  END IF;

  IF keyword IN ('UNION', 'INTERSECTION', 'NOT') THEN
    IF words[place] IS DISTINCT FROM '(' THEN
      PERFORM tapwell.refuse_word(words[place], '`(`');
    END IF;
    place := place + 1;
    LOOP
      part := tapwell.read_part(words, frame, target, depth + 1, place);
      place := part.place;
      operands := operands + 1;
      formula := formula || part.formula;
      IF keyword = 'NOT' OR operands > 1 THEN
        formula := formula
          || CASE keyword WHEN 'NOT' THEN -1 WHEN 'UNION' THEN -2 ELSE -3 END::float8;
      END IF;
      EXIT WHEN keyword = 'NOT' OR operands > 1 AND words[place] = ')';
    END LOOP;
    IF words[place] IS DISTINCT FROM ')' THEN
      PERFORM tapwell.refuse_word(words[place], '`)`');
    END IF;
    place := place + 1;
  ELSE
    -- The cast refuses whatever only starts like a number.
    start := place;
    WHILE strpos('0123456789+-.', left(words[place], 1)) > 0 AND strpos(words[place], 'N') = 0 LOOP
      place := place + 1;
    END LOOP;
    IF place = start THEN
      PERFORM tapwell.refuse_word(
        words[place], CASE WHEN keyword IS NULL THEN 'a shape' ELSE 'a number' END);
    END IF;
    formula := tapwell.read_shape(keyword, words[start:place - 1]::float8[], frame, target);
  END IF;
END $$;

-- The formula of DALI or STC-S text; blank text is NULL. What states no frame is taken to be in
-- `assumed`, and everything is converted to `target`, or else to the first frame that is stated.
CREATE FUNCTION tapwell.read_region(region text, assumed text, target text) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1000 AS $$
DECLARE
  words text[] := tapwell.words(region);
  whole record;
BEGIN
  IF coalesce(cardinality(words), 0) = 0 THEN RETURN NULL; END IF;
  IF cardinality(words) > 30000 THEN
    RAISE 'A region may hold at most 30000 words and numbers' USING ERRCODE = '22023';
  END IF;
  IF target IS NULL AND '(' = ANY (words) THEN target := tapwell.stated_frame(region); END IF;
  whole := tapwell.read_part(words, assumed, target, 0, 1);
  IF whole.place <= cardinality(words) THEN
    PERFORM tapwell.refuse_word(words[whole.place], 'its end');
  END IF;
  RETURN whole.formula;
END $$;

-- Checks text, and gives it as DALI where that loses neither a frame nor a part.
CREATE FUNCTION tapwell.region(region text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
  formula float8[] := tapwell.read_region(region, NULL, NULL);
BEGIN
  RETURN CASE WHEN NOT tapwell.is_shape(formula) OR tapwell.stated_frame(region) IS NOT NULL
    THEN region ELSE array_to_string(formula[2:], ' ') END;
END $$;

-- The one shape that a formula must be.
CREATE FUNCTION tapwell.only_shape(kind text, formula float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  actual text := CASE WHEN NOT tapwell.is_shape(formula) THEN 'compound region'
    WHEN formula[1] = 2 THEN 'point' WHEN formula[1] = 3 THEN 'circle' ELSE 'polygon' END;
BEGIN
  IF actual <> kind THEN
    RAISE 'A % is needed here, but the region is a %', kind, actual USING ERRCODE = '22023';
  END IF;
  RETURN formula[2:];
END $$;

-- Points in shapes --------------------------------------------------------------------------------

-- The triangles from the point's antipode to each edge add up to the polygon's area if the point is
-- outside, and to the rest of the sky if it is inside. So the point is on the smaller side just
-- when they cover over half of the sky, whatever the winding. Each atan2 is half of one triangle.
-- This runs for every candidate row, and on plain numbers it takes half the time of arrays.
CREATE FUNCTION tapwell.polygon_holds(polygon float8[], point float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $$
DECLARE
  n int := cardinality(polygon);
  sin_lat float8 := sind(point[2] + 1 - 1);
  cos_lat float8 := cosd(point[2]);
  lon float8; lat float8; inward float8;
  -- From the point to the ends of an edge: east, north and up.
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

CREATE FUNCTION tapwell.holds(formula float8[], point float8[]) RETURNS boolean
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

-- Bounds, for indexes -----------------------------------------------------------------------------

-- A circle that holds a polygon. Only one under a hemisphere holds the edges with the vertices.
CREATE FUNCTION tapwell.polygon_bounds(polygon float8[]) RETURNS float8[]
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

-- A circle that holds a region. Its radius is negative where the region is plainly empty.
CREATE FUNCTION tapwell.bounds(formula float8[]) RETURNS float8[]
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

CREATE FUNCTION tapwell.widen(circle float8[], extra float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN circle[1:2] || (circle[3] + extra);
END $$;

-- False only for an unchecked circle or polygon that is well clear of a band of latitude. No vertex
-- is further from the first than their differences of longitude and latitude together.
CREATE FUNCTION tapwell.may_reach(shape float8[], south float8, north float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  reach float8 := CASE cardinality(shape) WHEN 3 THEN abs(shape[3]) ELSE 0 END;
BEGIN
  FOR i IN 3..cardinality(shape) - 1 BY 2 LOOP
    reach := greatest(reach, abs(shape[i] - shape[1]) + abs(shape[i + 1] - shape[2]));
  END LOOP;
  RETURN reach >= 90 OR shape[2] BETWEEN south - reach AND north + reach OR abs(shape[2]) > 90;
END $$;

-- The same for text that is plainly one circle or polygon, in ICRS or in no frame.
CREATE FUNCTION tapwell.may_reach(region text, south float8, north float8) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN CASE WHEN region ~* '^((circle|polygon) (icrs )?)?-?[0-9][0-9.]*( -?[0-9][0-9.]*)+$'
    THEN tapwell.may_reach(
      string_to_array(ltrim(region, 'CEGILNOPRSYcegilnoprsy '), ' ')::float8[], south, north)
    ELSE true END;
END $$;

-- The zones of our sky index that a circle reaches. Its radius includes a margin for rounding.
CREATE FUNCTION tapwell.zones(circle float8[], height float8) RETURNS float8[]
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

-- The least (side -1) or greatest (side 1) longitude of a circle. One that reaches a pole or
-- longitude 0 gets them all, which keeps the search to one range. Such circles are as rare as they
-- are narrow, so over the sky this at most doubles the rows that are read.
CREATE FUNCTION tapwell.longitude_limit(circle float8[], side float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  lon float8 := tapwell.longitude(circle[1]);
  reach float8 := CASE WHEN abs(circle[2]) + abs(circle[3]) < 90
    THEN asind(least(sind(abs(circle[3])) / cosd(circle[2]), 1)) END;
BEGIN
  RETURN CASE WHEN lon > reach AND lon + reach < 360 THEN lon + side * reach
    ELSE 180 + side * 180 END;
END $$;

-- Regions against regions -------------------------------------------------------------------------
--
-- Every boundary is made of arcs of circles. Cut wherever they meet, the arcs divide the sky into
-- vertices, pieces and faces, each wholly in or out of any region built from the same shapes. So a
-- few points on and beside each piece decide a test, and the pieces that have the region on one
-- side only give its area and centroid.

CREATE TYPE tapwell.arc AS (
  -- Where the arc's shape starts in the formula.
  shape int,
  -- The arc runs anticlockwise round the pole, at a radius of at most 90.
  pole float8[],
  radius float8,
  -- At right angles to the pole, towards the bearings 0 and 90.
  u float8[],
  v float8[],
  -- Bearings.
  start float8,
  finish float8
);

CREATE FUNCTION tapwell.arc_point(arc tapwell.arc, bearing float8, outwards float8 DEFAULT 0)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  way float8[] := tapwell.mix(cosd(bearing), arc.u, sind(bearing), arc.v);
BEGIN
  RETURN tapwell.mix(cosd(arc.radius + outwards), arc.pole, sind(arc.radius + outwards), way);
END $$;

CREATE FUNCTION tapwell.bearing(arc tapwell.arc, p float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bearing float8 := atan2d(tapwell.dot(arc.v, p), tapwell.dot(arc.u, p));
BEGIN
  RETURN CASE WHEN bearing < 0 THEN bearing + 360 ELSE bearing END;
END $$;

-- Whether a vector lies on the whole circle of an arc.
CREATE FUNCTION tapwell.on_circle(arc tapwell.arc, p float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE
RETURN abs(tapwell.angle((arc).pole, p) - (arc).radius) <= tapwell.tolerance();

-- The arcs of a formula's shapes, less the polygon edges that stay clear of the circle `within`.
CREATE FUNCTION tapwell.arcs(formula float8[], within float8[]) RETURNS tapwell.arc[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  centre float8[] := tapwell.vector(within[1], within[2]);
  i int := 1;
  code int;
  n int;
  ring float8[]; a float8[]; b float8[]; pole float8[];
  radius float8; length float8;
  arcs tapwell.arc[] := '{}';
BEGIN
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    IF code = 3 THEN
      radius := least(formula[i + 3], 180 - formula[i + 3]);
      pole := tapwell.vector(formula[i + 1], formula[i + 2]);
      IF formula[i + 3] > 90 THEN pole := tapwell.minus('{0,0,0}', pole); END IF;
      a := tapwell.vector(formula[i + 1] + 90, 0);
      IF radius > tapwell.tolerance() THEN
        arcs := arcs || ROW(i, pole, radius, a, tapwell.cross(pole, a), 0, 360)::tapwell.arc;
      END IF;
    ELSIF code > 3 THEN
      ring := tapwell.ring(formula[i + 1:i + code]);
      n := cardinality(ring) / 3;
      FOR k IN 0..n - 1 LOOP
        a := tapwell.vertex(ring, n, k);
        b := tapwell.vertex(ring, n, k + 1);
        length := tapwell.angle(a, b);
        CONTINUE WHEN tapwell.angle(a, centre) > within[3] + length + 1e-6;
        pole := tapwell.edge_pole(a, b);
        arcs := arcs || ROW(i, pole, 90, a, tapwell.cross(pole, a), 0, length)::tapwell.arc;
      END LOOP;
    END IF;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  RETURN arcs;
END $$;

-- The bearings at which `other` meets the circle of `arc`.
CREATE FUNCTION tapwell.meetings(arc tapwell.arc, other tapwell.arc) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  apart float8 := tapwell.angle(arc.pole, other.pole);
  s float8 := (arc.radius + other.radius + apart) / 2;
  gaps float8[] := ARRAY[s - arc.radius, s - apart, s - other.radius, 180 - s];
  p float8[];
  spread float8;
  bearing float8;
  meetings float8[] := '{}';
BEGIN
  IF -tapwell.tolerance() > ANY (gaps) THEN RETURN meetings; END IF;
  p := tapwell.arc_point(other, 0);
  IF tapwell.on_circle(arc, p) THEN meetings := ARRAY[tapwell.bearing(arc, p)]; END IF;

  -- The half-angle formula in the triangle of the two poles and a crossing, which holds its
  -- precision for the smallest circles. Circles that all but touch are made to touch.
  FOR i IN 1..4 LOOP
    gaps[i] := CASE WHEN gaps[i] > tapwell.tolerance() THEN sind(gaps[i]) ELSE 0 END;
  END LOOP;
  spread := 2 * atan2d(sqrt(gaps[1] * gaps[2]), sqrt(gaps[3] * gaps[4]));
  bearing := tapwell.bearing(arc, other.pole);
  FOREACH bearing IN ARRAY ARRAY[bearing - spread, bearing + spread] LOOP
    IF tapwell.bearing(other, tapwell.arc_point(arc, bearing)) <= other.finish THEN
      meetings := meetings || tapwell.longitude(bearing);
    END IF;
  END LOOP;
  RETURN meetings;
END $$;

CREATE FUNCTION tapwell.next_above(numbers float8[], floor float8) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  x float8;
  best float8;
BEGIN
  FOREACH x IN ARRAY numbers LOOP
    IF x > floor THEN best := least(best, x); END IF;
  END LOOP;
  RETURN best;
END $$;

-- The arcs, cut where other shapes meet them and into quarters at most. Where shapes share a
-- stretch of boundary, only the first gives a piece.
CREATE FUNCTION tapwell.pieces(arcs tapwell.arc[]) RETURNS tapwell.arc[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  arc tapwell.arc; other tapwell.arc; piece tapwell.arc;
  others tapwell.arc[];
  cuts float8[]; middle float8[];
  pieces tapwell.arc[] := '{}';
BEGIN
  FOREACH arc IN ARRAY arcs LOOP
    IF arc.shape IS DISTINCT FROM piece.shape THEN
      others := ARRAY(SELECT a FROM unnest(arcs) AS a WHERE a.shape <> arc.shape);
    END IF;
    cuts := ARRAY[90, 180, 270, arc.finish];
    FOREACH other IN ARRAY others LOOP
      cuts := cuts || tapwell.meetings(arc, other);
    END LOOP;

    piece := arc;
    piece.finish := 0;
    <<cutting>>
    WHILE piece.finish < arc.finish LOOP
      piece.start := piece.finish;
      piece.finish := tapwell.next_above(cuts, piece.start);
      middle := tapwell.arc_point(arc, (piece.start + piece.finish) / 2);
      FOREACH other IN ARRAY others LOOP
        EXIT WHEN other.shape > arc.shape;
        CONTINUE cutting
          WHEN tapwell.on_circle(other, middle) AND tapwell.bearing(other, middle) <= other.finish;
      END LOOP;
      pieces := pieces || piece;
    END LOOP;
  END LOOP;
  RETURN pieces;
END $$;

-- Whether a region holds a piece (side 0), or the face inside (-1) or outside (1) it.
-- The step clears every boundary that counts as the same as this one, and no other.
CREATE FUNCTION tapwell.holds_beside(formula float8[], piece tapwell.arc, side float8)
RETURNS boolean IMMUTABLE PARALLEL SAFE RETURN tapwell.holds(formula, tapwell.direction(
  tapwell.arc_point(piece, ((piece).start + (piece).finish) / 2, side * 2 * tapwell.tolerance())));

-- A point that no one would name, to stand for a sky that no arc divides.
CREATE FUNCTION tapwell.anywhere() RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN ARRAY[exp(5::float8), exp(3::float8)];

CREATE FUNCTION tapwell.is_empty(formula float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  within float8[] := tapwell.bounds(formula);
  i int := 1;
  piece tapwell.arc;
BEGIN
  IF within[3] < 0 THEN RETURN true; END IF;
  -- Points have no arcs, and the first position of a shape often settles the matter at once.
  WHILE i <= cardinality(formula) LOOP
    IF formula[i] > 0 AND tapwell.holds(formula, formula[i + 1:i + 2]) THEN RETURN false; END IF;
    i := i + 1 + greatest(formula[i], 0);
  END LOOP;
  FOREACH piece IN ARRAY tapwell.pieces(tapwell.arcs(formula, within)) LOOP
    IF tapwell.holds_beside(formula, piece, 0)
      OR tapwell.holds_beside(formula, piece, -1)
      OR tapwell.holds_beside(formula, piece, 1)
      OR tapwell.holds(formula, tapwell.direction(tapwell.arc_point(piece, piece.start))) THEN
      RETURN false;
    END IF;
  END LOOP;
  RETURN within[3] < 180 OR NOT tapwell.holds(formula, tapwell.anywhere());
END $$;

CREATE FUNCTION tapwell.intersects(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
BEGIN
  IF tapwell.is_circle(a) AND tapwell.is_circle(b) THEN
    RETURN tapwell.distance(a[2:3], b[2:3]) <= a[4] + b[4] + tapwell.tolerance();
  END IF;
  RETURN NOT tapwell.is_empty(a || b || '{-3}');
END $$;

CREATE FUNCTION tapwell.within(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
BEGIN
  IF tapwell.is_circle(a) AND tapwell.is_circle(b) THEN
    RETURN least(tapwell.distance(a[2:3], b[2:3]) + a[4], 180) <= b[4] + tapwell.tolerance();
  END IF;
  IF tapwell.is_circle(b) AND tapwell.within(tapwell.formula(tapwell.bounds(a)), b) THEN
    RETURN true;
  END IF;
  RETURN tapwell.holds(b, a[2:3]) >= tapwell.holds(a, a[2:3])
    AND tapwell.is_empty(a || b || '{-1,-3}');
END $$;

-- Area and centroid -------------------------------------------------------------------------------
--
-- A measure is the integral of the position vector over a figure, and then its area in steradians.
-- Both are negative for a figure that is gone round clockwise.

CREATE FUNCTION tapwell.add_measure(total float8[], sign float8, part float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN tapwell.mix(1, total, sign, part) || (total[4] + sign * part[4]);
END $$;

-- Half of an edge's length times its pole; round a closed figure these add up to the integral.
CREATE FUNCTION tapwell.edge_moment(a float8[], b float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  normal float8[] := tapwell.cross(a, tapwell.minus(b, a));
  factor float8 := coalesce(radians(tapwell.angle(a, b)) / 2 / nullif(tapwell.norm(normal), 0), 0);
BEGIN
  RETURN tapwell.mix(factor, normal, 0, normal);
END $$;

CREATE FUNCTION tapwell.triangle_measure(a float8[], b float8[], c float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  ab float8[] := tapwell.minus(b, a);
  ac float8[] := tapwell.minus(c, a);
  area float8 := 2 * atan2(
    tapwell.dot(a, tapwell.cross(ab, ac)),
    1 + tapwell.dot(a, b) + tapwell.dot(b, c) + tapwell.dot(c, a));
  total float8[];
BEGIN
  -- The edges of a small triangle cancel to rounding noise, but it is as good as flat.
  IF tapwell.norm(ab) + tapwell.norm(ac) < 1e-4 THEN
    total := tapwell.mix(1, ab, 1, ac);
    RETURN tapwell.mix(area, a, area / 3, total) || area;
  END IF;
  ab := tapwell.edge_moment(a, b);
  ac := tapwell.edge_moment(c, a);
  total := tapwell.edge_moment(b, c);
  RETURN tapwell.mix(1, total, 1, tapwell.mix(1, ab, 1, ac)) || area;
END $$;

-- The triangle from the apex to a piece's ends, and the segment between that chord and the piece.
CREATE FUNCTION tapwell.piece_measure(apex float8[], piece tapwell.arc) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  a float8[] := tapwell.arc_point(piece, piece.start);
  b float8[] := tapwell.arc_point(piece, piece.finish);
  total float8[] := tapwell.triangle_measure(apex, a, b);
  r float8 := radians(piece.radius);
  sweep float8 := radians(piece.finish - piece.start);
  way float8[]; along float8; sideways float8;
BEGIN
  IF piece.radius = 90 THEN RETURN total; END IF;
  way := tapwell.arc_point(piece, (piece.start + piece.finish) / 2, 90 - piece.radius);
  along := sweep * sin(r) ^ 2 / 2;
  sideways := sin(sweep / 2) * CASE WHEN r < 1e-3 THEN 2 * r ^ 3 / 3 ELSE r - sin(r) * cos(r) END;
  total := tapwell.add_measure(
    total, 1, tapwell.mix(along, piece.pole, sideways, way) || 2 * sweep * sin(r / 2) ^ 2);
  RETURN tapwell.add_measure(total, -1, tapwell.triangle_measure(piece.pole, a, b));
END $$;

CREATE FUNCTION tapwell.measure(formula float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  compound boolean := NOT tapwell.is_shape(formula);
  piece tapwell.arc;
  sign int := 1;
  apex float8[];
  total float8[] := '{0,0,0,0}';
BEGIN
  FOREACH piece IN ARRAY tapwell.pieces(tapwell.arcs(formula, '{0,0,180}')) LOOP
    IF compound THEN
      sign := tapwell.holds_beside(formula, piece, -1)::int
        - tapwell.holds_beside(formula, piece, 1)::int;
      CONTINUE WHEN sign = 0;
    END IF;
    -- Near the figure, to keep digits, but at no round fraction, lest a vertex be its antipode.
    apex := coalesce(
      apex, tapwell.arc_point(piece, piece.start + (piece.finish - piece.start) / pi()));
    total := tapwell.add_measure(total, sign, tapwell.piece_measure(apex, piece));
  END LOOP;
  IF apex IS NULL THEN
    RETURN ARRAY[0, 0, 0, 4 * pi() * tapwell.holds(formula, tapwell.anywhere())::int];
  END IF;

  -- The triangles give the area but for whole skies. A lone polygon may wind either way.
  total[4] := total[4] - 4 * pi() * round(total[4] / (4 * pi()));
  RETURN CASE WHEN total[4] >= 0 THEN total
    WHEN compound THEN total[1:3] || (total[4] + 4 * pi())
    ELSE tapwell.add_measure('{0,0,0,0}', -1, total) END;
END $$;

-- In square degrees.
CREATE FUNCTION tapwell.area(formula float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
BEGIN
  RETURN degrees(degrees(CASE WHEN tapwell.is_circle(formula)
    THEN 4 * pi() * tapwell.haversine(formula[4]) ELSE (tapwell.measure(formula))[4] END));
END $$;

CREATE FUNCTION tapwell.centroid(formula float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  measure float8[];
  centre float8[];
BEGIN
  IF formula[1] <= 3 AND tapwell.is_shape(formula) THEN RETURN formula[2:3]; END IF;
  measure := tapwell.measure(formula);
  IF tapwell.norm(measure) <= 1e-9 * least(measure[4], 4 * pi() - measure[4]) THEN
    RAISE 'The region has no centroid: it has no area, or is balanced round the sky'
      USING ERRCODE = '22023';
  END IF;
  centre := tapwell.direction(measure);
  -- Rounding must not move a centre at longitude 0 to the other end of the range.
  IF centre[1] > 360 - 1e-9 THEN centre[1] := 0; END IF;
  RETURN centre;
END $$;
