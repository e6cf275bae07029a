-- Holds the part of the sky that each table covers. It is kept apart from the catalogue, which every
-- server holds in memory. A table has a row for its position and for each column of shapes, so that
-- hiding a column hides its part.
CREATE TABLE tapwell.coverage (
  db_schema text NOT NULL,
  db_name text NOT NULL,
  -- Names the columns and the frame that they were taken to be in.
  source text NOT NULL,
  -- An ASCII MOC of order 6.
  moc text NOT NULL,
  PRIMARY KEY (db_schema, db_name, source)
);
