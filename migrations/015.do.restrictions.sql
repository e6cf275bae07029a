-- Lets tables be restricted to groups of users, and makes TAP_SCHEMA depend on who is asking.

-- The passwords of callers' roles are derived from this. A backup leaves it out.
ALTER TABLE tapwell.installation ADD role_secret uuid NOT NULL DEFAULT gen_random_uuid();

-- Holds the operator's restrictions. A table is named as it is in the database.
CREATE TABLE tapwell.restrictions (
  schema_name text NOT NULL,
  -- This is '' for a whole schema.
  table_name text NOT NULL,
  -- This is null for a table that is public although its schema is restricted.
  groups text[],
  PRIMARY KEY (schema_name, table_name)
);

-- Holds the catalogue's entries that have "access". They are kept apart from tapwell.published,
-- all of which a running server of an earlier release would list.
CREATE TABLE tapwell.restricted (LIKE tapwell.published INCLUDING ALL);
CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.restricted
  FOR EACH STATEMENT EXECUTE FUNCTION tapwell.announce_catalog();

CREATE VIEW tapwell.entries AS TABLE tapwell.published UNION ALL TABLE tapwell.restricted;

-- Says whom each login role of src/db/roles.ts stands for.
CREATE TABLE tapwell.caller_roles (
  role name PRIMARY KEY,
  user_name text NOT NULL,
  groups text[] NOT NULL,
  created timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON tapwell.caller_roles (user_name);

-- Has one row on a logged-in caller's connection, and none on any other. SET ROLE cannot change it.
CREATE VIEW tapwell.caller WITH (security_barrier) AS
SELECT user_name, groups FROM tapwell.caller_roles WHERE role = session_user;
GRANT SELECT ON tapwell.caller TO PUBLIC;

-- Lists the entries that exist for the connection's caller, by the rule of src/model/caller.ts.
CREATE VIEW tapwell.readable WITH (security_barrier) AS
TABLE tapwell.published
UNION ALL
SELECT r.* FROM tapwell.caller, tapwell.restricted AS r
WHERE definition -> 'access' -> 'groups' ?| groups OR definition -> 'access' ->> 'owner' = user_name;

CREATE OR REPLACE VIEW tapwell.tap_schemas AS
SELECT p.adql_schema AS schema_name, d.utype, d.description,
  row_number() OVER (ORDER BY p.schema_name = 'TAP_SCHEMA', p.schema_name COLLATE "C")::int
    AS schema_index
FROM (SELECT DISTINCT schema_name, adql_schema FROM tapwell.readable) AS p
LEFT JOIN tapwell.described_schemas AS d ON d.name = p.schema_name;

CREATE OR REPLACE VIEW tapwell.listed AS
SELECT schema_name, table_name, definition, adql_schema, adql_name, adql_columns, adql_keys,
  CASE WHEN count(*) OVER twins = 1 THEN adql_name
    ELSE CASE WHEN min(schema_name) OVER twins = max(schema_name) OVER twins THEN adql_schema
      ELSE '"' || replace(schema_name, '"', '""') || '"' END
      || '."' || replace(table_name, '"', '""') || '"'
  END AS listed_name
FROM tapwell.readable
WINDOW twins AS (PARTITION BY lower(schema_name COLLATE "C"), lower(table_name COLLATE "C"));

-- Only the keys that are shown are numbered, since a gap would give away one to a restricted table.
CREATE OR REPLACE VIEW tapwell.visible_keys AS
SELECT p.adql_name || '#' || row_number() OVER (PARTITION BY p.adql_name ORDER BY k.ordinality)
    AS key_id,
  p.listed_name AS from_table, t.listed_name AS target_table, k.description, spelt.sources,
  spelt.targets
FROM tapwell.listed AS p
  CROSS JOIN ROWS FROM (
    jsonb_to_recordset(p.adql_keys) AS (target text, description text, sources text[], targets text[])
  ) WITH ORDINALITY AS k
  JOIN tapwell.listed AS t ON t.adql_name = k.target
  CROSS JOIN LATERAL (
    SELECT
      array_agg(CASE WHEN own = ANY (p.adql_columns) THEN own ELSE '"' || own || '"' END
        ORDER BY place) AS sources,
      array_agg(CASE WHEN other = ANY (t.adql_columns) THEN other ELSE '"' || other || '"' END
        ORDER BY place) AS targets
    FROM unnest(k.sources, k.targets) WITH ORDINALITY AS pair(own, other, place)
  ) AS spelt
WHERE p.adql_columns @> spelt.sources AND t.adql_columns @> spelt.targets;
