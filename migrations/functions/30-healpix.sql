-- Implements the HEALPix functions of the IVOA's catalogue of user-defined functions, version 1.2,
-- in the NESTED numbering of Gorski et al. (2005). src/adql/functions/ivoa.ts declares them to
-- ADQL.

-- Returns the number of cells along the side of a face. Beyond order 29, an index outgrows 64 bits.
CREATE OR REPLACE FUNCTION tapwell.healpix_side(hpx_order bigint) RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN hpx_order BETWEEN 0 AND 29 THEN 1::bigint << hpx_order::int
  ELSE tapwell.refuse('The HEALPix order %s is outside 0 to 29', hpx_order)::bigint END;

-- Moves bit i to bit 2i.
CREATE OR REPLACE FUNCTION tapwell.spread_bits(x bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  x := (x | (x << 16)) & x'0000ffff0000ffff'::bigint;
  x := (x | (x << 8)) & x'00ff00ff00ff00ff'::bigint;
  x := (x | (x << 4)) & x'0f0f0f0f0f0f0f0f'::bigint;
  x := (x | (x << 2)) & x'3333333333333333'::bigint;
  RETURN (x | (x << 1)) & x'5555555555555555'::bigint;
END $$;

-- Moves bit 2i to bit i, and drops the odd bits.
CREATE OR REPLACE FUNCTION tapwell.gather_bits(x bigint) RETURNS bigint
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  x := x & x'5555555555555555'::bigint;
  x := (x | (x >> 1)) & x'3333333333333333'::bigint;
  x := (x | (x >> 2)) & x'0f0f0f0f0f0f0f0f'::bigint;
  x := (x | (x >> 4)) & x'00ff00ff00ff00ff'::bigint;
  x := (x | (x >> 8)) & x'0000ffff0000ffff'::bigint;
  RETURN (x | (x >> 16)) & x'00000000ffffffff'::bigint;
END $$;

-- Returns the cell that contains a position. Cell edges form two families of lines, and `rising`
-- and `falling` count the lines of each family that lie before the position.
CREATE OR REPLACE FUNCTION tapwell.ivo_healpix_index(hpx_order bigint, lon float8, lat float8)
RETURNS bigint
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

CREATE OR REPLACE FUNCTION tapwell.ivo_healpix_index(hpx_order bigint, point float8[])
RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN tapwell.ivo_healpix_index(hpx_order, point[1], point[2]);

-- The next functions repeat the arithmetic of tapwell.ivo_healpix_index, step for step, as one expression
-- that PostgreSQL inlines. It does not inline a function that uses a costly argument twice, so each
-- starts again from the position.

-- Lists the spread bits of every byte. The planner computes this once.
CREATE OR REPLACE FUNCTION tapwell.spread_bytes() RETURNS bigint[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
  spread bigint[] := '[0:0]={0}';
BEGIN
  FOR x IN 1..255 LOOP
    spread[x] := spread[x / 2] * 4 + x % 2;
  END LOOP;
  RETURN spread;
END $$;

-- Counts the rising (slope -0.75) or falling (0.75) lines before a position near the equator.
CREATE OR REPLACE FUNCTION tapwell.healpix_lines(side bigint, lon float8, lat float8, slope float8)
RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN floor(side * (0.5 + lon / 90 + slope * sind(lat)));

-- Does the same near a pole, given the position's share of its face's longitudes.
CREATE OR REPLACE FUNCTION tapwell.healpix_polar_lines(side bigint, share float8, lat float8)
RETURNS bigint IMMUTABLE PARALLEL SAFE
RETURN least(floor(share * (side * sqrt(6::float8) * sind((90 - abs(lat)) / 2))), side - 1);

-- Interleaves one byte each of a cell's x and y in its face.
CREATE OR REPLACE FUNCTION tapwell.healpix_bits(
  side bigint, lon float8, lat float8, shift int, spread bigint[])
RETURNS bigint IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat) < 41.81 THEN
    spread[tapwell.healpix_lines(side, lon, lat, 0.75) >> shift & ((side - 1) >> shift & 255)] + 2
    * spread[(~tapwell.healpix_lines(side, lon, lat, -0.75)) >> shift & ((side - 1) >> shift & 255)]
  WHEN lat > 0 THEN
    spread[side - 1 - tapwell.healpix_polar_lines(side, floor(lon / 90) + 1 - lon / 90, lat) >> shift & 255]
    + 2 * spread[side - 1 - tapwell.healpix_polar_lines(side, lon / 90 - floor(lon / 90), lat) >> shift & 255]
  ELSE
    spread[tapwell.healpix_polar_lines(side, lon / 90 - floor(lon / 90), lat) >> shift & 255]
    + 2 * spread[tapwell.healpix_polar_lines(side, floor(lon / 90) + 1 - lon / 90, lat) >> shift & 255]
  END;

CREATE OR REPLACE FUNCTION tapwell.healpix_face(lon float8, lat float8) RETURNS bigint
IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN abs(lat) < 41.81
    THEN ('[0:4][0:4]={{4,0,0,0,0},{8,5,1,0,0},{0,9,6,2,0},{0,0,10,7,3},{0,0,0,11,4}}'::bigint[])
      [floor(0.5 + lon / 90 - 0.75 * sind(lat))][floor(0.5 + lon / 90 + 0.75 * sind(lat))]
  WHEN lat > 0 THEN floor(lon / 90)::bigint
  ELSE floor(lon / 90)::bigint + 8 END;

-- Returns the same as tapwell.ivo_healpix_index, four times as fast if it is inlined, but far more
-- slowly if it is not. It leaves the rare cases to that function: invalid or missing numbers,
-- longitudes that need wrapping, and the latitude at which the polar caps begin.
CREATE OR REPLACE FUNCTION tapwell.healpix_cell(hpx_order bigint, lon float8, lat float8)
RETURNS bigint IMMUTABLE PARALLEL SAFE RETURN CASE
  WHEN hpx_order BETWEEN 0 AND 29 AND lon >= 0 AND lon < 359.999
    AND (abs(lat) < 41.81 OR abs(lat) BETWEEN 41.811 AND 90)
  THEN (tapwell.healpix_face(lon, lat) << 2 * hpx_order::int)
    + tapwell.healpix_bits(1::bigint << hpx_order::int, lon, lat, 0, tapwell.spread_bytes())
    + CASE WHEN hpx_order <= 8 THEN 0 ELSE
      tapwell.healpix_bits(1::bigint << hpx_order::int, lon, lat, 8, tapwell.spread_bytes()) << 16 END
    + CASE WHEN hpx_order <= 16 THEN 0 ELSE
      tapwell.healpix_bits(1::bigint << hpx_order::int, lon, lat, 16, tapwell.spread_bytes()) << 32 END
    + CASE WHEN hpx_order <= 24 THEN 0 ELSE
      tapwell.healpix_bits(1::bigint << hpx_order::int, lon, lat, 24, tapwell.spread_bytes()) << 48 END
  ELSE tapwell.ivo_healpix_index(hpx_order, lon, lat) END;

-- Returns the centre of a cell. Centres lie on rings, which are numbered from the north pole. A
-- quarter of a ring has `cells` centres.
CREATE OR REPLACE FUNCTION tapwell.ivo_healpix_center(hpx_order bigint, cell bigint)
RETURNS float8[]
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
