-- Tests whether one region intersects or contains another.
--
-- Every boundary is made of arcs of circles. When the arcs are cut wherever they meet, they divide
-- the sky into vertices, pieces and faces. Each of those lies wholly inside or outside any region
-- that is built from the same shapes. So a few points on and beside each piece decide a test.
--
-- The type tapwell.arc is defined in 003.do.geometry.sql.

-- Returns the vector at a bearing on an arc's circle, moved `outwards` degrees away from the pole.
CREATE OR REPLACE FUNCTION tapwell.arc_point(
  arc tapwell.arc, bearing float8, outwards float8 DEFAULT 0)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  way float8[] := tapwell.mix(cosd(bearing), arc.u, sind(bearing), arc.v);
BEGIN
  RETURN tapwell.mix(cosd(arc.radius + outwards), arc.pole, sind(arc.radius + outwards), way);
END $$;

-- Returns the bearing of a vector, as seen from an arc's pole.
CREATE OR REPLACE FUNCTION tapwell.bearing(arc tapwell.arc, p float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  bearing float8 := atan2d(tapwell.dot(arc.v, p), tapwell.dot(arc.u, p));
BEGIN
  RETURN CASE WHEN bearing < 0 THEN bearing + 360 ELSE bearing END;
END $$;

-- Tests whether a vector lies on the full circle of an arc.
CREATE OR REPLACE FUNCTION tapwell.on_circle(arc tapwell.arc, p float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE
RETURN abs(tapwell.angle((arc).pole, p) - (arc).radius) <= tapwell.tolerance();

-- Returns the arcs of a formula's shapes, except polygon edges that stay clear of the circle
-- `within`.
CREATE OR REPLACE FUNCTION tapwell.arcs(formula float8[], within float8[]) RETURNS tapwell.arc[]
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

-- Returns the bearings at which `other` meets the circle of `arc`.
CREATE OR REPLACE FUNCTION tapwell.meetings(arc tapwell.arc, other tapwell.arc) RETURNS float8[]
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

  -- Apply the half-angle formula to the triangle of the two poles and a crossing. It keeps its
  -- precision for the smallest circles. Circles that almost touch are treated as touching.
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

-- Returns the least of the numbers that is greater than `floor`.
CREATE OR REPLACE FUNCTION tapwell.next_above(numbers float8[], floor float8) RETURNS float8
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

-- Cuts the arcs where other shapes meet them, and into pieces of at most 90 degrees. Where shapes
-- share a stretch of boundary, only the first shape contributes a piece.
CREATE OR REPLACE FUNCTION tapwell.pieces(arcs tapwell.arc[]) RETURNS tapwell.arc[]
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

-- Tests whether a region contains a piece (side 0), or the face just inside (-1) or outside (1) it.
-- The step to the side crosses every boundary that counts as the same as this one, and no other.
CREATE OR REPLACE FUNCTION tapwell.holds_beside(formula float8[], piece tapwell.arc, side float8)
RETURNS boolean IMMUTABLE PARALLEL SAFE RETURN tapwell.holds(formula, tapwell.direction(
  tapwell.arc_point(piece, ((piece).start + (piece).finish) / 2, side * 2 * tapwell.tolerance())));

-- Returns an arbitrary point that no query is likely to name. It represents the whole sky when no
-- arc divides the sky.
CREATE OR REPLACE FUNCTION tapwell.anywhere() RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN ARRAY[exp(5::float8), exp(3::float8)];

-- Tests whether a region contains no point at all.
CREATE OR REPLACE FUNCTION tapwell.is_empty(formula float8[]) RETURNS boolean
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

-- The next three functions decide the usual cases with plain numbers, dozens of times quicker than
-- tapwell.is_empty. Each returns NULL where boundaries come too close for it to be sure.

-- Tests whether any part of a polygon's boundary lies in a circle.
CREATE OR REPLACE FUNCTION tapwell.enters(polygon float8[], lon float8, lat float8, radius float8)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(polygon);
  sin_lat float8 := sind(lat + 1 - 1);
  cos_lat float8 := cosd(lat);
  a float8; b float8; nearest float8 := 180;
  -- These are the ends of an edge as east, north and up, seen from the circle's centre.
  x1 float8; y1 float8; z1 float8; x2 float8; y2 float8; z2 float8;
BEGIN
  FOR i IN 0..n BY 2 LOOP
    a := radians(polygon[i % n + 1] - lon + 1 - 1);
    b := radians(polygon[i % n + 2] + 1 - 1);
    x2 := cos(b) * sin(a);
    y2 := sin(b) * cos_lat - cos(b) * cos(a) * sin_lat;
    z2 := sin(b) * sin_lat + cos(b) * cos(a) * cos_lat;
    nearest := least(nearest, atan2d(sqrt(x2 * x2 + y2 * y2), z2));
    -- The edge is nearest between its ends if it leads towards the centre from both of them.
    IF i > 0 AND z2 * (x1 * x1 + y1 * y1) > z1 * (x1 * x2 + y1 * y2)
      AND z1 * (x2 * x2 + y2 * y2) > z2 * (x1 * x2 + y1 * y2) THEN
      a := abs(x1 * y2 - y1 * x2);
      b := sqrt((y1 * z2 - z1 * y2) ^ 2 + (z1 * x2 - x1 * z2) ^ 2);
      IF a + b < 1e-8 THEN RETURN NULL; END IF;
      nearest := least(nearest, atan2d(a, b));
    END IF;
    IF nearest < radius - 1e-5 THEN RETURN true; END IF;
    x1 := x2; y1 := y2; z1 := z2;
  END LOOP;
  RETURN CASE WHEN nearest > radius + 1e-5 THEN false END;
END $$;

-- Tests whether the boundaries of two polygons cross. Two edges do so if each separates the ends of
-- the other, in the order that puts both crossings of their great circles on one side of the sky.
CREATE OR REPLACE FUNCTION tapwell.crosses(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(a);
  m int := cardinality(b);
  others float8[];
  p1 float8[]; p2 float8[]; q1 float8[]; q2 float8[]; pole float8[]; other_pole float8[];
  s1 float8; s2 float8; t1 float8; t2 float8;
  crosses boolean := false;
BEGIN
  IF n * m > 40000 THEN RETURN NULL; END IF;
  FOR k IN 0..m BY 2 LOOP
    others := others || tapwell.vector(b[k % m + 1], b[k % m + 2]);
  END LOOP;
  p2 := tapwell.vector(a[n - 1], a[n]);
  FOR i IN 1..n BY 2 LOOP
    p1 := p2;
    p2 := tapwell.vector(a[i], a[i + 1]);
    pole := tapwell.cross(p1, p2);
    FOR k IN 1..cardinality(others) BY 3 LOOP
      s1 := s2;
      s2 := pole[1] * others[k] + pole[2] * others[k + 1] + pole[3] * others[k + 2];
      CONTINUE WHEN k = 1 OR least(s1, s2) > 1e-12 OR greatest(s1, s2) < -1e-12;
      q1 := others[k - 3:k - 1];
      q2 := others[k:k + 2];
      other_pole := tapwell.cross(q1, q2);
      t1 := tapwell.dot(other_pole, p1);
      t2 := tapwell.dot(other_pole, p2);
      CONTINUE WHEN least(t1, t2) > 1e-12 OR greatest(t1, t2) < -1e-12;
      IF least(abs(s1), abs(s2), abs(t1), abs(t2)) <= 1e-12 THEN
        crosses := NULL;
      ELSIF sign(s1) = sign(t2) THEN
        RETURN true;
      END IF;
    END LOOP;
  END LOOP;
  RETURN crosses;
END $$;

-- Tests whether two shapes intersect.
CREATE OR REPLACE FUNCTION tapwell.shapes_meet(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF cardinality(a) < cardinality(b) THEN RETURN tapwell.shapes_meet(b, a); END IF;
  IF cardinality(a) <= 3 THEN
    RETURN tapwell.distance(a, b) <= coalesce(a[3], 0) + coalesce(b[3], 0) + tapwell.tolerance();
  ELSIF cardinality(b) <= 3 THEN
    RETURN tapwell.enters(a, b[1], b[2], coalesce(b[3], 0)) OR tapwell.polygon_holds(a, b);
  END IF;
  RETURN tapwell.polygon_holds(b, a) OR tapwell.crosses(a, b) OR tapwell.polygon_holds(a, b);
END $$;

-- Tests whether a formula has no operator but UNION.
CREATE OR REPLACE FUNCTION tapwell.is_union(formula float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  i int := 1;
BEGIN
  WHILE formula[i] > 0 OR formula[i] = -2 LOOP
    i := i + 1 + greatest(formula[i], 0);
  END LOOP;
  RETURN i > cardinality(formula);
END $$;

-- Tests whether two regions intersect. Shapes and unions of shapes are compared pair by pair.
CREATE OR REPLACE FUNCTION tapwell.intersects(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  i int := 1;
  k int;
  meet boolean := false;
BEGIN
  IF tapwell.is_shape(a) AND tapwell.is_shape(b) THEN
    meet := tapwell.shapes_meet(a[2:], b[2:]);
  ELSIF tapwell.is_union(a) AND tapwell.is_union(b) THEN
    WHILE i <= cardinality(a) LOOP
      k := 1;
      WHILE a[i] > 0 AND k <= cardinality(b) LOOP
        IF b[k] > 0 THEN
          meet := meet OR tapwell.shapes_meet(a[i + 1:i + a[i]], b[k + 1:k + b[k]]);
          IF meet THEN RETURN true; END IF;
        END IF;
        k := k + 1 + greatest(b[k], 0);
      END LOOP;
      i := i + 1 + greatest(a[i], 0);
    END LOOP;
  ELSE
    meet := NULL;
  END IF;
  RETURN coalesce(meet, NOT tapwell.is_empty(a || b || '{-3}'));
END $$;

-- Tests whether the region b contains the region a.
CREATE OR REPLACE FUNCTION tapwell.within(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  within boolean;
BEGIN
  IF tapwell.is_circle(a) AND tapwell.is_circle(b) THEN
    RETURN least(tapwell.distance(a[2:3], b[2:3]) + a[4], 180) <= b[4] + tapwell.tolerance();
  END IF;
  IF tapwell.is_shape(a) AND tapwell.is_shape(b) THEN
    within := CASE
      -- A polygon lies in a circle if it stays clear of the rest of the sky, which is a circle too.
      WHEN a[1] > 3 AND b[1] = 3 AND b[4] < 179
        THEN NOT (tapwell.enters(a[2:], b[2] + 180, -b[3], 180 - b[4])
          OR tapwell.polygon_holds(a[2:], ARRAY[b[2] + 180, -b[3]]))
      WHEN a[1] = 3 AND b[1] > 3
        THEN tapwell.polygon_holds(b[2:], a[2:]) AND NOT tapwell.enters(b[2:], a[2], a[3], a[4])
      WHEN a[1] > 3 AND b[1] > 3
        THEN tapwell.polygon_holds(b[2:], a[2:]) AND NOT tapwell.crosses(a[2:], b[2:]) END;
    IF within IS NOT NULL THEN RETURN within; END IF;
  END IF;
  IF tapwell.is_circle(b) AND tapwell.within(tapwell.formula(tapwell.bounds(a)), b) THEN
    RETURN true;
  END IF;
  RETURN tapwell.holds(b, a[2:3]) >= tapwell.holds(a, a[2:3])
    AND tapwell.is_empty(a || b || '{-1,-3}');
END $$;
