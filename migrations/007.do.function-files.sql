-- From here on, SQL functions are defined in migrations/functions/, and the definitions in earlier
-- migrations are only history. These columns record which version of that folder was last applied.
ALTER TABLE tapwell.installation
  -- The SHA-256 of the files' names and contents.
  ADD COLUMN functions_digest text,
  -- The release that applied them, so that an earlier release does not put its own back.
  ADD COLUMN functions_release text;
