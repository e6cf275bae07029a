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

CREATE OR REPLACE FUNCTION tapwell.intersects(a float8[], b float8[]) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
BEGIN
  IF tapwell.is_circle(a) AND tapwell.is_circle(b) THEN
    RETURN tapwell.distance(a[2:3], b[2:3]) <= a[4] + b[4] + tapwell.tolerance();
  END IF;
  RETURN NOT tapwell.is_empty(a || b || '{-3}');
END $$;

-- Tests whether the region b contains the region a.
CREATE OR REPLACE FUNCTION tapwell.within(a float8[], b float8[]) RETURNS boolean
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
