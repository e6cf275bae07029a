-- Records which files of the Solar Orbiter Archive are held, and which the operator wants synced.

CREATE TABLE tapwell.soar_files (
  -- The absolute path of a scanned folder, or '' for soar.filesDir, which may move.
  folder text NOT NULL,
  -- The path within that folder.
  path text NOT NULL,
  name text NOT NULL,
  size bigint NOT NULL,
  -- A 'found' file was already in soar.filesDir when a sync wanted it.
  origin text NOT NULL CHECK (origin IN ('synced', 'found', 'scanned', 'cached')),
  held_since timestamptz NOT NULL DEFAULT now(),
  used_at timestamptz NOT NULL DEFAULT now(),
  -- These are set for scanned files. The time is in milliseconds since 1970, and the facts come
  -- from the name and the FITS header, keyed by the columns of SOAR's views.
  modified float8,
  facts jsonb,
  PRIMARY KEY (folder, path)
);
CREATE INDEX ON tapwell.soar_files (name);
CREATE INDEX ON tapwell.soar_files (used_at) WHERE origin = 'cached';

-- Names the scanned files that no catalogue lists, and for which Tapwell has added rows.
CREATE TABLE tapwell.soar_unlisted (name text PRIMARY KEY);

CREATE TABLE tapwell.soar_selections (
  id integer PRIMARY KEY,
  selection jsonb NOT NULL UNIQUE
);

-- This is published as soar.held_files. It has one row for each name, and reveals no path.
CREATE VIEW tapwell.soar_held_files AS
  SELECT DISTINCT ON (name) name AS filename, size AS filesize, origin,
    held_since AT TIME ZONE 'UTC' AS held_since
  FROM tapwell.soar_files
  ORDER BY name, origin = 'scanned', folder, path;
