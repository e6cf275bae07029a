-- UWS jobs. A row is the whole truth about a job; files that no row names are rubbish.
CREATE TABLE tapwell.jobs (
  id text PRIMARY KEY,
  -- Whose rules read the parameters, and whose job list shows the job.
  dialect text NOT NULL,
  -- A digest of the creator's cookie, for the job list.
  owner text NOT NULL,
  -- The creator's address, for limits and fair turns.
  caller text NOT NULL,
  phase text NOT NULL
    CHECK (phase IN ('PENDING', 'QUEUED', 'EXECUTING', 'COMPLETED', 'ERROR', 'ABORTED')),
  -- [[name, value], ...]
  parameters jsonb NOT NULL,
  -- Inline uploads: [{part, file, bytes}, ...]
  uploads jsonb NOT NULL,
  run_id text,
  creation_time timestamptz(3) NOT NULL DEFAULT now(),
  queued_time timestamptz,
  start_time timestamptz(3),
  end_time timestamptz(3),
  execution_duration integer NOT NULL,
  destruction timestamptz(3) NOT NULL,
  -- While EXECUTING: which claim may finish the job, and until when.
  lease text,
  lease_end timestamptz,
  attempts integer NOT NULL DEFAULT 0,
  -- {file, bytes, mediaType, extension, rows, overflowed}
  result jsonb,
  -- {code, message}
  error jsonb,
  -- What the job takes on disk.
  stored_bytes bigint NOT NULL
);

CREATE INDEX jobs_by_owner ON tapwell.jobs (owner, creation_time, id);
CREATE INDEX jobs_by_creation ON tapwell.jobs (creation_time, id);
CREATE INDEX jobs_by_destruction ON tapwell.jobs (destruction);
CREATE INDEX jobs_unfinished ON tapwell.jobs (phase, caller, queued_time)
  WHERE phase IN ('PENDING', 'QUEUED', 'EXECUTING');

-- Wakes workers and blocked requests on every server. The payload is "<SHA-256 of the id> <phase>":
-- any role may LISTEN, and an id is the key to its job.
CREATE FUNCTION tapwell.announce_job() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF TG_OP = 'DELETE' THEN
    PERFORM pg_notify('tapwell_jobs', encode(sha256(OLD.id::bytea), 'hex') || ' DELETED');
  ELSE
    PERFORM pg_notify('tapwell_jobs', encode(sha256(NEW.id::bytea), 'hex') || ' ' || NEW.phase);
  END IF;
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT OR UPDATE OF phase OR DELETE ON tapwell.jobs
  FOR EACH ROW EXECUTE FUNCTION tapwell.announce_job();
