-- Implements sciSQL's conversions between fluxes, raw counts (DN) and AB magnitudes.
-- src/adql/functions/archives/scisql.ts declares them to ADQL. As in sciSQL, an argument that is
-- out of range, NaN or infinite makes the result NULL. None is STRICT, so PostgreSQL inlines them.

-- The next three functions return their argument if it is finite and in range, and otherwise NULL.
CREATE OR REPLACE FUNCTION tapwell.if_finite(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN abs(x) < 'Infinity' THEN x END;

CREATE OR REPLACE FUNCTION tapwell.if_positive(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN x > 0 AND x < 'Infinity' THEN x END;

CREATE OR REPLACE FUNCTION tapwell.if_not_negative(x float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN CASE WHEN x >= 0 AND x < 'Infinity' THEN x END;

-- Returns the flux ratio for a difference of magnitudes, or NULL if a double cannot hold it.
CREATE OR REPLACE FUNCTION tapwell.magnitude_ratio(mag float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN mag > -770 AND mag < 'Infinity' THEN tapwell.power(10, -0.4 * mag) END;

-- Returns the error of a * b. The distance between points is a hypotenuse that cannot underflow.
CREATE OR REPLACE FUNCTION tapwell.product_error(
  a float8, a_error float8, b float8, b_error float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN point(
  tapwell.if_finite(a) * tapwell.if_not_negative(b_error),
  tapwell.if_positive(b) * tapwell.if_not_negative(a_error)) <-> point(0, 0);

-- Calibrated fluxes. A plain "flux" is in erg/s/cm2/Hz. ---------------------------------------------

CREATE OR REPLACE FUNCTION tapwell.scisql_fluxtoabmag(flux float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN -2.5 * log10(tapwell.if_positive(flux)) - 48.6;

CREATE OR REPLACE FUNCTION tapwell.scisql_fluxtoabmagsigma(flux float8, sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN 2.5 / ln(10::float8) * tapwell.if_not_negative(sigma) / tapwell.if_positive(flux);

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtoflux(mag float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.magnitude_ratio(mag + 48.6);

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtofluxsigma(mag float8, sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN 0.4 * ln(10::float8) * tapwell.if_not_negative(sigma) * tapwell.scisql_abmagtoflux(mag);

CREATE OR REPLACE FUNCTION tapwell.scisql_nanojanskytoabmag(flux float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN -2.5 * log10(tapwell.if_positive(flux)) + 31.4;

CREATE OR REPLACE FUNCTION tapwell.scisql_nanojanskytoabmagsigma(
  flux float8, sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.scisql_fluxtoabmagsigma(flux, sigma);

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtonanojansky(mag float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.magnitude_ratio(mag - 31.4);

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtonanojanskysigma(
  mag float8, sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN 0.4 * ln(10::float8) * tapwell.if_not_negative(sigma) * tapwell.scisql_abmagtonanojansky(mag);

-- Raw counts. `zero` is the count for an object of magnitude 0. -----------------------------------

CREATE OR REPLACE FUNCTION tapwell.scisql_dntoflux(dn float8, zero float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.scisql_abmagtoflux(0) * tapwell.if_finite(dn) / tapwell.if_positive(zero);

CREATE OR REPLACE FUNCTION tapwell.scisql_dntofluxsigma(
  dn float8, sigma float8, zero float8, zero_sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.scisql_abmagtoflux(0) * tapwell.product_error(dn, sigma, zero, zero_sigma)
  / tapwell.if_positive(zero) ^ 2;

CREATE OR REPLACE FUNCTION tapwell.scisql_fluxtodn(flux float8, zero float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.if_finite(flux) * tapwell.if_positive(zero) / tapwell.scisql_abmagtoflux(0);

CREATE OR REPLACE FUNCTION tapwell.scisql_fluxtodnsigma(
  flux float8, sigma float8, zero float8, zero_sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.product_error(flux, sigma, zero, zero_sigma) / tapwell.scisql_abmagtoflux(0);

CREATE OR REPLACE FUNCTION tapwell.scisql_dntoabmag(dn float8, zero float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN -2.5 * log10(tapwell.if_positive(dn) / tapwell.if_positive(zero));

CREATE OR REPLACE FUNCTION tapwell.scisql_dntoabmagsigma(
  dn float8, sigma float8, zero float8, zero_sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.scisql_fluxtoabmagsigma(
  tapwell.scisql_dntoflux(dn, zero), tapwell.scisql_dntofluxsigma(dn, sigma, zero, zero_sigma));

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtodn(mag float8, zero float8) RETURNS float8
IMMUTABLE PARALLEL SAFE RETURN tapwell.magnitude_ratio(mag) * tapwell.if_positive(zero);

CREATE OR REPLACE FUNCTION tapwell.scisql_abmagtodnsigma(
  mag float8, sigma float8, zero float8, zero_sigma float8) RETURNS float8
IMMUTABLE PARALLEL SAFE
RETURN tapwell.scisql_fluxtodnsigma(
  tapwell.scisql_abmagtoflux(mag), tapwell.scisql_abmagtofluxsigma(mag, sigma), zero, zero_sigma);
