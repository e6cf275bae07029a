-- Records the folders of FITS files that `tapwell collection` publishes. What their headers say is
-- in the tables of the schema "collections", which the catalogue lists like any other.

CREATE TABLE tapwell.collections (
  name text PRIMARY KEY,
  folder text NOT NULL,
  -- The start of each obs_publisher_did, unless the description file gives another.
  ivoid text NOT NULL,
  -- The operator's description file, and its text when the files were last read.
  description_path text,
  description_text text NOT NULL,
  -- The groups that may download files before their release date.
  early_groups text[] NOT NULL,
  refreshed timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE tapwell.collection_files (
  collection text NOT NULL,
  path text COLLATE "C" NOT NULL,
  did text COLLATE "C" NOT NULL UNIQUE,
  size bigint NOT NULL,
  -- In milliseconds since 1970.
  modified float8 NOT NULL,
  format text NOT NULL,
  -- The first HDU of which a preview can be made, counted from 0.
  hdu integer,
  release_date timestamp,
  PRIMARY KEY (collection, path)
);

-- This gives the entry of ivoa.ObsCore a relation. It has no rows: src/adql/check/obscore.ts takes
-- those from the tables that have a mapping.
CREATE VIEW tapwell.obscore AS
SELECT * FROM jsonb_to_recordset('[]') AS nothing (
  dataproduct_type text, calib_level integer, obs_collection text, obs_id text,
  obs_publisher_did text, access_url text, access_format text, access_estsize bigint,
  target_name text, s_ra float8, s_dec float8, s_fov float8, s_region text, s_resolution float8,
  s_xel1 bigint, s_xel2 bigint, t_min float8, t_max float8, t_exptime float8, t_resolution float8,
  t_xel bigint, em_min float8, em_max float8, em_res_power float8, em_xel bigint, o_ucd text,
  pol_states text, pol_xel bigint, facility_name text, instrument_name text,
  obs_release_date timestamp);
