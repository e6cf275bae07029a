-- Keeps the dates of the record at /registry, and a digest of its content by which a change is
-- noticed. All three are null until the record is first requested.
ALTER TABLE tapwell.installation
  ADD record_digest text,
  ADD record_created timestamptz,
  ADD record_updated timestamptz;
