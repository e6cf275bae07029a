-- Implements the functions of ESA's Gaia archive that PostgreSQL lacks. The files esa-*.ts in
-- src/adql/functions/archives/ declare them to ADQL.

-- Returns the HEALPix cell in a Gaia source_id, whose bits from 35 up are the index at order 12.
CREATE OR REPLACE FUNCTION tapwell.gaia_healpix_index(hpx_order bigint, source_id bigint)
RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN source_id >> CASE
  WHEN hpx_order BETWEEN 0 AND 12 THEN 59 - 2 * hpx_order::int
  WHEN hpx_order IS NOT NULL
    THEN tapwell.refuse('A Gaia source_id holds the HEALPix orders 0 to 12, not %s', hpx_order)::int
  END;

-- Astrometry --------------------------------------------------------------------------------------
--
-- The formulae are those of The Hipparcos and Tycho Catalogues, volume 1, section 1.5.5.
--
-- A star's "parameters" are six numbers: ra and dec in degrees, the parallax in mas, and the proper
-- motions in ra, in dec and along the line of sight in mas/yr. Its "errors" are 21 numbers: the six
-- standard errors, in mas or mas/yr, and then the upper triangle of the correlations, row by row.

-- Returns one astronomical unit per Julian year, in km/s.
CREATE OR REPLACE FUNCTION tapwell.au_per_year() RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN 4.740470463533348;

-- Checks the length of an array and flattens it, since ESA's own results may have the shape 21x1.
-- Negligible values become 0.
CREATE OR REPLACE FUNCTION tapwell.astrometric_vector(numbers float8[], size int) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF cardinality(numbers) <> size THEN
    RAISE 'An array of % astrometric values is needed, but this one has %', size, cardinality(numbers)
      USING ERRCODE = '22023';
  END IF;
  IF array_ndims(numbers) > 1 OR array_lower(numbers, 1) <> 1 THEN
    numbers := ARRAY(SELECT unnest(numbers));
  END IF;
  FOR i IN 1..size LOOP numbers[i] := tapwell.flush_to_zero(numbers[i]); END LOOP;
  RETURN numbers;
END $$;

-- Returns a star's parameters, or NULL if it has no position. Any other missing value counts as 0.
CREATE OR REPLACE FUNCTION tapwell.astrometric_parameters(
  ra float8, "dec" float8, parallax float8, pmra float8, pmdec float8, radial_velocity float8)
RETURNS float8[]
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN ra + "dec" <> 'NaN' THEN ARRAY[
  ra, "dec", tapwell.or_zero(parallax), tapwell.or_zero(pmra), tapwell.or_zero(pmdec),
  tapwell.or_zero(tapwell.flush_to_zero(parallax)) *
    tapwell.or_zero(tapwell.flush_to_zero(radial_velocity)) / tapwell.au_per_year()] END;

-- Returns a star's errors, given the five standard errors and ten correlations of its astrometry.
-- The radial velocity is taken to be independent of those, and 0 if it is missing. If anything else
-- is missing the result is NULL, because a 0 would understate the errors.
CREATE OR REPLACE FUNCTION tapwell.astrometric_parameter_error(
  e float8[], c float8[], parallax float8, radial_velocity float8, radial_velocity_error float8)
RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  v float8 := tapwell.or_zero(tapwell.flush_to_zero(radial_velocity)) / tapwell.au_per_year();
  v_error float8 :=
    tapwell.or_zero(tapwell.flush_to_zero(radial_velocity_error)) / tapwell.au_per_year();
  parallax_error float8 := tapwell.flush_to_zero(e[3]);
  radial_error float8 := sqrt(
    parallax_error ^ 2 * (v ^ 2 + v_error ^ 2) + (tapwell.flush_to_zero(parallax) * v_error) ^ 2);
  -- This is the correlation of the radial proper motion with the parallax.
  k float8 := coalesce(parallax_error * v / nullif(radial_error, 0), 0);
