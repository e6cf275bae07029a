-- Tapwell's own objects live in the schema "tapwell", which the migration runner has created.

CREATE TABLE tapwell.installation (
  single boolean PRIMARY KEY DEFAULT true CHECK (single),
  -- Names this database's folder of results.
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  query_role text,
  -- Null if the operator made the role.
  query_password text
);
INSERT INTO tapwell.installation DEFAULT VALUES;

CREATE TABLE tapwell.described_schemas (
  name text PRIMARY KEY,
  description text,
  utype text
);

CREATE SEQUENCE tapwell.revisions;

-- The catalogue. "definition" is a Table of src/catalog/model.ts; the adql_ columns repeat its
-- names as a query must write them, for TAP_SCHEMA.
CREATE TABLE tapwell.published (
  schema_name text NOT NULL,
  table_name text NOT NULL,
  revision bigint NOT NULL DEFAULT nextval('tapwell.revisions'),
  definition jsonb NOT NULL,
  adql_schema text NOT NULL,
  adql_name text NOT NULL UNIQUE,
  adql_columns text[] NOT NULL,
  adql_keys jsonb NOT NULL,
  PRIMARY KEY (schema_name, table_name)
);

CREATE FUNCTION tapwell.announce_catalog() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NOTIFY tapwell_catalog;
  RETURN NULL;
END $$;

CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.published
  FOR EACH STATEMENT EXECUTE FUNCTION tapwell.announce_catalog();
CREATE TRIGGER announce AFTER INSERT OR UPDATE OR DELETE ON tapwell.described_schemas
  FOR EACH STATEMENT EXECUTE FUNCTION tapwell.announce_catalog();

-- TAP 1.1, section 4. These are published as TAP_SCHEMA; a database schema of that name, left by
-- another server, is never written to.

CREATE VIEW tapwell.tap_schemas AS
SELECT p.adql_schema AS schema_name, d.utype, d.description,
  row_number() OVER (ORDER BY p.schema_name = 'TAP_SCHEMA', p.schema_name COLLATE "C")::int
    AS schema_index
FROM (SELECT DISTINCT schema_name, adql_schema FROM tapwell.published) AS p
LEFT JOIN tapwell.described_schemas AS d ON d.name = p.schema_name;

CREATE VIEW tapwell.tap_tables AS
SELECT p.adql_schema AS schema_name, p.adql_name AS table_name,
  coalesce(d.type, 'table') AS table_type, d.utype, d.description,
  row_number() OVER (
    ORDER BY p.schema_name = 'TAP_SCHEMA', p.schema_name COLLATE "C", p.table_name COLLATE "C"
  )::int AS table_index,
  d."rowCount"::bigint AS nrows
FROM tapwell.published AS p,
  jsonb_to_record(p.definition) AS d(type text, utype text, description text, "rowCount" numeric);

CREATE VIEW tapwell.tap_columns AS
SELECT p.adql_name AS table_name, c.column_name, c.datatype, c.arraysize, c.xtype,
  substring(c.arraysize FROM '^(\d{1,9})\*?$')::int AS size,
  c.description, c.utype, c.unit, c.ucd,
  coalesce(c.indexed, false)::int AS indexed,
  coalesce(c.principal, true)::int AS principal,
  coalesce(c.std, false)::int AS std,
  c.ordinality::int AS column_index
FROM tapwell.published AS p,
  ROWS FROM (
    unnest(p.adql_columns),
    jsonb_to_recordset(p.definition -> 'columns') AS (
      datatype text, arraysize text, xtype text, description text, utype text, unit text, ucd text,
      indexed boolean, principal boolean, std boolean)
  ) WITH ORDINALITY AS c(column_name);

-- A key is shown only while its columns are published at both ends.
CREATE VIEW tapwell.visible_keys AS
SELECT p.adql_name || '#' || k.ordinality AS key_id, p.adql_name AS from_table,
  k.target AS target_table, k.description, k.sources, k.targets
FROM tapwell.published AS p,
  ROWS FROM (
    jsonb_to_recordset(p.adql_keys) AS (target text, description text, sources text[], targets text[])
  ) WITH ORDINALITY AS k
  JOIN tapwell.published AS t ON t.adql_name = k.target AND t.adql_columns @> k.targets
WHERE p.adql_columns @> k.sources;

CREATE VIEW tapwell.tap_keys AS
SELECT key_id, from_table, target_table, description, NULL::text AS utype
FROM tapwell.visible_keys;

CREATE VIEW tapwell.tap_key_columns AS
SELECT key_id, c.from_column, c.target_column
FROM tapwell.visible_keys, unnest(sources, targets) AS c(from_column, target_column);
