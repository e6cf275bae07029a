-- Makes TAP_SCHEMA quote the names that differ only in case, such as e_Teff and E_Teff, since a bare
-- one would match both (TAP 1.1, section 4.3).

-- Entries written from now on have these quotes already. A name that needs quotes for another reason
-- has them, and so has every name that differs from it only in case.
UPDATE tapwell.published SET adql_columns = ARRAY(
  SELECT CASE WHEN count(*) OVER (PARTITION BY lower(name COLLATE "C")) > 1 AND name NOT LIKE '"%'
    THEN '"' || name || '"' ELSE name END
  FROM unnest(adql_columns) WITH ORDINALITY AS c(name, place) ORDER BY place)
WHERE cardinality(adql_columns) >
  (SELECT count(DISTINCT lower(name COLLATE "C")) FROM unnest(adql_columns) AS name);

-- Whether a table's name needs quotes depends on the other tables, so that is not stored. This view
-- agrees with listedNameOf in src/model/table-names.ts.
CREATE VIEW tapwell.listed AS
SELECT schema_name, table_name, definition, adql_schema, adql_name, adql_columns, adql_keys,
  CASE WHEN count(*) OVER twins = 1 THEN adql_name
    ELSE CASE WHEN min(schema_name) OVER twins = max(schema_name) OVER twins THEN adql_schema
      ELSE '"' || replace(schema_name, '"', '""') || '"' END
      || '."' || replace(table_name, '"', '""') || '"'
  END AS listed_name
FROM tapwell.published
WINDOW twins AS (PARTITION BY lower(schema_name COLLATE "C"), lower(table_name COLLATE "C"));

CREATE OR REPLACE VIEW tapwell.tap_tables AS
SELECT p.adql_schema AS schema_name, p.listed_name AS table_name,
  coalesce(d.type, 'table') AS table_type, d.utype, d.description,
  row_number() OVER (
    ORDER BY p.schema_name = 'TAP_SCHEMA', p.schema_name COLLATE "C", p.table_name COLLATE "C"
  )::int AS table_index,
  d."rowCount"::bigint AS nrows
FROM tapwell.listed AS p,
  jsonb_to_record(p.definition) AS d(type text, utype text, description text, "rowCount" numeric);

CREATE OR REPLACE VIEW tapwell.tap_columns AS
SELECT p.listed_name AS table_name, c.column_name, c.datatype, c.arraysize, c.xtype,
  substring(c.arraysize FROM '^(\d{1,9})\*?$')::int AS size,
  c.description, c.utype, c.unit, c.ucd,
  coalesce(c.indexed, false)::int AS indexed,
  coalesce(c.principal, true)::int AS principal,
  coalesce(c.std, false)::int AS std,
  c.ordinality::int AS column_index
FROM tapwell.listed AS p,
  ROWS FROM (
    unnest(p.adql_columns),
    jsonb_to_recordset(p.definition -> 'columns') AS (
      datatype text, arraysize text, xtype text, description text, utype text, unit text, ucd text,
      indexed boolean, principal boolean, std boolean)
  ) WITH ORDINALITY AS c(column_name);

-- A key is shown only while its columns are published at both ends. adql_keys has no quotes for case,
-- so a name that its table does not list is tried with them.
CREATE OR REPLACE VIEW tapwell.visible_keys AS
SELECT p.adql_name || '#' || k.ordinality AS key_id, p.listed_name AS from_table,
  t.listed_name AS target_table, k.description, spelt.sources, spelt.targets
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
