-- Converts shapes between reference frames, as src/region/frames.ts does for literals.

-- Returns the frame that a word of STC-S names, or NULL if it names none.
CREATE OR REPLACE FUNCTION tapwell.frame_named(word text) RETURNS text
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN word IN ('ICRS', 'FK5', 'FK4', 'GALACTIC', 'ECLIPTIC', 'SUPER_GALACTIC') THEN word
  WHEN word IN ('J2000', 'EQ_FK5') THEN 'FK5'
  WHEN word IN ('B1950', 'EQ_FK4') THEN 'FK4'
  WHEN word = 'GALACTIC_II' THEN 'GALACTIC'
  WHEN word = 'ECL_FK5' THEN 'ECLIPTIC'
  WHEN word = 'SUPERGALACTIC' THEN 'SUPER_GALACTIC' END;

-- Returns a frame's origin and north pole in ICRS. The numbers are those of src/region/frames.ts.
CREATE OR REPLACE FUNCTION tapwell.frame_axes(frame text) RETURNS float8[]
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

-- Converts a shape between two frames. A NULL frame agrees with every other frame, and EQUATORIAL
-- agrees with every equatorial one.
CREATE OR REPLACE FUNCTION tapwell.convert(shape float8[], source text, target text)
RETURNS float8[]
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

-- The next functions convert one position as tapwell.convert does, to within 1e-11 degrees, in
-- arithmetic that PostgreSQL inlines. The frames must be constants, so that the planner finds the
-- axes once.

-- Returns the cosine of the distance from a position to an axis.
CREATE OR REPLACE FUNCTION tapwell.cosine(lon float8, lat float8, axis float8[]) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN cos(radians(90 - lat)) * sind(axis[2])
  + sin(radians(90 - lat)) * cosd(axis[2]) * cos(radians(lon - axis[1]));

-- Tests whether a position is valid, and far enough from a new pole for an arcsine to be precise.
CREATE OR REPLACE FUNCTION tapwell.is_ordinary(lon float8, lat float8, pole float8[]) RETURNS boolean
IMMUTABLE PARALLEL SAFE
RETURN abs(lat) <= 90 AND abs(lon) <= 720 AND abs(abs(lat) - abs(pole[2])) > 0.2;

CREATE OR REPLACE FUNCTION tapwell.converted_longitude(lon float8, lat float8, source text, target text)
RETURNS float8 IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN tapwell.is_ordinary(lon, lat, tapwell.convert('{0,90}', target, source))
  THEN 180 - degrees(atan2(tapwell.cosine(lon, lat, tapwell.convert('{90,0}', target, source)),
    tapwell.cosine(lon, lat, tapwell.convert('{180,0}', target, source))))
  ELSE (tapwell.convert(tapwell.shape('point', ARRAY[lon, lat]), source, target))[1] END;

CREATE OR REPLACE FUNCTION tapwell.converted_latitude(lon float8, lat float8, source text, target text)
RETURNS float8 IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN tapwell.is_ordinary(lon, lat, tapwell.convert('{0,90}', target, source))
  THEN degrees(asin(tapwell.cosine(lon, lat, tapwell.convert('{0,90}', target, source))))
  ELSE (tapwell.convert(tapwell.shape('point', ARRAY[lon, lat]), source, target))[2] END;

CREATE OR REPLACE FUNCTION tapwell.converted_point(lon float8, lat float8, source text, target text)
RETURNS float8[] IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat) <= 90 AND abs(lon) <= 720 THEN ARRAY[
    tapwell.converted_longitude(lon, lat, source, target),
    tapwell.converted_latitude(lon, lat, source, target)]
  ELSE tapwell.convert(tapwell.shape('point', ARRAY[lon, lat]), source, target) END;
