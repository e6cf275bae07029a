-- Defines the trigger functions that tell running servers about changes to the catalogue and to
-- jobs.

-- Makes every server reload the catalogue.
CREATE OR REPLACE FUNCTION tapwell.announce_catalog() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NOTIFY tapwell_catalog;
  RETURN NULL;
END $$;

-- Wakes workers and blocked requests on every server. The payload is "<SHA-256 of the id> <phase>".
-- The id is hashed because any role may LISTEN, and knowing an id gives access to its job.
CREATE OR REPLACE FUNCTION tapwell.announce_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_OP = 'DELETE' THEN
    PERFORM pg_notify('tapwell_jobs', encode(sha256(OLD.id::bytea), 'hex') || ' DELETED');
  ELSE
    PERFORM pg_notify('tapwell_jobs', encode(sha256(NEW.id::bytea), 'hex') || ' ' || NEW.phase);
  END IF;
  RETURN NULL;
END $$;
