-- JSON: the parts of an outcome that have no column. NULL where it has none.
ALTER TABLE raw.verdict ADD COLUMN detail VARCHAR;

CREATE SCHEMA lean;
