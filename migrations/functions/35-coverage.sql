-- Finds the cells that a table's positions lie in, for its coverage. src/db/coverage/measure.ts
-- turns these keys into cells.

-- Returns a number that identifies a position's HEALPix cell of order 6, or NULL for an impossible
-- latitude. The longitude must be from 0 to below 360.
--
-- It does the arithmetic of tapwell.ivo_healpix_index, so that the two agree on the cells' edges,
-- but stops at the two line numbers and so costs much less. They are the key's lower 10 bits and
-- the 10 above those. In a polar cap, 1 plus the quarter of longitude comes above them, and the key
-- is negative in the south.
CREATE OR REPLACE FUNCTION tapwell.cell_key(lon float8, lat float8) RETURNS int
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat) < 41.8 OR abs(lat) < 41.9 AND abs(sind(lat)) <= 2::float8 / 3
    THEN floor(64 * (0.5 + lon / 90 - 0.75 * sind(lat)))
      + 1024 * floor(64 * (0.5 + lon / 90 + 0.75 * sind(lat)))
  WHEN abs(lat) <= 90 THEN sign(lat) * (1048576 * (floor(lon / 90) + 1)
    + floor((lon / 90 - floor(lon / 90)) * (64 * sqrt(6::float8) * sind((90 - abs(lat)) / 2)))
    + 1024 * floor((floor(lon / 90) + 1 - lon / 90) * (64 * sqrt(6::float8) * sind((90 - abs(lat)) / 2))))
  END;
