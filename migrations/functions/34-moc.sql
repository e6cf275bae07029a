-- Computes with spatial MOCs (MOC 2.0). Queries hold a MOC as its ASCII text. Here it is an
-- int8multirange of HEALPix cells of order 29, so that PostgreSQL's own operators compare two MOCs
-- and look a cell up in one. src/region/moc.ts parses and prints literals by the same rules.

-- Returns the cells of order 29 in the cells `first` to `last` of an order.
CREATE OR REPLACE FUNCTION tapwell.cell_range(hpx_order int, first bigint, last bigint)
RETURNS int8range IMMUTABLE PARALLEL SAFE
RETURN int8range(first << (58 - 2 * hpx_order), (last + 1) << (58 - 2 * hpx_order));

-- Parses a MOC. Returns NULL for blank text.
CREATE OR REPLACE FUNCTION tapwell.read_moc(moc text) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 2000 AS $$
DECLARE
  word text;
  hpx_order int;
  first numeric; last numeric;
  flaw text;
  ranges int8range[] := '{}';
BEGIN
  IF octet_length(moc) > 10000000 THEN
    PERFORM tapwell.refuse_value('A MOC may have at most 10000000 characters', moc);
  END IF;
  FOREACH word IN ARRAY string_to_array(
    translate(regexp_replace(moc, '^[ \t\r\n]*s', ''), E',\t\r\n', '    '), ' ') LOOP
    CONTINUE WHEN word = '';
    IF word !~ '^([0-9]{1,9}/)?([0-9]{1,19}(-[0-9]{1,19})?)?$'
      OR hpx_order IS NULL AND strpos(word, '/') = 0 THEN
      flaw := format('The MOC has `%s` where %s should be', left(word, 40),
        CASE WHEN hpx_order IS NULL THEN 'an order and a slash' ELSE 'a cell or an order' END);
    ELSIF strpos(word, '/') > 0 THEN
      hpx_order := split_part(word, '/', 1);
      word := split_part(word, '/', 2);
      IF hpx_order > 29 THEN flaw := format('The HEALPix order %s is outside 0 to 29', hpx_order); END IF;
    END IF;
    EXIT WHEN flaw IS NOT NULL;
    CONTINUE WHEN word = '';
    first := split_part(word, '-', 1);
    last := split_part(word, '-', -1);
    flaw := CASE
      WHEN first > last THEN format('The MOC''s range %s runs backwards', word)
      WHEN last >= 12::bigint << (2 * hpx_order)
        THEN format('There is no HEALPix cell %s at order %s', last, hpx_order) END;
    EXIT WHEN flaw IS NOT NULL;
    ranges := array_append(ranges, tapwell.cell_range(hpx_order, first::bigint, last::bigint));
  END LOOP;
  IF flaw IS NOT NULL THEN PERFORM tapwell.refuse_value(flaw, moc); END IF;
  RETURN CASE WHEN hpx_order IS NOT NULL THEN int8multirange(VARIADIC ranges) END;
END $$;

-- Prints a MOC in its canonical form. No cell may be finer than `hpx_order`. At each order, a range
-- has the cells that it holds whole, less those that its cells of the order above take.
CREATE OR REPLACE FUNCTION tapwell.write_moc(hpx_order bigint, moc int8multirange) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN (
  SELECT string_agg(level || '/' || coalesce(cells, ''), ' ' ORDER BY level)
  FROM generate_series(0, hpx_order::int) AS level, LATERAL (
    SELECT string_agg(concat_ws('-', lower(run), nullif(upper(run) - 1, lower(run))), ' ' ORDER BY run)
    FROM unnest(moc) AS part,
      LATERAL (SELECT ((lower(part) - 1) >> (58 - 2 * level)) + 1, upper(part) >> (58 - 2 * level))
        AS whole (low, high),
      unnest(int8multirange(int8range(low, greatest(low, high))) - CASE
        WHEN level = 0 THEN '{}'
        ELSE int8multirange(int8range((low + 3) & -4, greatest((low + 3) & -4, high & -4))) END) AS run
    WHERE low < high) AS runs (cells)
  WHERE cells IS NOT NULL OR level = hpx_order);

