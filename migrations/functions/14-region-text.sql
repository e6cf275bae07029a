-- Parses DALI and STC-S text into formulas, as src/region/read-region.ts does for literals.
--
-- A formula is a whole region as one array, in postfix order. Each shape is written as its length
-- and then its numbers. The codes -1, -2 and -3 apply NOT, UNION and INTERSECTION to what comes
-- before them.

-- Returns the formula of a single shape.
CREATE OR REPLACE FUNCTION tapwell.formula(shape float8[]) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  RETURN cardinality(shape)::float8 || shape;
END $$;

CREATE OR REPLACE FUNCTION tapwell.is_shape(formula float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN formula[1] + 1 = cardinality(formula);

CREATE OR REPLACE FUNCTION tapwell.is_circle(formula float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN formula[1] = 3 AND tapwell.is_shape(formula);

-- Splits text into upper-case words. It drops braces, commas and quotes, so that an array of numbers
-- or of strings can be read from its text. It also drops the default equinox after a frame.
CREATE OR REPLACE FUNCTION tapwell.words(region text) RETURNS text[]
IMMUTABLE PARALLEL SAFE RETURN array_remove(string_to_array(
  regexp_replace(
    replace(replace(translate(upper(region), E'{},"\t\r\n', '       '), '(', ' ( '), ')', ' ) '),
    '(?:(ICRS|FK5|ECLIPTIC) +J2000|(FK4) +B1950)(?:\.0*)? ', '\1\2 ', 'g'),
  ' '), '');

-- Tests whether text is simply one circle or polygon, as nearly every stored footprint is. Reading
-- such text with the next function is several times quicker than parsing it word by word.
CREATE OR REPLACE FUNCTION tapwell.is_plain(region text) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN region COLLATE "C"
  ~* '^(?:(?:circle|polygon) (?:(?:icrs|fk5|j2000|galactic) )?)?(?:-?[0-9]+(?:\.[0-9]*)?(?:e[-+]?[0-9]+)?(?: |$))+$'
  AND right(region, 1) <> ' ';

CREATE OR REPLACE FUNCTION tapwell.plain_numbers(region text) RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN (string_to_array(region, ' '))[
  CASE WHEN ascii(region) < 65 THEN 1 WHEN ascii(split_part(region, ' ', 2)) < 65 THEN 2 ELSE 3 END:
]::float8[];

-- Returns the first frame that the text names, or NULL.
CREATE OR REPLACE FUNCTION tapwell.stated_frame(region text) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN (
  SELECT frame
  FROM unnest(tapwell.words(region)) WITH ORDINALITY AS w(word, place),
    tapwell.frame_named(word) AS frame
  WHERE frame IS NOT NULL ORDER BY place LIMIT 1);

CREATE OR REPLACE FUNCTION tapwell.coordsys(region text, assumed text) RETURNS text
IMMUTABLE STRICT PARALLEL SAFE RETURN coalesce(tapwell.stated_frame(region), assumed);

-- Writes a shape as STC-S. If the coordinate system is NULL, the text names none.
CREATE OR REPLACE FUNCTION tapwell.in_system(kind text, coordinate_system text, shape float8[])
RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
  IF coordinate_system ~ '(^|[^[:alnum:]_.])[-+.0-9]' THEN
    RAISE '`%` is no coordinate system', left(coordinate_system, 40) USING ERRCODE = '22023';
  END IF;
  RETURN concat_ws(' ', kind, coordinate_system, '') || array_to_string(shape, ' ');
END $$;

-- Adds a frame to the text of a region that states none.
CREATE OR REPLACE FUNCTION tapwell.with_frame(region text, frame text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  words text[] := tapwell.words(region);
BEGIN
  IF cardinality(words) = 0 OR tapwell.stated_frame(region) IS NOT NULL THEN
    RETURN region;
  ELSIF words[1] ~ '^[-+.0-9]' THEN
    RETURN concat_ws(' ',
      CASE cardinality(words) WHEN 2 THEN 'POSITION' WHEN 3 THEN 'CIRCLE' ELSE 'POLYGON' END,
      frame, array_to_string(words, ' '));
  END IF;
  RETURN regexp_replace(region,
    '\m(POSITION|POINT|CIRCLE|BOX|POLYGON|RANGE)(\s+UNKNOWN(FRAME)?)?\M', '\1 ' || frame, 'gi');
END $$;

-- Writes an array that holds several shapes of one kind as STC-S. A shape ends after every `size`
-- numbers, if that is not NULL, and at a NaN or NULL. Returns NULL if a NaN cuts a shape short.
CREATE OR REPLACE FUNCTION tapwell.shape_list(kind text, numbers float8[], size int) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN (
  SELECT CASE WHEN bool_and(CASE kind WHEN 'polygon' THEN n >= 6 AND n % 2 = 0 ELSE n = size END)
      OR sum(n) = cardinality(numbers)
    THEN string_agg(upper(kind) || ' ' || shape, ' ' ORDER BY start) END
  FROM (
    SELECT min(place) AS start, count(*) AS n, string_agg(x::text, ' ' ORDER BY place) AS shape
    FROM (
      SELECT x, place, place - count(nullif(x, 'NaN')) OVER (ORDER BY place) AS gaps
      FROM unnest(numbers) WITH ORDINALITY AS elements(x, place)) AS counted
    WHERE x <> 'NaN' GROUP BY gaps, (place - 1) / size) AS shapes);

-- Returns the name of a frame at an equinox, as src/region/frames.ts spells it. Returns NULL if the
-- frame has no equinox, or if this is its default one.
CREATE OR REPLACE FUNCTION tapwell.frame_at(word text, year float8) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN tapwell.frame_named(word) = 'FK4' AND year <> 1950 THEN 'FK4 B' || year::text
  WHEN tapwell.frame_named(word) IN ('FK5', 'ECLIPTIC') AND year <> 2000
    THEN tapwell.frame_named(word) || ' J' || year::text END;

-- The parse_ functions receive the whole text as `region`, in order to quote it in their errors.

-- Returns the formula of one shape of STC-S or DALI. The keyword is NULL for bare numbers.
CREATE OR REPLACE FUNCTION tapwell.parse_shape(
  region text, keyword text, x float8[], source text, target text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  n int := cardinality(x);
  kind text := CASE keyword WHEN 'POSITION' THEN 'point' ELSE lower(keyword) END;
  formula float8[];
BEGIN
  IF kind = 'range' AND n = 4 THEN
    -- Two polar caps bound the latitudes, and two hemispheres bound the longitudes.
    PERFORM tapwell.checked_shape('point', ARRAY[0, x[3]], region),
      tapwell.checked_shape('point', ARRAY[0, x[4]], region);
    formula := tapwell.parse_shape(region, 'CIRCLE', ARRAY[0, 90, 90 - x[3]], source, target)
      || tapwell.parse_shape(region, 'CIRCLE', ARRAY[0, -90, 90 + x[4]], source, target) || '{-3}';
    IF x[2] - x[1] >= 360 THEN RETURN formula; END IF;
    RETURN formula || tapwell.parse_shape(region, 'CIRCLE', ARRAY[x[1] + 90, 0, 90], source, target)
      || tapwell.parse_shape(region, 'CIRCLE', ARRAY[x[2] - 90, 0, 90], source, target)
      || ARRAY[CASE WHEN tapwell.longitude(x[2] - x[1]) <= 180 THEN -3 ELSE -2 END, -3]::float8[];
  ELSIF kind = 'box' AND n = 4 THEN
    IF least(x[3], x[4]) <= tapwell.tolerance() OR greatest(x[3], x[4]) >= 180 THEN
      PERFORM tapwell.refuse_value(
        'A box''s width and height must be above 0 and below 180 degrees', region);
    END IF;
    x := tapwell.box(tapwell.checked_shape('point', x[1:2], region), x[3], x[4]);
  ELSE
    kind := coalesce(kind, CASE n WHEN 2 THEN 'point' WHEN 3 THEN 'circle' ELSE 'polygon' END);
    x := tapwell.checked_shape(kind, x, region);
  END IF;
  IF source <> target AND tapwell.frame_axes(source) IS NULL
    AND NOT (target = 'EQUATORIAL' AND source ~ '^FK') THEN
    PERFORM tapwell.refuse_value(
      format('Coordinates cannot be converted from the frame %s to %s', source, target), region);
  END IF;
  RETURN tapwell.formula(tapwell.convert(x, source, target));
END $$;

-- Raises a syntax error. The word is NULL at the end of the text.
CREATE OR REPLACE FUNCTION tapwell.parse_error(region text, word text, expected text) RETURNS void
PARALLEL SAFE RETURN tapwell.refuse_value(
  format('The region %s where %s should be',
    coalesce('has `' || left(word, 40) || '`', 'ends'), expected),
  region);

CREATE OR REPLACE FUNCTION tapwell.is_keyword(word text) RETURNS boolean
IMMUTABLE PARALLEL SAFE RETURN word = ANY (
  '{POSITION,POINT,CIRCLE,BOX,POLYGON,RANGE,UNION,INTERSECTION,NOT}'::text[]);

-- Parses the part that starts at words[place], and advances place past it.
CREATE OR REPLACE FUNCTION tapwell.parse_part(
  region text, words text[], frame text, target text, depth int,
  INOUT place int, OUT formula float8[])
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  keyword text;
  start int;
  operands int := 0;
  part record;
BEGIN
  IF depth > 32 THEN
    PERFORM tapwell.refuse_value('The region is nested over 32 deep', region);
  END IF;
  IF tapwell.is_keyword(words[place]) THEN
    keyword := words[place];
    place := place + 1;
    IF tapwell.frame_named(words[place]) IS NOT NULL
      OR words[place] IN ('UNKNOWN', 'UNKNOWNFRAME') THEN
      frame := coalesce(tapwell.frame_named(words[place]), frame);
      place := place + 1;
      IF words[place] ~ '^[BJ][0-9]{4}(\.[0-9]*)?$' THEN
        frame :=
          coalesce(tapwell.frame_at(words[place - 1], substr(words[place], 2)::float8), frame);
        place := place + 1;
      END IF;
    END IF;
    IF words[place] IN ('BARYCENTER', 'GEOCENTER', 'HELIOCENTER', 'LSR', 'TOPOCENTER',
        'RELOCATABLE', 'UNKNOWNREFPOS') THEN
      place := place + 1;
    END IF;
    IF words[place] = 'SPHERICAL2' THEN place := place + 1; END IF;
  ELSIF depth > 0 THEN
    PERFORM tapwell.parse_error(region, words[place], 'a shape');
  END IF;

  IF keyword IN ('UNION', 'INTERSECTION', 'NOT') THEN
    IF words[place] IS DISTINCT FROM '(' THEN
      PERFORM tapwell.parse_error(region, words[place], '`(`');
    END IF;
    place := place + 1;
    LOOP
      part := tapwell.parse_part(region, words, frame, target, depth + 1, place);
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
      PERFORM tapwell.parse_error(region, words[place], '`)`');
    END IF;
    place := place + 1;
  ELSE
    start := place;
    WHILE words[place] ~ '^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(E[-+]?[0-9]+)?$' LOOP
      place := place + 1;
    END LOOP;
    -- A word that only starts like a number is a better clue than a wrong count of numbers.
    IF place = start OR words[place] ~ '^[-+.0-9]' THEN
      PERFORM tapwell.parse_error(region, words[place],
        CASE WHEN keyword IS NULL AND place = start THEN 'a shape' ELSE 'a number' END);
    END IF;
    formula :=
      tapwell.parse_shape(region, keyword, words[start:place - 1]::float8[], frame, target);
  END IF;
END $$;

-- Returns the formula of DALI or STC-S text, or NULL for blank text. Parts that name no frame are
-- taken to be in `assumed`. Everything is converted to `target`, or else to the first frame that
-- the text names. Several regions in a row are their union, and share that first frame by default.
CREATE OR REPLACE FUNCTION tapwell.read_region(region text, assumed text, target text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1000 AS $$
DECLARE
  words text[];
  part record;
  formula float8[];
BEGIN
  IF length(region) < 60000 AND tapwell.is_plain(region) THEN
    RETURN tapwell.parse_shape(region,
      CASE WHEN ascii(region) >= 65 THEN upper(split_part(region, ' ', 1) COLLATE "C") END,
      tapwell.plain_numbers(region),
      coalesce(tapwell.frame_named(upper(split_part(region, ' ', 2) COLLATE "C")), assumed), target);
  END IF;
  words := tapwell.words(region);
  IF coalesce(cardinality(words), 0) = 0 THEN RETURN NULL; END IF;
  IF cardinality(words) > 30000 THEN
    PERFORM tapwell.refuse_value('A region may hold at most 30000 words and numbers', region);
  END IF;
  IF target IS NULL AND '(' = ANY (words) THEN target := tapwell.stated_frame(region); END IF;
  part := tapwell.parse_part(region, words, assumed, target, 0, 1);
  IF part.place > cardinality(words) THEN RETURN part.formula; END IF;

  IF tapwell.is_keyword(words[1]) AND tapwell.is_keyword(words[part.place]) THEN
    assumed := coalesce(tapwell.stated_frame(region), assumed);
    target := coalesce(target, assumed);
    part.place := 1;
    WHILE tapwell.is_keyword(words[part.place]) LOOP
      part := tapwell.parse_part(region, words, assumed, target, 0, part.place);
      formula := CASE WHEN formula IS NULL THEN part.formula
        ELSE formula || part.formula || '{-2}' END;
    END LOOP;
  END IF;
  IF part.place <= cardinality(words) THEN
    PERFORM tapwell.parse_error(region, words[part.place], 'its end');
  END IF;
  RETURN formula;
END $$;

-- Returns the formula of a stored polygon, converted between two frames. The array may hold several
-- polygons with NaNs between them, and is then their union.
CREATE OR REPLACE FUNCTION tapwell.read_polygons(numbers float8[], source text, target text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 200 AS $$
DECLARE
  shape float8[] := tapwell.shape('polygon', numbers);
  list text;
BEGIN
  IF source <> target THEN shape := tapwell.convert(shape, source, target); END IF;
  IF shape IS NOT NULL THEN RETURN cardinality(shape)::float8 || shape; END IF;
  IF numbers IS NULL THEN RETURN NULL; END IF;
  list := tapwell.shape_list('polygon', numbers, NULL);
  RETURN CASE WHEN list LIKE '% POLYGON %' THEN tapwell.read_region(list, source, target) END;
END $$;

-- Checks the text of a region. Returns it as DALI numbers if that loses neither a frame nor a part,
-- and otherwise unchanged.
CREATE OR REPLACE FUNCTION tapwell.region(region text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 1000 AS $$
DECLARE
  formula float8[] := tapwell.read_region(region, NULL, NULL);
BEGIN
  RETURN CASE WHEN NOT tapwell.is_shape(formula) OR tapwell.stated_frame(region) IS NOT NULL
    THEN region ELSE array_to_string(formula[2:], ' ') END;
END $$;

-- Parses text that must be a single shape of the given kind. The frames are as in read_region.
CREATE OR REPLACE FUNCTION tapwell.read_single(kind text, region text, assumed text, target text)
RETURNS float8[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 1000 AS $$
DECLARE
  formula float8[] := tapwell.read_region(region, assumed, target);
  actual text := CASE WHEN NOT tapwell.is_shape(formula) THEN 'compound region'
    WHEN formula[1] = 2 THEN 'point' WHEN formula[1] = 3 THEN 'circle' ELSE 'polygon' END;
BEGIN
  IF formula IS NOT NULL AND actual <> kind THEN
    PERFORM tapwell.refuse_value(
      format('A %s is needed here, but the region is a %s', kind, actual), region);
  END IF;
  RETURN formula[2:];
END $$;
