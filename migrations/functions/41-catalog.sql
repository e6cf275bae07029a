-- Returns a text that changes when the database is dumped and restored. Stored oids and column
-- numbers mean something only while it stays the same.
CREATE OR REPLACE FUNCTION tapwell.database_stamp() RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  history oid := pg_catalog.to_regclass('tapwell.table_history');
BEGIN
  RETURN (SELECT system_identifier FROM pg_catalog.pg_control_system()) || '/' || history;
EXCEPTION WHEN insufficient_privilege THEN
  RETURN (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()) || '/' || history;
END $$;
