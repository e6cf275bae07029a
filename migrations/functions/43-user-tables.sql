-- Defines the trigger function that makes servers list again the tables shared with everybody.
CREATE OR REPLACE FUNCTION tapwell.announce_shared_tables() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF OLD.everybody OR NEW.everybody THEN
    NOTIFY tapwell_shared_tables;
  END IF;
  RETURN NULL;
END $$;
