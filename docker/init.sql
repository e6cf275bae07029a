-- Run once by psql, as the superuser, when the volume is new. Tapwell's own user is no superuser:
-- it owns its database, and may create the role that queries run as.
\getenv password OWNER_PASSWORD

CREATE ROLE tapwell LOGIN CREATEROLE PASSWORD :'password';
-- For limits.databaseTempBytes.
GRANT SET ON PARAMETER temp_file_limit TO tapwell;
-- The default would put an operator's own tables in the schema named after the user, Tapwell's.
ALTER ROLE tapwell SET search_path = public;
CREATE DATABASE tapwell OWNER tapwell ENCODING 'UTF8' TEMPLATE template0;

\connect tapwell
CREATE EXTENSION pg_sphere;
