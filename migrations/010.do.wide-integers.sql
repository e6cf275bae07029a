-- Marks the text columns of earlier imports and mirrors that hold integers too large for a long, by
-- the rule of src/db/wide-integers.ts. Each scan stops at its first hit, so only a column that holds
-- nothing but integers or NULL is read whole.
SET LOCAL statement_timeout = 0;

DO $$
DECLARE
  candidate record;
  is_wide boolean;
BEGIN
  FOR candidate IN
    SELECT p.is_published, p.schema_name, p.table_name, c.path,
      format('%I.%I', coalesce(p.definition ->> 'dbSchema', p.definition ->> 'schema'),
        coalesce(p.definition ->> 'dbName', p.definition ->> 'name')) AS relation,
      coalesce(c.field ->> 'dbName', c.field ->> 'name') AS name
    FROM (
      SELECT true AS is_published, schema_name, table_name, definition FROM tapwell.published
      UNION ALL
      SELECT false, db_schema, db_name, withdrawn FROM tapwell.table_history
    ) AS p, LATERAL (
      SELECT field, ARRAY['columns', (place - 1)::text] AS path
      FROM jsonb_array_elements(p.definition -> 'columns') WITH ORDINALITY AS shown(field, place)
      UNION ALL
      SELECT entry -> 'column', ARRAY['hiddenColumns', (place - 1)::text, 'column']
      FROM jsonb_array_elements(p.definition -> 'hiddenColumns') WITH ORDINALITY AS hidden(entry, place)
    ) AS c
    WHERE p.definition ->> 'origin' IN ('import', 'mirror')
      AND c.field ->> 'datatype' IN ('char', 'unicodeChar')
      AND c.field ->> 'arraysize' NOT LIKE '%x%'
      AND c.field ->> 'xtype' IS NULL
  LOOP
    BEGIN
      EXECUTE format($query$
        SELECT CASE
          WHEN EXISTS (SELECT FROM %1$s
                       WHERE %2$I COLLATE "C" !~ '^(0|-?[1-9][0-9]*)$' OR octet_length(%2$I) > 300)
            THEN false
          ELSE EXISTS (SELECT FROM %1$s WHERE octet_length(%2$I) >= 19
                       AND %2$I::numeric NOT BETWEEN -9223372036854775808 AND 9223372036854775807)
        END$query$, candidate.relation, candidate.name) INTO is_wide;
    EXCEPTION
      -- Someone has dropped or altered the table by hand, which must not stop the upgrade.
      WHEN syntax_error_or_access_rule_violation OR invalid_schema_name THEN is_wide := false;
    END;
    CONTINUE WHEN NOT is_wide;
    UPDATE tapwell.published
    SET definition = jsonb_set(definition, candidate.path || 'wideInteger'::text, 'true'),
      revision = nextval('tapwell.revisions')
    WHERE candidate.is_published
      AND (schema_name, table_name) = (candidate.schema_name, candidate.table_name);
    UPDATE tapwell.table_history
    SET withdrawn = jsonb_set(withdrawn, candidate.path || 'wideInteger'::text, 'true')
    WHERE NOT candidate.is_published
      AND (db_schema, db_name) = (candidate.schema_name, candidate.table_name);
  END LOOP;
END $$;
