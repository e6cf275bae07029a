-- Names the roles of groups and users, and tells views who is asking.

-- Roles belong to the whole cluster, so each database has its own prefix. The oid tells a database
-- from a copy of it, which has the same id.
CREATE OR REPLACE FUNCTION tapwell.role_prefix() RETURNS text LANGUAGE sql STABLE AS $$
  SELECT 'tapwell_' || left(encode(sha256(convert_to(id::text || d.oid, 'UTF8')), 'hex'), 12) || '_'
  FROM tapwell.installation, pg_catalog.pg_database AS d WHERE datname = current_database()
$$;

-- The kind is 'group', 'user' or 'caller'. The name is hashed, since every role can list the others.
CREATE OR REPLACE FUNCTION tapwell.role_of(kind text, name text) RETURNS name
LANGUAGE sql STABLE STRICT AS $$
  SELECT (tapwell.role_prefix() || kind || '_'
    || left(encode(sha256(convert_to(id::text || name, 'UTF8')), 'hex'), 32))::name
  FROM tapwell.installation
$$;

-- Lists the roles that may read a table, given its "access". Without one, that is the query role.
CREATE OR REPLACE FUNCTION tapwell.readers_of(access jsonb) RETURNS SETOF name
LANGUAGE sql STABLE ROWS 2 AS $$
  SELECT query_role::name FROM tapwell.installation WHERE access IS NULL
  UNION SELECT tapwell.role_of('group', name) FROM jsonb_array_elements_text(access -> 'groups') AS name
  UNION SELECT tapwell.role_of('user', access ->> 'owner') WHERE access ->> 'owner' IS NOT NULL
$$;

-- Returns null for an anonymous caller.
CREATE OR REPLACE FUNCTION tapwell.caller_name() RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT user_name FROM tapwell.caller
$$;

CREATE OR REPLACE FUNCTION tapwell.caller_groups() RETURNS text[]
LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT coalesce((SELECT groups FROM tapwell.caller), '{}')
$$;

CREATE OR REPLACE FUNCTION tapwell.caller_in(groups text[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
  SELECT groups && tapwell.caller_groups()
$$;
