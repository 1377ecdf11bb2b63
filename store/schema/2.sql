-- JSON: the parts of an outcome that have no column. NULL where it has none.
ALTER TABLE raw.verdict ADD COLUMN detail VARCHAR;

CREATE SCHEMA lean;

-- The key of the run that was last begun or imported, if it is still there.
ALTER TABLE raw.meta ADD COLUMN latest BIGINT;
