-- Implements the rest of the IVOA's catalogue of user-defined functions, version 1.2.
-- src/adql/functions/ivoa.ts declares them to ADQL. Angles are in degrees, and a point is
-- {longitude, latitude}. The one-line functions are not STRICT, so that PostgreSQL inlines them.

-- Astrometry --------------------------------------------------------------------------------------

CREATE OR REPLACE FUNCTION tapwell.or_zero(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN coalesce(nullif(x, 'NaN'), 0);

-- Returns 0 for a number that is too small to matter in astrometry. PostgreSQL raises an error if a
-- product underflows, which a product of a few numbers above this limit cannot do.
CREATE OR REPLACE FUNCTION tapwell.flush_to_zero(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN abs(x) < 1e-30::float8 THEN 0 ELSE x END;

-- Moves a position to another epoch, assuming uniform motion through space (The Hipparcos and Tycho
-- Catalogues, volume 1, section 1.5.5).
CREATE OR REPLACE FUNCTION tapwell.ivo_epoch_prop_pos(
  ra float8, "dec" float8, parallax float8, pmra float8, pmdec float8, radial_velocity float8,
  ref_epoch float8, out_epoch float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  km_per_s_in_au_per_year CONSTANT float8 := 4.740470463533348;
  lon float8 := tapwell.longitude(ra);
  lat float8 := tapwell.latitude("dec");
  -- This is how far a proper motion of 1 mas/yr moves a star, in radians.
  step float8 := radians((out_epoch - ref_epoch) / 3600000);
  east float8 := step * tapwell.or_zero(pmra);
  north float8 := step * tapwell.or_zero(pmdec);
  outward float8 := 1 + step * tapwell.or_zero(tapwell.flush_to_zero(parallax)) *
    tapwell.or_zero(tapwell.flush_to_zero(radial_velocity)) / km_per_s_in_au_per_year;
  -- This is the new direction's component in the plane of the equator, along the old meridian.
  along float8 := outward * cosd(lat) - north * sind(tapwell.flush_to_zero(lat));
  a float8 := tapwell.flush_to_zero(along);
  e float8 := tapwell.flush_to_zero(east);
BEGIN
  IF nullif(lon + lat + step, 'NaN') IS NULL THEN
    RAISE 'ivo_epoch_prop_pos needs a position and both epochs, but one of them is NULL'
      USING ERRCODE = '22023';
  END IF;
  RETURN ARRAY[
    tapwell.longitude(lon + atan2d(east, along)),
    atan2d(outward * sind(lat) + north * cosd(lat), sqrt(a * a + e * e))];
END $$;

-- Dates -------------------------------------------------------------------------------------------

CREATE OR REPLACE FUNCTION tapwell.ivo_to_mjd(d timestamp) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN date_part('epoch', d) / 86400 + 40587;

CREATE OR REPLACE FUNCTION tapwell.ivo_to_jd(d timestamp) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.ivo_to_mjd(d) + 2400000.5::float8;

-- Text --------------------------------------------------------------------------------------------

-- The catalogue says that the text functions return "0 otherwise", so they return 0 for NULL too.
CREATE OR REPLACE FUNCTION tapwell.ivo_nocasematch(value text, pattern text) RETURNS int
IMMUTABLE PARALLEL SAFE RETURN ((value ILIKE pattern) IS TRUE)::int;

CREATE OR REPLACE FUNCTION tapwell.ivo_hashlist_has(hashlist text, item text) RETURNS int
IMMUTABLE PARALLEL SAFE
RETURN ((lower(item) = ANY (string_to_array(lower(hashlist), '#'))) IS TRUE)::int;

-- Returns the English stem of each word. A tsvector would drop "the", and split "X-ray/UV" oddly.
CREATE OR REPLACE FUNCTION tapwell.stems(phrase text, separator text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  word text;
  stems text[] := '{}';
BEGIN
  FOREACH word IN ARRAY array_remove(regexp_split_to_array(lower(phrase), separator), '') LOOP
    stems := array_append(stems, coalesce((ts_lexize('pg_catalog.english_stem', word))[1], word));
  END LOOP;
  RETURN stems;
END $$;

-- In the haystack, digits may end a word as well as belong to it: NGC1275 has the word NGC.
CREATE OR REPLACE FUNCTION tapwell.ivo_hasword(haystack text, needle text) RETURNS int
IMMUTABLE PARALLEL SAFE RETURN ((
  tapwell.stems(haystack, '[^[:alnum:]]+') || tapwell.stems(haystack, '[^[:alpha:]]+')
    @> tapwell.stems(needle, '[^[:alnum:]]+')) IS TRUE)::int;

-- Statistics --------------------------------------------------------------------------------------

-- Adds one value to a histogram. The number of bins is limited because the counts are copied for
-- every row.
CREATE OR REPLACE FUNCTION tapwell.histogram_add(
  counts int[], val float8, low float8, high float8, bins bigint)
RETURNS int[] LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  cell int;
BEGIN
  IF (low < high AND high - low < 'Infinity') IS NOT TRUE THEN
    RAISE 'ivo_histogram needs finite limits, the lower below the upper' USING ERRCODE = '22023';
  ELSIF (bins BETWEEN 1 AND 10000) IS NOT TRUE OR cardinality(counts) <> bins + 2 THEN
    RAISE 'ivo_histogram needs 1 to 10000 bins, the same for all rows' USING ERRCODE = '22023';
  ELSIF counts IS NULL THEN
    counts := array_fill(0, ARRAY[bins::int + 2]);
  END IF;
  cell := 1 + CASE
    WHEN val IS NULL OR val = 'NaN' OR val < low THEN 0
    WHEN val > high THEN bins + 1
    ELSE least(floor((val - low) * bins / (high - low))::int + 1, bins) END;
  counts[cell] := counts[cell] + 1;
  RETURN counts;
END $$;

CREATE OR REPLACE FUNCTION tapwell.histogram_merge(a int[], b int[]) RETURNS int[]
IMMUTABLE STRICT PARALLEL SAFE
RETURN ARRAY(SELECT x + y FROM unnest(a, b) WITH ORDINALITY AS cells(x, y, place) ORDER BY place);

CREATE OR REPLACE AGGREGATE tapwell.ivo_histogram(float8, float8, float8, bigint) (
  SFUNC = tapwell.histogram_add, COMBINEFUNC = tapwell.histogram_merge, STYPE = int[],
  PARALLEL = SAFE);

-- Uses the Box-Muller transform. random() may return 0, but never 1.
CREATE OR REPLACE FUNCTION tapwell.ivo_normal_random(mu float8, sigma float8) RETURNS float8
VOLATILE PARALLEL RESTRICTED
RETURN mu + sigma * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random());

-- Intervals and sexagesimal angles ----------------------------------------------------------------

-- Accepts any numeric type, so that 64-bit integers stay exact. NaN is tested apart, because
-- PostgreSQL sorts it above all numbers.
CREATE OR REPLACE FUNCTION tapwell.ivo_interval_overlaps(
  a1 anycompatible, b1 anycompatible, a2 anycompatible, b2 anycompatible) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT ((a1 <= b1 AND a2 <= b2 AND a1 <= b2 AND a2 <= b1
    AND b1::float8 <> 'NaN' AND b2::float8 <> 'NaN') IS TRUE)::int
$$;

-- Returns the seconds in an unsigned `1:2:3.4`, `1 2 3.4`, `010203.4` or `1h2m3.4s`, where `letter`
-- is the h. It allows 60 seconds, because many catalogues round up to that.
CREATE OR REPLACE FUNCTION tapwell.sexagesimal_seconds(angle text, letter text, most int)
RETURNS float8
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  parts text[];
  seconds float8;
BEGIN
  IF angle ~* ('^[0-9]{1,3}[ :' || letter || '] *[0-9]{1,2}[ :m] *[0-9]{1,2}([.][0-9]{0,30})?s?$')
  THEN
    parts := array_remove(string_to_array(translate(lower(angle), ':dhms', '     '), ' '), '');
  ELSIF angle ~ '^[0-9]{6,7}([.][0-9]{0,30})?$' THEN
    parts := regexp_match(angle, '^([0-9]+)([0-9]{2})([0-9]{2}(?:[.][0-9]*)?)$');
  END IF;
  seconds := parts[1]::int * 3600 + parts[2]::int * 60 + parts[3]::float8;
  RETURN CASE
    WHEN parts[2]::int < 60 AND parts[3]::float8 <= 60 AND seconds <= most * 3600 THEN seconds END;
END $$;

CREATE OR REPLACE FUNCTION tapwell.ivo_hms_to_degrees(hms text) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.sexagesimal_seconds(trim(hms), 'h', 24) / 240;

CREATE OR REPLACE FUNCTION tapwell.ivo_dms_to_degrees(dms text) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.sexagesimal_seconds(regexp_replace(trim(dms), '^[+-] *', ''), 'd', 360)
  / CASE WHEN starts_with(trim(dms), '-') THEN -3600 ELSE 3600 END;
