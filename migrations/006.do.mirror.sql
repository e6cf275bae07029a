-- What publish and mirror must know again on a later run. Definitions are Tables of
-- src/catalog/model.ts.
CREATE TABLE tapwell.table_history (
  db_schema text NOT NULL,
  db_name text NOT NULL,
  -- As its source last described it. Where the catalogue differs, the operator has made an edit.
  found jsonb,
  -- As it was when it was last unpublished, and the relation that it then described.
  withdrawn jsonb,
  withdrawn_relation regclass,
  PRIMARY KEY (db_schema, db_name)
);

-- A mirrored table has a live copy, and a second one while it is being fetched anew.
CREATE TABLE tapwell.mirror_copies (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  schema_name text NOT NULL,
  table_name text NOT NULL,
  -- A Plan of src/publish/mirror/plan.ts.
  plan jsonb NOT NULL,
  -- The table that readers see; null until the copy is whole.
  relation regclass
);

-- The pages of a copy that are not retired cover the remote table without overlap.
CREATE TABLE tapwell.mirror_pages (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  copy integer NOT NULL REFERENCES tapwell.mirror_copies ON DELETE CASCADE,
  range jsonb NOT NULL,
  -- What the service said of the range when it was fetched.
  fingerprint jsonb,
  -- "staged" rows wait in tapwell.mirror_rows_<copy>; "retired" ones are live until those are.
  state text NOT NULL CHECK (state IN ('wanted', 'staged', 'live', 'retired'))
);

CREATE INDEX mirror_pages_by_copy ON tapwell.mirror_pages (copy);
