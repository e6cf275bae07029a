-- Stores the entries of users' own tables, and adds those that a caller may read to TAP_SCHEMA.

-- The columns up to adql_columns mean what they do in tapwell.published.
CREATE TABLE tapwell.user_tables (
  schema_name text NOT NULL,
  table_name text NOT NULL,
  revision bigint NOT NULL DEFAULT nextval('tapwell.revisions'),
  definition jsonb NOT NULL,
  adql_schema text NOT NULL,
  adql_name text NOT NULL,
  adql_columns text[] NOT NULL,
  -- Removing a user hides their tables at once. Dropping them may have to wait for queries.
  owner text REFERENCES tapwell.users ON DELETE SET NULL,
  -- These say whom the table is shared with.
  groups text[] NOT NULL,
  everybody boolean NOT NULL,
  -- The space that counts against the owner's quota.
  bytes bigint NOT NULL,
  created timestamptz NOT NULL DEFAULT now()
);
CREATE UNIQUE INDEX ON tapwell.user_tables (schema_name, lower(table_name));
CREATE INDEX ON tapwell.user_tables (owner);
CREATE INDEX ON tapwell.user_tables USING gin (groups) WITH (fastupdate = off);
CREATE INDEX ON tapwell.user_tables (everybody) WHERE everybody;

-- Servers keep a list of only the tables that are shared with everybody.
CREATE FUNCTION tapwell.announce_shared_tables() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF OLD.everybody OR NEW.everybody THEN
    NOTIFY tapwell_shared_tables;
  END IF;
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.user_tables
  FOR EACH ROW EXECUTE FUNCTION tapwell.announce_shared_tables();

CREATE OR REPLACE VIEW tapwell.readable WITH (security_barrier) AS
TABLE tapwell.published
UNION ALL
SELECT r.* FROM tapwell.caller, tapwell.restricted AS r
WHERE definition -> 'access' -> 'groups' ?| groups OR definition -> 'access' ->> 'owner' = user_name
UNION ALL
-- With subqueries in place of a join, the indexes answer this without reading other users' entries.
SELECT schema_name, table_name, revision, definition, adql_schema, adql_name, adql_columns, '[]'
FROM tapwell.user_tables
WHERE owner IS NOT NULL AND (everybody OR owner = (SELECT user_name FROM tapwell.caller)
  OR groups && (SELECT c.groups FROM tapwell.caller AS c));
