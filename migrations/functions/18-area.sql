-- Computes the area and the centroid of a region, from the pieces of its boundary that have the
-- region on one side only (see 17-region-tests.sql).
--
-- A measure is an array of four numbers: the integral of the position vector over a figure, and
-- then the figure's area in steradians. Both are negative if the boundary runs clockwise.

CREATE OR REPLACE FUNCTION tapwell.add_measure(total float8[], sign float8, part float8[])
RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN tapwell.mix(1, total, sign, part) || (total[4] + sign * part[4]);
END $$;

-- Returns half of an edge's length times its pole. Round a closed figure, these add up to the
-- integral of the position vector.
CREATE OR REPLACE FUNCTION tapwell.edge_moment(a float8[], b float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  normal float8[] := tapwell.cross(a, tapwell.minus(b, a));
  factor float8 := coalesce(radians(tapwell.angle(a, b)) / 2 / nullif(tapwell.norm(normal), 0), 0);
BEGIN
  RETURN tapwell.mix(factor, normal, 0, normal);
END $$;

CREATE OR REPLACE FUNCTION tapwell.triangle_measure(a float8[], b float8[], c float8[])
RETURNS float8[]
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

-- Measures the triangle from the apex to a piece's ends, plus the segment between that chord and
-- the piece.
CREATE OR REPLACE FUNCTION tapwell.piece_measure(apex float8[], piece tapwell.arc) RETURNS float8[]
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

CREATE OR REPLACE FUNCTION tapwell.measure(formula float8[]) RETURNS float8[]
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
    -- The apex is near the figure, for precision. It is not at a round fraction of the piece,
    -- because a vertex might then be its antipode.
    apex := coalesce(
      apex, tapwell.arc_point(piece, piece.start + (piece.finish - piece.start) / pi()));
    total := tapwell.add_measure(total, sign, tapwell.piece_measure(apex, piece));
  END LOOP;
  IF apex IS NULL THEN
    RETURN ARRAY[0, 0, 0, 4 * pi() * tapwell.holds(formula, tapwell.anywhere())::int];
  END IF;

  -- The triangles give the area up to a multiple of the whole sky. A single polygon may wind
  -- either way.
  total[4] := total[4] - 4 * pi() * round(total[4] / (4 * pi()));
  RETURN CASE WHEN total[4] >= 0 THEN total
    WHEN compound THEN total[1:3] || (total[4] + 4 * pi())
    ELSE tapwell.add_measure('{0,0,0,0}', -1, total) END;
END $$;

-- Returns the area in square degrees.
CREATE OR REPLACE FUNCTION tapwell.area(formula float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
BEGIN
  RETURN degrees(degrees(CASE WHEN tapwell.is_circle(formula)
    THEN 4 * pi() * tapwell.haversine(formula[4]) ELSE (tapwell.measure(formula))[4] END));
END $$;

CREATE OR REPLACE FUNCTION tapwell.centroid(formula float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  measure float8[];
  centre float8[];
BEGIN
  IF formula[1] <= 3 AND tapwell.is_shape(formula) THEN RETURN formula[2:3]; END IF;
  measure := tapwell.measure(formula);
  IF tapwell.norm(measure) <= 1e-9 * least(measure[4], 4 * pi() - measure[4]) THEN
    -- Only the formula is known here, so the error quotes the numbers of its first shape.
    PERFORM tapwell.refuse_value(
      'The region has no centroid: it has no area, or is balanced round the sky',
      array_to_string(formula[2:formula[1] + 1], ' ')
        || CASE WHEN tapwell.is_shape(formula) THEN '' ELSE ' ...' END);
  END IF;
  centre := tapwell.direction(measure);
  -- Rounding must not move a centre at longitude 0 to the other end of the range.
  IF centre[1] > 360 - 1e-9 THEN centre[1] := 0; END IF;
  RETURN centre;
END $$;