BEGIN
  IF ('NaN' = ANY (e || c || parallax)) IS NOT FALSE THEN RETURN NULL; END IF;
  c := tapwell.astrometric_vector(c, 10);
  RETURN e || radial_error || ARRAY[
    c[1], c[2], c[3], c[4], k * c[2],
    c[5], c[6], c[7], k * c[5],
    c[8], c[9], k,
    c[10], k * c[8],
    k * c[9]];
END $$;

-- Returns the parameters that a star in uniform motion has after `years`.
CREATE OR REPLACE FUNCTION tapwell.epoch_prop(parameters float8[], years float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  star float8[] := tapwell.astrometric_vector(parameters, 6);
  lat float8 := tapwell.latitude(star[2]);
  pm_east float8 := tapwell.or_zero(star[4]);
  pm_north float8 := tapwell.or_zero(star[5]);
  pm_out float8 := tapwell.or_zero(star[6]);
  -- This is how far a proper motion of 1 mas/yr moves a star, in radians.
  step float8 := radians(tapwell.flush_to_zero(years) / 3600000);
  -- The new position and the velocity are on these axes: x in the equator at the old meridian, y
  -- towards the east, and z towards the pole. The old distance is the unit of length.
  vx float8 := pm_out * cosd(lat) - pm_north * sind(lat);
  vz float8 := pm_out * sind(lat) + pm_north * cosd(lat);
  x float8 := cosd(lat) + step * vx;
  y float8 := step * pm_east;
  z float8 := sind(lat) + step * vz;
  distance float8 := sqrt(x * x + y * y + z * z);
  shift float8 := atan2d(y, x);
  new_lat float8 := atan2d(z, sqrt(x * x + y * y));
  v_meridian float8 := vx * cosd(shift) + pm_east * sind(shift);
BEGIN
  IF nullif(star[1] + lat + years, 'NaN') IS NULL THEN RETURN NULL; END IF;
  RETURN ARRAY[
    tapwell.longitude(star[1] + shift),
    new_lat,
    tapwell.or_zero(star[3]) / distance,
    (pm_east * cosd(shift) - vx * sind(shift)) / distance,
    (vz * cosd(new_lat) - v_meridian * sind(new_lat)) / distance,
    (vz * sind(new_lat) + v_meridian * cosd(new_lat)) / distance];
END $$;

-- Returns the derivatives of epoch_prop's result (rows) by its parameters (columns). As in the
-- Hipparcos catalogue, the axes at each epoch are held fixed, and ra includes cos(dec).
CREATE OR REPLACE FUNCTION tapwell.epoch_prop_jacobian(parameters float8[], t float8)
RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  mas CONSTANT float8 := radians(1 / 3600000::float8);
  before float8[] := tapwell.epoch_prop(parameters, 0);
  after float8[] := tapwell.epoch_prop(parameters, t);
  shift float8 := after[1] - before[1];
  -- Vectors are on the old axes: east, north and outward. These two are the new east and north.
  p float8[] := ARRAY[cosd(shift), sind(shift) * sind(before[2]), -sind(shift) * cosd(before[2])];
  q float8[] := ARRAY[
    -sind(after[2]) * sind(shift),
    sind(after[2]) * cosd(shift) * sind(before[2]) + cosd(after[2]) * cosd(before[2]),
    cosd(after[2]) * sind(before[2]) - sind(after[2]) * cosd(shift) * cosd(before[2])];
  m float8[] := ARRAY[before[4] * mas, before[5] * mas, 0];
  zeta float8 := before[6] * mas;
  m2 float8 := m[1] ^ 2 + m[2] ^ 2;
  w float8 := 1 + zeta * t;
  f float8 := 1 / sqrt(w ^ 2 + m2 * t ^ 2);
  jacobian float8[] := array_fill(0::float8, ARRAY[6, 6]);
  -- `d` is a unit change of one parameter. The other variables are the changes that it causes.
  d float8[];
  d_m2 float8;
  d_log_f float8;
  d_r float8[];
  d_m float8[];
  d_position float8;
  d_motion float8;
BEGIN
  IF after IS NULL THEN RETURN NULL; END IF;
  FOR j IN 1..6 LOOP
    d := '{0, 0, 0, 0, 0, 0}';
    d[j] := 1;
    d_m2 := 2 * (m[1] * d[4] + m[2] * d[5]);
    d_log_f := -(f ^ 2) * (w * t * d[6] + t ^ 2 * d_m2 / 2);
    d_r := ARRAY[d[1], d[2], 0];
    d_m := ARRAY[d[4], d[5], -(m[1] * d[1] + m[2] * d[2])];
    jacobian[3][j] := f * d[3] + after[3] * mas * d_log_f;
    jacobian[4][j] := 3 * after[4] * mas * d_log_f;
    jacobian[5][j] := 3 * after[5] * mas * d_log_f;
    jacobian[6][j] := f ^ 2 * (d[6] + (d_m2 + 2 * zeta * d[6]) * t) + 2 * after[6] * mas * d_log_f;
    FOR axis IN 1..3 LOOP
      d_position := f * (d_r[axis] * w + d_m[axis] * t + (axis = 3)::int * t * d[6]);
      d_motion := f ^ 3 *
        (d_m[axis] * w + t * (m[axis] * d[6] - d_r[axis] * m2 - (axis = 3)::int * d_m2));
      jacobian[1][j] := jacobian[1][j] + p[axis] * d_position;
      jacobian[2][j] := jacobian[2][j] + q[axis] * d_position;
      jacobian[4][j] := jacobian[4][j] + p[axis] * d_motion;
      jacobian[5][j] := jacobian[5][j] + q[axis] * d_motion;
    END LOOP;
    FOR i IN 1..6 LOOP jacobian[i][j] := tapwell.flush_to_zero(jacobian[i][j]); END LOOP;
  END LOOP;
  RETURN jacobian;
END $$;

-- Returns the 6 by 6 covariance matrix of a star's parameters after `years`.
CREATE OR REPLACE FUNCTION tapwell.epoch_prop_covariance(
  parameters float8[], errors float8[], years float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  e float8[] := tapwell.astrometric_vector(errors, 21);
  jacobian float8[] := tapwell.epoch_prop_jacobian(parameters, tapwell.flush_to_zero(years));
  before float8[] := array_fill(0::float8, ARRAY[6, 6]);
  product float8[] := before;
  after float8[] := before;
  place int := 6;
BEGIN
  IF jacobian IS NULL OR ('NaN' = ANY (e)) IS NOT FALSE THEN RETURN NULL; END IF;
  FOR i IN 1..6 LOOP
    before[i][i] := e[i] ^ 2;
    FOR j IN i + 1..6 LOOP
      place := place + 1;
      before[i][j] := e[i] * e[j] * e[place];
      before[j][i] := before[i][j];
    END LOOP;
  END LOOP;
  FOR i IN 1..6 LOOP FOR j IN 1..6 LOOP FOR k IN 1..6 LOOP
    product[i][j] := product[i][j] + jacobian[i][k] * before[k][j];
  END LOOP; END LOOP; END LOOP;
  FOR i IN 1..6 LOOP FOR j IN i..6 LOOP
    FOR k IN 1..6 LOOP after[i][j] := after[i][j] + product[i][k] * jacobian[j][k]; END LOOP;
    after[j][i] := after[i][j];
  END LOOP; END LOOP;
  RETURN after;
END $$;

-- Returns a star's errors after `years`. A parameter without an error has correlations of 0.
CREATE OR REPLACE FUNCTION tapwell.epoch_prop_error(
  parameters float8[], errors float8[], years float8) RETURNS float8[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  covariance float8[] := tapwell.epoch_prop_covariance(parameters, errors, years);
  e float8[] := '{}';
BEGIN
  IF covariance IS NULL THEN RETURN NULL; END IF;
  -- Rounding can make a variance of 0 slightly negative.
  FOR i IN 1..6 LOOP e := e || sqrt(greatest(covariance[i][i], 0)); END LOOP;
  FOR i IN 1..5 LOOP FOR j IN i + 1..6 LOOP
    e := e || coalesce(covariance[i][j] / nullif(e[i] * e[j], 0), 0);
  END LOOP; END LOOP;
  RETURN e;
END $$;
