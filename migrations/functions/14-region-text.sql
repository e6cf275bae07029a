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

-- Splits text into upper-case words. It drops braces and commas, so that an array cast to text
-- reads as DALI. It also drops the default equinox after a frame.
CREATE OR REPLACE FUNCTION tapwell.words(region text) RETURNS text[]
IMMUTABLE PARALLEL SAFE RETURN array_remove(string_to_array(
  regexp_replace(
    replace(replace(translate(upper(region), E'{},\t\r\n', '      '), '(', ' ( '), ')', ' ) '),
    '(?:(ICRS|FK5|ECLIPTIC) +J2000|(FK4) +B1950)(?:\.0*)? ', '\1\2 ', 'g'),
  ' '), '');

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

-- Returns the formula of one shape of STC-S or DALI. The keyword is NULL for bare numbers.
CREATE OR REPLACE FUNCTION tapwell.read_shape(keyword text, x float8[], source text, target text)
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

-- Raises a syntax error. The word is NULL at the end of the text.
CREATE OR REPLACE FUNCTION tapwell.refuse_word(word text, expected text) RETURNS void
LANGUAGE plpgsql PARALLEL SAFE AS $$
BEGIN
  RAISE 'The region % where % should be',
    coalesce('has `' || left(word, 40) || '`', 'ends'), expected USING ERRCODE = '22023';
END $$;

-- Parses the region that starts at words[place], and advances place past it.
CREATE OR REPLACE FUNCTION tapwell.read_part(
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
    -- The cast below refuses a word that only starts like a number.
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

-- Returns the formula of DALI or STC-S text, or NULL for blank text. Parts that name no frame are
-- taken to be in `assumed`. Everything is converted to `target`, or else to the first frame that
-- the text names.
CREATE OR REPLACE FUNCTION tapwell.read_region(region text, assumed text, target text)
RETURNS float8[]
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

-- Returns the single shape in a formula. Raises an error if the formula is anything but one `kind`.
CREATE OR REPLACE FUNCTION tapwell.only_shape(kind text, formula float8[]) RETURNS float8[]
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
