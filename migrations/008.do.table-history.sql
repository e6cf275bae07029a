-- Lets an operator's choices outlast renames, replacements and the publishing of a whole schema.
-- src/db/catalog/history.ts describes the values.
ALTER TABLE tapwell.table_history
  -- The oid and the column numbers of the relation, which stay the same when it is renamed.
  ADD identity jsonb,
  -- Why the table is not published. Null while it is, or if it never was.
  ADD withdrawn_by text CHECK (withdrawn_by IN ('table', 'schema', 'missing')),
  -- Edited or hidden columns that the table lacks for now.
  ADD absent_columns jsonb NOT NULL DEFAULT '[]';

CREATE TEMPORARY TABLE entries ON COMMIT DROP AS
SELECT coalesce(definition ->> 'dbSchema', schema_name) AS db_schema,
  coalesce(definition ->> 'dbName', table_name) AS db_name, xmin::text AS written_by
FROM tapwell.published WHERE definition ->> 'origin' IS DISTINCT FROM 'system';

-- It was not recorded whether a table was unpublished by name or with its schema. Only the latter
-- withdraws several tables in one transaction and leaves none published. A restore also writes many
-- rows in one transaction, which shows in its including published tables. In doubt, it was by name.
WITH history AS (
  SELECT h.db_schema, h.db_name, h.xmin::text AS written_by,
    h.withdrawn IS NOT NULL AND e.db_name IS NULL AS is_withdrawn
  FROM tapwell.table_history AS h LEFT JOIN entries AS e USING (db_schema, db_name)
), whole_schemas AS (
  SELECT written_by FROM history GROUP BY written_by
  HAVING count(*) > 1 AND bool_and(is_withdrawn) AND count(DISTINCT db_schema) = 1
    AND min(db_schema) NOT IN (SELECT db_schema FROM entries)
)
UPDATE tapwell.table_history AS h
SET withdrawn = CASE WHEN is_withdrawn THEN withdrawn END,
  withdrawn_relation = CASE WHEN is_withdrawn THEN withdrawn_relation END,
  withdrawn_by = CASE
    WHEN NOT is_withdrawn THEN NULL
    WHEN withdrawn_relation IS NULL THEN 'missing'
    WHEN written_by IN (TABLE whole_schemas) THEN 'schema'
    ELSE 'table'
  END
FROM history WHERE (history.db_schema, history.db_name) = (h.db_schema, h.db_name);

-- Every entry gets a row here. Its identity is filled in when the database is next opened.
INSERT INTO tapwell.table_history (db_schema, db_name)
SELECT db_schema, db_name FROM entries ON CONFLICT DO NOTHING;

-- A SOAR table that got real rows while it was unpublished was still recorded as part of the demo,
-- so `drop --demo` would take it.
CREATE TEMPORARY TABLE real_tables ON COMMIT DROP AS
SELECT nspname::text, relname::text
FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = relnamespace
JOIN pg_description AS d ON d.objoid = c.oid AND d.classoid = 'pg_class'::regclass AND objsubid = 0
WHERE description = 'Tapwell: real SOAR rows';

UPDATE tapwell.table_history SET withdrawn = withdrawn || '{"origin": "import"}'
WHERE withdrawn ->> 'origin' = 'demo' AND (db_schema, db_name) IN (TABLE real_tables);

UPDATE tapwell.published
SET definition = definition || '{"origin": "import"}', revision = DEFAULT
WHERE definition ->> 'origin' = 'demo' AND (schema_name, table_name) IN (TABLE real_tables);

DROP TABLE entries, real_tables;
