-- Lets `mirror --refresh` repeat the run that made each mirror. A request is a MirrorRequest of
-- src/publish/mirror/remembered.ts, and never holds credentials.
ALTER TABLE tapwell.mirror_copies
  -- Null in earlier copies, whose plan has the service, the table and the condition.
  ADD request jsonb,
  -- When a run last finished, or a refresh last failed. The schedule counts from here.
  ADD last_run timestamptz;

-- The schemas that are mirrored whole. A refresh adds the tables that appear in them.
CREATE TABLE tapwell.mirror_schemas (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  schema_name text NOT NULL,
  remote_schema text NOT NULL,
  request jsonb NOT NULL,
  -- The remote tables that are not new, so that one which the operator drops does not come back.
  seen text[] NOT NULL DEFAULT '{}',
  last_run timestamptz NOT NULL DEFAULT now(),
  UNIQUE (schema_name, remote_schema)
);
