-- Computes the keys of the footprint index, and the boxes that a join searches it for.
--
-- A key is a box of longitude and latitude around a stored shape's own numbers. A shape that
-- crosses longitude 0 gets all longitudes. Text may state a frame in each row, so each frame has a
-- plane of its own: its boxes are moved up by a multiple of 1000. Plane 0 is for shapes that state
-- no frame. A key therefore does not depend on the column's metadata, which can be edited.
--
-- Indexes store these keys, so no key may ever change. No stored value makes them fail. An invalid
-- shape gets a box around its numbers, and a value with no usable position gets a box that every
-- search meets. The exact test then reports it.

-- Lists the frames of planes 1, 2 and so on, as src/adql/footprint-key.ts does.
CREATE OR REPLACE FUNCTION tapwell.footprint_frames() RETURNS text[]
IMMUTABLE PARALLEL SAFE RETURN '{ICRS,FK5,FK4,GALACTIC,ECLIPTIC,SUPER_GALACTIC}'::text[];

CREATE OR REPLACE FUNCTION tapwell.everywhere() RETURNS box
IMMUTABLE PARALLEL SAFE RETURN '(0,-7000),(360,7000)'::box;

-- Moves a box to a frame's plane.
CREATE OR REPLACE FUNCTION tapwell.in_plane(area box, frame text) RETURNS box
IMMUTABLE PARALLEL SAFE
RETURN area + point(0, 1000 * coalesce(array_position(tapwell.footprint_frames(), frame), 0));

CREATE OR REPLACE FUNCTION tapwell.circle_box(lon float8, lat float8, radius float8) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  reach float8 := CASE WHEN abs(lat) + radius < 90
    THEN asind(least(sind(radius) / cosd(lat), 1)) ELSE 180 END;
BEGIN
  IF lon < reach OR lon + reach > 360 THEN lon := 180; reach := 180; END IF;
  RETURN box(
    point(lon - reach, greatest(lat - radius, -90)), point(lon + reach, least(lat + radius, 90)));
END $$;

-- Returns the key of an array of circles (size 3) or of vertices (size 2), which may have NaNs
-- between its shapes.
--
-- Both key functions keep a search out of parallel workers. The planner expects any box to match
-- one row in 200, and would spend longer on starting them than a usual search takes.
CREATE OR REPLACE FUNCTION tapwell.footprint(numbers float8[], size int) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL RESTRICTED COST 150 AS $$
DECLARE
  area box; part box;
  lon float8; lat float8; west float8; east float8; south float8; north float8; width float8;
BEGIN
  IF array_ndims(numbers) > 1 THEN numbers := ARRAY(SELECT unnest(numbers)); END IF;
  numbers := (array_remove(array_remove(numbers, NULL), 'NaN'))[:];
  IF cardinality(numbers) = 0 THEN RETURN NULL; END IF;
  IF cardinality(numbers) < size OR abs(numbers[2]) > 90 OR numbers && '{Infinity,-Infinity}' THEN
    RETURN tapwell.everywhere();
  END IF;
  FOR i IN 1..cardinality(numbers) - size + 1 BY size LOOP
    -- Adding and subtracting 1 flushes to 0 a number that would make the index's areas underflow.
    lon := tapwell.longitude(numbers[i]) + 1 - 1;
    lat := greatest(least(numbers[i + 1], 90), -90) + 1 - 1;
    IF size = 3 THEN
      part := tapwell.circle_box(lon, lat, abs(numbers[i + 2]) + 1 - 1);
      area := coalesce(bound_box(area, part), part);
    ELSE
      west := least(west, lon);
      east := greatest(east, lon);
      south := least(south, lat);
      north := greatest(north, lat);
    END IF;
  END LOOP;
  IF size = 3 THEN RETURN area; END IF;

  -- A polygon lies in any convex area that holds its vertices: here a lune, or else a polar cap.
  width := east - west;
  IF width > 179 THEN
    SELECT max(turned) - min(turned) INTO width
    FROM generate_series(1, cardinality(numbers) - 1, 2) AS i,
      tapwell.longitude(tapwell.longitude(numbers[i]) + 180) AS turned;
    west := 0;
    east := 360;
  END IF;
  IF width > 179 THEN
    RETURN box(point(0, CASE WHEN south > 0 THEN south ELSE -90 END),
      point(360, CASE WHEN north < 0 THEN north ELSE 90 END));
  END IF;
  -- An edge bulges towards the nearer pole, and most of all if it spans the whole lune.
  RETURN box(point(west, least(south, atand(tand(south) / cosd(width / 2)))),
    point(east, greatest(north, atand(tand(north) / cosd(width / 2)))));
