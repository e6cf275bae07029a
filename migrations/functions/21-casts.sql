-- Returns text that is about to be cast to a number. If it is a sexagesimal angle, on which the cast
-- would fail, it raises that error itself, with a hint that names the column in degrees.
CREATE OR REPLACE FUNCTION tapwell.refuse_sexagesimal(angle text, hint text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
  IF angle COLLATE "C" ~ '[0-9]([:hHdD°]| +[0-9])' THEN
    RAISE invalid_text_representation USING MESSAGE = format('"%s" is not a number', angle), HINT = hint;
  END IF;
  RETURN angle;
END $$;
