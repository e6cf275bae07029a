-- Stores users, their groups, and the digests of their tokens and sessions.

CREATE TABLE tapwell.users (
  -- The name is part of the schema name user_NAME, which must need no quotes.
  name text PRIMARY KEY CHECK (name ~ '^[a-z0-9][a-z0-9_]{0,39}$'),
  -- Unlike a name, an id is never given to a later user.
  id integer NOT NULL UNIQUE GENERATED ALWAYS AS IDENTITY,
  -- An scrypt hash in the PHC string format. A user without one cannot log in with a password.
  password_hash text,
  -- These identify a user of an OIDC provider. Both are null for a local user.
  issuer text,
  subject text,
  created timestamptz NOT NULL DEFAULT now(),
  UNIQUE (issuer, subject),
  CHECK ((issuer IS NULL) = (subject IS NULL)),
  CHECK (issuer IS NULL OR password_hash IS NULL)
);

-- A group needs no row of its own. It exists as soon as a user or a restriction names it.
CREATE TABLE tapwell.memberships (
  user_name text NOT NULL REFERENCES tapwell.users ON DELETE CASCADE,
  group_name text NOT NULL,
  PRIMARY KEY (user_name, group_name)
);
CREATE INDEX ON tapwell.memberships (group_name);

CREATE TABLE tapwell.tokens (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  -- The SHA-256 of the secret, in hex. The secret itself is never stored.
  digest text NOT NULL UNIQUE,
  user_name text NOT NULL REFERENCES tapwell.users ON DELETE CASCADE,
  -- A session's secret travels in a cookie. It is 'logged-out' once its user has ended it.
  kind text NOT NULL CHECK (kind IN ('token', 'session', 'logged-out')),
  label text,
  created timestamptz NOT NULL DEFAULT now(),
  expires timestamptz
);
CREATE INDEX ON tapwell.tokens (user_name);

-- Lets a server refuse a removed user's password even when no user is left.
CREATE TABLE tapwell.removed_users (name text PRIMARY KEY);

CREATE FUNCTION tapwell.announce_users() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NOTIFY tapwell_users;
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.users
  FOR EACH ROW EXECUTE FUNCTION tapwell.announce_users();
CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.memberships
  FOR EACH ROW EXECUTE FUNCTION tapwell.announce_users();
CREATE TRIGGER announce AFTER UPDATE OR DELETE ON tapwell.tokens
  FOR EACH ROW EXECUTE FUNCTION tapwell.announce_users();