END $$;

-- Returns a box around a formula.
CREATE OR REPLACE FUNCTION tapwell.formula_box(formula float8[]) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL RESTRICTED AS $$
DECLARE
  i int := 1;
  code int;
  stack box[];
  top int := 0;
BEGIN
  WHILE i <= cardinality(formula) LOOP
    code := formula[i];
    top := top + CASE WHEN code > 0 THEN 1 WHEN code = -1 THEN 0 ELSE -1 END;
    stack[top] := CASE code
      WHEN -1 THEN '(0,-90),(360,90)'
      WHEN -2 THEN bound_box(stack[top], stack[top + 1])
      WHEN -3 THEN coalesce(stack[top] # stack[top + 1], stack[top])
      ELSE tapwell.footprint(formula[i + 1:i + code], CASE code WHEN 3 THEN 3 ELSE 2 END) END;
    i := i + 1 + greatest(code, 0);
  END LOOP;
  RETURN stack[1];
END $$;

-- Returns the key of DALI or STC-S text. A parallel query cannot catch an error.
CREATE OR REPLACE FUNCTION tapwell.footprint(region text) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL UNSAFE COST 500 AS $$
DECLARE
  words text[];
  numbers float8[];
  frames text[];
  formula float8[];
BEGIN
  IF tapwell.is_plain(region) THEN
    numbers := tapwell.plain_numbers(region);
    RETURN tapwell.in_plane(
      tapwell.footprint(numbers, CASE cardinality(numbers) WHEN 3 THEN 3 ELSE 2 END),
      tapwell.frame_named(upper(split_part(region, ' ', 2) COLLATE "C")));
  END IF;

  -- A union of polygons, such as a mosaic's, lies in the box of all their vertices. Parsing it would
  -- take many times as long, and a join may compute this key for every row of its other table.
  IF region COLLATE "C" ~* ('^union (?:(?:icrs|fk5|galactic) )?\( ?'
    || '(?:polygon(?: -?[0-9.]+(?:e[-+]?[0-9]+)? -?[0-9.]+(?:e[-+]?[0-9]+)?)+ ?)+\)$') THEN
    words := string_to_array(translate(upper(region COLLATE "C"), '()', '  '), ' ');
    numbers := array_remove(array_remove(words[3:], 'POLYGON'), '')::float8[];
    RETURN tapwell.in_plane(tapwell.footprint(numbers, 2), tapwell.frame_named(words[2]));
  END IF;

  words := tapwell.words(region);
  frames := ARRAY(SELECT DISTINCT frame
    FROM unnest(words) AS word, tapwell.frame_named(word) AS frame WHERE frame IS NOT NULL);
  IF cardinality(frames) > 1 THEN RETURN tapwell.everywhere(); END IF;
  -- This fails if only some of the shapes are in the stated frame.
  formula := tapwell.read_region(region, 'UNSTATED', frames[1]);
  -- Every region contains an empty one.
  IF words && '{NOT,INTERSECTION,RANGE}' AND tapwell.is_empty(formula) THEN
    RETURN tapwell.everywhere();
  END IF;
  RETURN tapwell.in_plane(tapwell.formula_box(formula), frames[1]);
EXCEPTION WHEN data_exception THEN
  RETURN tapwell.everywhere();
END $$;

CREATE OR REPLACE FUNCTION tapwell.footprint(regions text[]) RETURNS box
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL UNSAFE COST 500 AS $$
BEGIN
  RETURN tapwell.footprint(array_to_string(regions, ' '));
END $$;

-- Returns the boxes to search for a circle in `frame`. Shapes that state no frame are in `assumed`.
-- Only text has planes other than the first.
CREATE OR REPLACE FUNCTION tapwell.search_boxes(
  circle float8[], frame text, assumed text, is_text boolean)
RETURNS box[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  centre float8[] := ARRAY[tapwell.longitude(circle[1]), tapwell.latitude(circle[2])];
  plane text;
  moved float8[];
  boxes box[];
BEGIN
  IF (centre[1] + centre[2] + nullif(circle[3], 'NaN')) IS NULL THEN RETURN NULL; END IF;
  FOREACH plane IN ARRAY '{NULL}'::text[] || CASE WHEN is_text THEN tapwell.footprint_frames() END
  LOOP
    moved := CASE WHEN frame <> coalesce(plane, assumed)
      THEN tapwell.convert(centre, frame, coalesce(plane, assumed)) ELSE centre END;
    boxes := boxes
      || tapwell.in_plane(tapwell.circle_box(moved[1], moved[2], greatest(circle[3], 0)), plane);
  END LOOP;
  RETURN boxes;
END $$;
