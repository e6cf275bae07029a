-- The IVOA's catalogue of user-defined functions, version 1.2, in plain PostgreSQL.
-- src/adql/functions/ivoa.ts declares them to ADQL. Angles are in degrees, and a point is
-- {longitude, latitude}. The one-line functions are not STRICT, so that PostgreSQL inlines them.

-- HEALPix, in the NESTED numbering of Gorski et al. (2005) ----------------------------------------

-- The number of cells along the side of a face. Beyond order 29, an index outgrows 64 bits.
CREATE FUNCTION tapwell.healpix_side(hpx_order bigint) RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN hpx_order BETWEEN 0 AND 29 THEN 1::bigint << hpx_order::int
  ELSE tapwell.refuse('The HEALPix order %s is outside 0 to 29', hpx_order)::bigint END;

-- Moves bit i to bit 2i.
CREATE FUNCTION tapwell.spread_bits(x bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  x := (x | (x << 16)) & x'0000ffff0000ffff'::bigint;
  x := (x | (x << 8)) & x'00ff00ff00ff00ff'::bigint;
  x := (x | (x << 4)) & x'0f0f0f0f0f0f0f0f'::bigint;
  x := (x | (x << 2)) & x'3333333333333333'::bigint;
  RETURN (x | (x << 1)) & x'5555555555555555'::bigint;
END $$;

-- Moves bit 2i to bit i, and drops the odd bits.
CREATE FUNCTION tapwell.gather_bits(x bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  x := x & x'5555555555555555'::bigint;
  x := (x | (x >> 1)) & x'3333333333333333'::bigint;
  x := (x | (x >> 2)) & x'0f0f0f0f0f0f0f0f'::bigint;
  x := (x | (x >> 4)) & x'00ff00ff00ff00ff'::bigint;
  x := (x | (x >> 8)) & x'0000ffff0000ffff'::bigint;
  RETURN (x | (x >> 16)) & x'00000000ffffffff'::bigint;
END $$;

-- Cell edges form two families of lines; `rising` and `falling` count those that a point has passed.
CREATE FUNCTION tapwell.ivo_healpix_index(hpx_order bigint, lon float8, lat float8) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  side bigint := tapwell.healpix_side(hpx_order);
  quarters float8 := tapwell.longitude(lon) / 90;
  z float8 := sind(tapwell.latitude(lat));
  from_pole float8;
  rising bigint;
  falling bigint;
  face bigint;
  x bigint;
  y bigint;
BEGIN
  IF z IS NULL OR quarters IS NULL THEN RETURN NULL; END IF;
  IF quarters = 4 THEN quarters := 0; END IF;
  IF abs(z) <= 2::float8 / 3 THEN
    rising := floor(side * (0.5 + quarters - 0.75 * z));
    falling := floor(side * (0.5 + quarters + 0.75 * z));
    face := CASE
      WHEN rising / side = falling / side THEN (rising / side) | 4
      WHEN rising < falling THEN rising / side
      ELSE falling / side + 8 END;
    x := falling % side;
    y := side - 1 - rising % side;
  ELSE
    -- This is sqrt(3 (1 - |z|)), in a form that keeps its digits at the pole.
    from_pole := side * sqrt(6::float8) * sind((90 - abs(lat)) / 2);
    face := floor(quarters);
    rising := least(floor((quarters - face) * from_pole), side - 1);
    falling := least(floor((face + 1 - quarters) * from_pole), side - 1);
    IF z > 0 THEN
      x := side - 1 - falling;
      y := side - 1 - rising;
    ELSE
      face := face + 8;
      x := rising;
      y := falling;
    END IF;
  END IF;
  RETURN face * side * side + tapwell.spread_bits(x) + 2 * tapwell.spread_bits(y);
END $$;

CREATE FUNCTION tapwell.ivo_healpix_index(hpx_order bigint, point float8[]) RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN tapwell.ivo_healpix_index(hpx_order, point[1], point[2]);

-- Centres lie on rings, numbered from the north pole; a quarter of a ring has `cells` of them.
CREATE FUNCTION tapwell.ivo_healpix_center(hpx_order bigint, cell bigint) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  side bigint := tapwell.healpix_side(hpx_order);
  face bigint := cell / (side * side);
  x bigint := tapwell.gather_bits(cell % (side * side));
  y bigint := tapwell.gather_bits((cell % (side * side)) >> 1);
  ring bigint;
  cells bigint;
  lon float8;
BEGIN
  IF cell < 0 OR face > 11 THEN
    RAISE 'There is no HEALPix cell % at order %', cell, hpx_order USING ERRCODE = '22023';
  END IF;
  ring := (face / 4 + 2) * side - x - y - 1;
  cells := least(ring, side, 4 * side - ring);
  lon := 90 * (face % 4) + CASE WHEN face / 4 = 1 THEN 0 ELSE 45 END + 45 * (x - y)::float8 / cells;
  RETURN ARRAY[tapwell.longitude(lon), CASE
    WHEN cells = side THEN asind((2 * side - ring)::float8 / (1.5 * side)::float8)
    ELSE sign(2 * side - ring) * (90 - 2 * asind(cells / (side * sqrt(6::float8)))) END];
END $$;

-- Astrometry --------------------------------------------------------------------------------------

CREATE FUNCTION tapwell.or_zero(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN coalesce(nullif(x, 'NaN'), 0);

-- Uniform motion through space (The Hipparcos and Tycho Catalogues, volume 1, section 1.5.5).
CREATE FUNCTION tapwell.ivo_epoch_prop_pos(
  ra float8, "dec" float8, parallax float8, pmra float8, pmdec float8, radial_velocity float8,
  ref_epoch float8, out_epoch float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  km_per_s_in_au_per_year CONSTANT float8 := 4.740470463533348;
  lon float8 := tapwell.longitude(ra);
  lat float8 := tapwell.latitude("dec");
  -- What 1 mas/yr comes to, in radians.
  step float8 := radians((out_epoch - ref_epoch) / 3600000);
  east float8 := step * tapwell.or_zero(pmra);
  north float8 := step * tapwell.or_zero(pmdec);
  outward float8 := 1 +
    step * tapwell.or_zero(parallax) * tapwell.or_zero(radial_velocity) / km_per_s_in_au_per_year;
  -- The new direction's part in the plane of the equator, along the old meridian.
  along float8 := outward * cosd(lat) - north * sind(lat);
BEGIN
  IF nullif(lon + lat + step, 'NaN') IS NULL THEN
    RAISE 'ivo_epoch_prop_pos needs a position and both epochs, but one of them is NULL'
      USING ERRCODE = '22023';
  END IF;
  RETURN ARRAY[
    tapwell.longitude(lon + atan2d(east, along)),
    atan2d(outward * sind(lat) + north * cosd(lat), sqrt(along * along + east * east))];
END $$;

-- Dates -------------------------------------------------------------------------------------------

CREATE FUNCTION tapwell.ivo_to_mjd(d timestamp) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN date_part('epoch', d) / 86400 + 40587;

CREATE FUNCTION tapwell.ivo_to_jd(d timestamp) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.ivo_to_mjd(d) + 2400000.5::float8;

-- Text. These give "0 otherwise", so they give it for NULL too. -----------------------------------

CREATE FUNCTION tapwell.ivo_nocasematch(value text, pattern text) RETURNS int
IMMUTABLE PARALLEL SAFE RETURN ((value ILIKE pattern) IS TRUE)::int;

CREATE FUNCTION tapwell.ivo_hashlist_has(hashlist text, item text) RETURNS int
IMMUTABLE PARALLEL SAFE
RETURN ((lower(item) = ANY (string_to_array(lower(hashlist), '#'))) IS TRUE)::int;

-- The English stem of each word. A tsvector would lose "the", and keep "X-ray/UV" in odd pieces.
CREATE FUNCTION tapwell.stems(phrase text, separator text) RETURNS text[]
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
CREATE FUNCTION tapwell.ivo_hasword(haystack text, needle text) RETURNS int
IMMUTABLE PARALLEL SAFE RETURN ((
  tapwell.stems(haystack, '[^[:alnum:]]+') || tapwell.stems(haystack, '[^[:alpha:]]+')
    @> tapwell.stems(needle, '[^[:alnum:]]+')) IS TRUE)::int;

-- Statistics --------------------------------------------------------------------------------------

-- The number of bins is bounded because the counts are copied for every row.
CREATE FUNCTION tapwell.histogram_add(counts int[], val float8, low float8, high float8, bins bigint)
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

CREATE FUNCTION tapwell.histogram_merge(a int[], b int[]) RETURNS int[]
IMMUTABLE STRICT PARALLEL SAFE
RETURN ARRAY(SELECT x + y FROM unnest(a, b) WITH ORDINALITY AS cells(x, y, place) ORDER BY place);

CREATE AGGREGATE tapwell.ivo_histogram(float8, float8, float8, bigint) (
  SFUNC = tapwell.histogram_add, COMBINEFUNC = tapwell.histogram_merge, STYPE = int[],
  PARALLEL = SAFE);

-- The Box-Muller transform. random() may give 0 but never 1.
CREATE FUNCTION tapwell.ivo_normal_random(mu float8, sigma float8) RETURNS float8
VOLATILE PARALLEL RESTRICTED
RETURN mu + sigma * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random());

-- Intervals and sexagesimal angles ----------------------------------------------------------------

-- Takes any numeric type, so that 64-bit integers stay exact. PostgreSQL sorts NaN above all numbers.
CREATE FUNCTION tapwell.ivo_interval_overlaps(
  a1 anycompatible, b1 anycompatible, a2 anycompatible, b2 anycompatible) RETURNS int
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
  SELECT ((a1 <= b1 AND a2 <= b2 AND a1 <= b2 AND a2 <= b1
    AND b1::float8 <> 'NaN' AND b2::float8 <> 'NaN') IS TRUE)::int
$$;

-- The seconds in an unsigned `1:2:3.4`, `1 2 3.4`, `010203.4` or `1h2m3.4s`, where `letter` is the
-- h. Catalogues that round to 60 seconds are common, so that is allowed.
CREATE FUNCTION tapwell.sexagesimal_seconds(angle text, letter text, most int) RETURNS float8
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

CREATE FUNCTION tapwell.ivo_hms_to_degrees(hms text) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.sexagesimal_seconds(trim(hms), 'h', 24) / 240;

CREATE FUNCTION tapwell.ivo_dms_to_degrees(dms text) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.sexagesimal_seconds(regexp_replace(trim(dms), '^[+-] *', ''), 'd', 360)
  / CASE WHEN starts_with(trim(dms), '-') THEN -3600 ELSE 3600 END;
