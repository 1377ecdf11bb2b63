-- JSON: the parts of an outcome that have no column. NULL where it has none.
ALTER TABLE raw.verdict ADD COLUMN detail VARCHAR;

-- Of the connection in detail, what summaries need: they would be several times slower if they read the JSON.
ALTER TABLE raw.verdict ADD COLUMN ending VARCHAR;
ALTER TABLE raw.verdict ADD COLUMN cause VARCHAR;
ALTER TABLE raw.verdict ADD COLUMN cause_side VARCHAR;
ALTER TABLE raw.verdict ADD COLUMN time_to_link_ms DOUBLE;

CREATE SCHEMA lean;

-- The key of the run that was last begun or imported, if it is still there.
ALTER TABLE raw.meta ADD COLUMN latest BIGINT;