-- Checks a MOC's text, and returns its canonical form.
CREATE OR REPLACE FUNCTION tapwell.canonical_moc(moc text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 5000 AS $$
DECLARE
  ranges int8multirange := tapwell.read_moc(moc);
BEGIN
  RETURN tapwell.write_moc(
    (SELECT max(stated[1]::int) FROM regexp_matches(moc, '([0-9]+)/', 'g') AS stated), ranges);
END $$;

-- Returns the cells of an order that a MOC reaches into.
CREATE OR REPLACE FUNCTION tapwell.cover(hpx_order bigint, moc int8multirange)
RETURNS int8multirange LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
  side bigint := tapwell.healpix_side(29) / tapwell.healpix_side(hpx_order);
BEGIN
  RETURN (
    SELECT coalesce(range_agg(tapwell.cell_range(
      hpx_order::int, lower(part) / side / side, (upper(part) - 1) / side / side)), '{}')
    FROM unnest(moc) AS part);
END $$;

-- Returns a MOC's area in square degrees.
CREATE OR REPLACE FUNCTION tapwell.moc_area(moc int8multirange) RETURNS float8
IMMUTABLE STRICT PARALLEL SAFE RETURN (
  SELECT coalesce(sum(upper(part) - lower(part)), 0)::float8 / (12::bigint << 58) * 129600 / pi()
  FROM unnest(moc) AS part);

-- No part of a cell is further than this from its centre.
CREATE OR REPLACE FUNCTION tapwell.cell_reach(hpx_order int) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN 61.3::float8 / (1 << hpx_order);

-- Every position this near to a cell's centre lies in the cell.
CREATE OR REPLACE FUNCTION tapwell.cell_core(hpx_order int) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN 18::float8 / (1 << hpx_order);

-- Returns the distance from a point to a polygon's boundary, negative if the point is inside. The
-- side is found as in tapwell.polygon_holds.
CREATE OR REPLACE FUNCTION tapwell.polygon_distance(polygon float8[], point float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(polygon);
  sin_lat float8 := sind(point[2] + 1 - 1);
  cos_lat float8 := cosd(point[2]);
  lon float8; lat float8; inward float8;
  -- These are the ends of an edge, as east, north and up from the point, and then its pole.
  x1 float8; y1 float8; z1 float8; x2 float8; y2 float8; z2 float8;
  x float8; y float8; z float8;
  nearest float8 := pi();
  total float8 := 0;
BEGIN
  FOR i IN 0..n BY 2 LOOP
    lon := radians(polygon[i % n + 1] - point[1] + 1 - 1);
    lat := radians(polygon[i % n + 2] + 1 - 1);
    inward := cos(lat) * cos(lon);
    x2 := cos(lat) * sin(lon);
    y2 := sin(lat) * cos_lat - inward * sin_lat;
    z2 := sin(lat) * sin_lat + inward * cos_lat;
    IF i > 0 THEN
      x := y1 * z2 - z1 * y2; y := z1 * x2 - x1 * z2; z := x1 * y2 - y1 * x2;
      -- The nearest point of the edge's great circle counts only if it lies between the ends.
      nearest := least(nearest, CASE WHEN x * y1 > y * x1 AND y * x2 > x * y2
        THEN atan2(abs(z), sqrt(x * x + y * y)) ELSE atan2(sqrt(x2 * x2 + y2 * y2), z2) END);
      total := total + atan2(z, x1 * x2 + y1 * y2 + (z1 - 1) * (z2 - 1));
    END IF;
    x1 := x2; y1 := y2; z1 := z2;
  END LOOP;
  RETURN degrees(CASE WHEN abs(total) > pi() THEN -nearest ELSE nearest END);
END $$;

-- Returns the distance from a point to a region's boundary, negative if the point is inside. For a
-- compound region, the boundary may be further away than that.
CREATE OR REPLACE FUNCTION tapwell.boundary_distance(formula float8[], point float8[]) RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  i int := 1;
  code int;
  stack float8[];
  top int := 0;
BEGIN
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    top := top + CASE WHEN code > 0 THEN 1 WHEN code = -1 THEN 0 ELSE -1 END;
    stack[top] := CASE
      WHEN code = -1 THEN -stack[top]
      WHEN code = -2 THEN least(stack[top], stack[top + 1])
      WHEN code = -3 THEN greatest(stack[top], stack[top + 1])
      WHEN code > 3 THEN tapwell.polygon_distance(formula[i + 1:i + code], point)
      WHEN code = 3 AND formula[i + 3] = 180 THEN -180
      ELSE tapwell.distance(point[1], point[2], formula[i + 1], formula[i + 2])
        - CASE code WHEN 3 THEN formula[i + 3] ELSE 0 END END;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  RETURN stack[1];
END $$;

-- Refuses an order at which tapwell.cover would take more than some seconds. Its work is the number
-- of cells along the region's boundaries, times the number of edges that each is compared with.
CREATE OR REPLACE FUNCTION tapwell.check_cover(hpx_order bigint, formula float8[]) RETURNS void
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  i int := 1;
  code int;
  perimeter float8 := 0;
  work float8;
BEGIN
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    IF code = 3 THEN perimeter := perimeter + 360 * sind(formula[i + 3]); END IF;
    FOR k IN 0..CASE WHEN code > 3 THEN code - 2 ELSE -1 END BY 2 LOOP
      perimeter := perimeter + tapwell.distance(formula[i + k + 1], formula[i + k + 2],
        formula[i + (k + 2) % code + 1], formula[i + (k + 2) % code + 2]);
    END LOOP;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  work := perimeter / 58.6 * tapwell.healpix_side(hpx_order) * (1 + cardinality(formula) / 8) / 50000;
  IF work > 1 THEN
    RAISE 'The MOC of this geometry is too large at order %', hpx_order USING ERRCODE = '22023',
      HINT = format('Use order %s or lower.', greatest(hpx_order - ceil(ln(work) / ln(2)), 0));
  END IF;
END $$;

-- Returns the cells of an order that a region reaches into.
--
-- Cells are visited in ascending order, and one that may straddle the boundary is split. Splitting
-- goes on for eight orders below the one asked for, until some part is seen to meet the region. A
-- cell that is still in doubt then is taken, so that none is ever missed.
CREATE OR REPLACE FUNCTION tapwell.cover(hpx_order bigint, formula float8[]) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50000 AS $$
DECLARE
  -- The distance of a compound region is only a lower bound, which shows no meeting unless it is 0.
  is_exact int := tapwell.is_shape(formula)::int;
  level int := 0;
  cell bigint := 0;
  distance float8;
  ranges int8range[] := '{}';
BEGIN
  IF formula[1] = 2 AND is_exact = 1 THEN
    cell := tapwell.ivo_healpix_index(hpx_order, formula[2], formula[3]);
    RETURN int8multirange(tapwell.cell_range(hpx_order::int, cell, cell));
  END IF;
  PERFORM tapwell.check_cover(hpx_order, formula);
  WHILE level > 0 OR cell < 12 LOOP
    distance := tapwell.boundary_distance(formula, tapwell.ivo_healpix_center(level, cell));
    IF distance <= tapwell.cell_reach(level) THEN
      IF distance > -tapwell.cell_reach(level) AND (level < hpx_order
        OR distance > is_exact * tapwell.cell_core(level) AND level < least(hpx_order + 8, 29)) THEN
        level := level + 1;
        cell := 4 * cell;
        CONTINUE;
      END IF;
      IF level > hpx_order THEN
        cell := cell >> (2 * (level - hpx_order::int));
        level := hpx_order;
      END IF;
      ranges := array_append(ranges, tapwell.cell_range(level, cell, cell));
    END IF;
    cell := cell + 1;
    WHILE level > 0 AND cell % 4 = 0 LOOP
      level := level - 1;
      cell := cell / 4;
    END LOOP;
  END LOOP;
  RETURN int8multirange(VARIADIC ranges);
END $$;

-- The next two functions return the text of MOC(order, region) and of MOC(order, moc).
CREATE OR REPLACE FUNCTION tapwell.moc_text(hpx_order bigint, formula float8[]) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 50000 AS $$
BEGIN
  IF formula[1] = 2 AND tapwell.is_shape(formula) THEN
    RETURN hpx_order || '/' || tapwell.ivo_healpix_index(hpx_order, formula[2], formula[3]);
  END IF;
  RETURN tapwell.write_moc(hpx_order, tapwell.cover(hpx_order, formula));
END $$;

CREATE OR REPLACE FUNCTION tapwell.moc_text(hpx_order bigint, moc int8multirange) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN tapwell.write_moc(hpx_order, tapwell.cover(hpx_order, moc));

-- Tests whether a region overlaps a MOC. With `outside_region` or `outside_moc`, it tests the rest
-- of the sky in place of that one. Returns NULL if the two only touch along their boundaries.
--
-- It splits the cells that are in doubt, one order at a time. Where the boundaries coincide, their
-- number doubles at each order, and so the search ends once they are many and much finer than the MOC.
CREATE OR REPLACE FUNCTION tapwell.overlaps_moc(
  formula float8[], outside_region boolean, moc int8multirange, outside_moc boolean)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  is_exact int := tapwell.is_shape(formula)::int;
  bounds float8[] := CASE WHEN outside_region THEN '{0,0,180}' ELSE tapwell.bounds(formula) END;
  cells bigint[] := '{0,1,2,3,4,5,6,7,8,9,10,11}';
  children bigint[];
  cell bigint;
  part int8range;
  centre float8[];
  distance float8;
  first_level int := 0;
  moc_level int;
BEGIN
  -- A small region usually lies well inside one small cell, and the search can start there.
  cell := tapwell.ivo_healpix_index(29, bounds[1], bounds[2]);
  FOR level IN REVERSE least(floor(ln(4 / greatest(bounds[3], 1e-6)) / ln(2::float8)), 20)..1 LOOP
    centre := tapwell.ivo_healpix_center(level, cell >> (58 - 2 * level));
    CONTINUE WHEN tapwell.distance(centre, bounds) + bounds[3] >= tapwell.cell_core(level);
    first_level := level;
    cells := ARRAY[cell >> (58 - 2 * level)];
    EXIT;
  END LOOP;
  moc_level := first_level;
  FOR level IN first_level..29 LOOP
    children := '{}';
    FOREACH cell IN ARRAY cells LOOP
      part := tapwell.cell_range(level, cell, cell);
      CONTINUE WHEN CASE WHEN outside_moc THEN moc @> part ELSE NOT moc && part END;
      centre := tapwell.ivo_healpix_center(level, cell);
      CONTINUE WHEN tapwell.distance(centre[1], centre[2], bounds[1], bounds[2])
        > bounds[3] + tapwell.cell_reach(level);
      distance := tapwell.boundary_distance(formula, centre) * (1 - 2 * outside_region::int);
      CONTINUE WHEN distance > tapwell.cell_reach(level);
      IF (CASE WHEN outside_moc THEN moc && part ELSE NOT moc @> part END) THEN
        moc_level := level;
        IF distance < -tapwell.cell_reach(level) THEN RETURN true; END IF;
      ELSIF distance < is_exact * tapwell.cell_core(level) THEN
        RETURN true;
      END IF;
      cell := CASE WHEN level < 29 THEN 4 * cell END;
      children := children || ARRAY[cell, cell + 1, cell + 2, cell + 3];
    END LOOP;
    IF children = '{}' THEN RETURN false; END IF;
    EXIT WHEN level > moc_level + 8 AND cardinality(children) > 4000;
    cells := children;
  END LOOP;
  RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION tapwell.intersects_moc(formula float8[], moc int8multirange)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS $$
BEGIN
  IF tapwell.is_shape(formula) THEN
    IF moc @> tapwell.ivo_healpix_index(29, formula[2], formula[3]) THEN RETURN true; END IF;
    IF formula[1] = 2 THEN RETURN false; END IF;
  END IF;
  RETURN tapwell.overlaps_moc(formula, false, moc, false) IS NOT FALSE;
END $$;

-- Tests whether a MOC contains a region. Where a polygon's edge runs along the MOC's boundary, its
-- vertices show whether it leans out.
CREATE OR REPLACE FUNCTION tapwell.within_moc(formula float8[], moc int8multirange)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS $$
DECLARE
  -- This is 2 for a point, 3 for a circle, more for a polygon, and 0 for a compound region.
  size int := formula[1] * tapwell.is_shape(formula)::int;
  leaves boolean;
BEGIN
  IF size = 2 THEN RETURN tapwell.intersects_moc(formula, moc); END IF;
  leaves := tapwell.overlaps_moc(formula, false, moc, true);
  IF leaves IS NOT NULL THEN RETURN NOT leaves; END IF;
  FOR i IN 2..size BY 2 LOOP
    IF NOT tapwell.intersects_moc(ARRAY[3, formula[i], formula[i + 1], 1e-6], moc) THEN
      RETURN false;
    END IF;
  END LOOP;
  RETURN true;
END $$;

-- Tests whether a region contains a MOC.
CREATE OR REPLACE FUNCTION tapwell.holds_moc(formula float8[], moc int8multirange)
RETURNS boolean LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS $$
BEGIN
  RETURN tapwell.overlaps_moc(formula, true, moc, false) IS NOT TRUE;
END $$;

-- Splits a MOC into the parts that lie in at most `most` cells of one order, so that an index can
-- be searched for each. A circle in the frame `target` contains each part. The order is the first
-- whose cells have less than twice the MOC's area, within the range that suits an index. If the cells
-- fill much of the sky, their circles would overlap to more than all of it, so the MOC stays whole.
CREATE OR REPLACE FUNCTION tapwell.moc_parts(moc int8multirange, most int, source text, target text)
RETURNS TABLE (part int8multirange, lon float8, lat float8, radius float8)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 20000 ROWS 50 AS $$
DECLARE
  area float8 := tapwell.moc_area(moc);
  level int := -1;
  -- The twelve cells of order 0 are treated as the children of these three.
  cells bigint[] := '{0,1,2}';
  parts int8multirange[] := ARRAY[moc, moc, moc];
  finer record;
  centre float8[];
  cell bigint;
  i int := 0;
BEGIN
  WHILE level < 3 OR level < 12 AND cardinality(cells) * 41253 / (12 * 4 ^ level) > 2 * area LOOP
    SELECT array_agg(child) AS cells, array_agg(piece) AS parts INTO finer
    FROM unnest(cells, parts) AS parent (number, whole),
      generate_series(4 * number, 4 * number + 3) AS child,
      LATERAL (SELECT whole * int8multirange(tapwell.cell_range(level + 1, child, child))) AS p (piece)
    WHERE whole && tapwell.cell_range(level + 1, child, child);
    IF finer.cells IS NULL THEN RETURN; END IF;
    EXIT WHEN level >= 0 AND cardinality(finer.cells) > most;
    level := level + 1;
    cells := finer.cells;
    parts := finer.parts;
  END LOOP;
  IF cardinality(cells) > 0.3 * 12 * 4 ^ level THEN
    RETURN QUERY SELECT moc, 0::float8, 0::float8, 180::float8;
    RETURN;
  END IF;
  FOREACH part IN ARRAY parts LOOP
    i := i + 1;
    cell := cells[i];
    centre := tapwell.ivo_healpix_center(level, cell);
    -- The corners are furthest from the centre. These cells of order 29 lie within 1e-6 of them.
    radius := 0;
    FOR corner IN 0..3 LOOP
      radius := greatest(radius, 1e-6 + tapwell.distance(centre, tapwell.ivo_healpix_center(29,
        (cell << (58 - 2 * level)) + corner * (((1::bigint << (58 - 2 * level)) - 1) / 3))));
    END LOOP;
    centre := tapwell.convert(centre, source, target);
    lon := centre[1];
    lat := centre[2];
    RETURN NEXT;
  END LOOP;
END $$;

-- Returns a circle that contains a MOC, or NULL if the MOC is empty.
CREATE OR REPLACE FUNCTION tapwell.moc_bounds(moc int8multirange) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 20000 AS $$
BEGIN
  RETURN (
    WITH parts AS (SELECT lon, lat, radius FROM tapwell.moc_parts(moc, 16, NULL, NULL))
    SELECT centre || least(max(tapwell.distance(centre, ARRAY[lon, lat]) + radius), 180)
    FROM parts, (
      SELECT tapwell.direction(
        ARRAY[sum(cosd(lat) * cosd(lon)), sum(cosd(lat) * sind(lon)), sum(sind(lat))]) FROM parts)
      AS mean (centre)
    GROUP BY centre);
END $$;
