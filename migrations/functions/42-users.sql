-- Defines the trigger function that makes every server forget the users and tokens it has cached.
CREATE OR REPLACE FUNCTION tapwell.announce_users() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NOTIFY tapwell_users;
  RETURN NULL;
END $$;
