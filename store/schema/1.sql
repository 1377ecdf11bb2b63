-- Keys and steps come from raw.meta.counter. No table has an index: each would have to be
-- loaded for every write, and rows arrive in key order, so DuckDB's zone maps find them.
-- The long tables name their columns' compression, or DuckDB would try every method at each write.

CREATE TABLE raw.run (
    key     BIGINT NOT NULL,
    id      VARCHAR NOT NULL,
    stored  BIGINT NOT NULL,
    started BIGINT NOT NULL,
    ended   BOOLEAN NOT NULL,
    events  BIGINT NOT NULL,
    bytes   BIGINT NOT NULL,
    ordered BOOLEAN NOT NULL, -- each source's events arrived in sequence order
    held    VARCHAR NOT NULL, -- JSON: the ranges of sequence numbers stored, by source
    head    VARCHAR,          -- JSON: the event that describes the run, once it has come
    device  VARCHAR,
    labels  MAP(VARCHAR, VARCHAR)
);

-- What a run's head was before an import described it anew.
CREATE TABLE raw.former_head (run BIGINT NOT NULL, replaced BIGINT NOT NULL, head VARCHAR NOT NULL);

-- Keys of imports that have rows in other tables, and as yet none in raw.run.
CREATE TABLE raw.draft (run BIGINT NOT NULL);

CREATE TABLE raw.event (
    run            BIGINT NOT NULL USING COMPRESSION rle,
    position       BIGINT NOT NULL USING COMPRESSION bitpacking, -- order of arrival in the run, from 0
    source         VARCHAR NOT NULL,
    seq            UBIGINT NOT NULL USING COMPRESSION bitpacking,
    time           BIGINT NOT NULL USING COMPRESSION bitpacking,
    uncertainty    BIGINT NOT NULL USING COMPRESSION rle,
    kind           VARCHAR NOT NULL,
    number         BIGINT NOT NULL USING COMPRESSION bitpacking,
    direction      VARCHAR,
    cut            BIGINT NOT NULL USING COMPRESSION rle,
    no_destination BOOLEAN NOT NULL,
    data           BLOB USING COMPRESSION uncompressed, -- packing frames takes longer than all the rest
    detail         VARCHAR, -- JSON: the parts of the event that have no column
    exact          BLOB,    -- gob: the whole event, where text or JSON cannot hold it
    message        VARCHAR, -- these two are decoded from data, for the views alone
    run_id         VARCHAR
);

-- A verdict or finding holds from step since until step until, which is NULL while it is current.
CREATE TABLE raw.verdict (
    run          BIGINT NOT NULL,
    key          BIGINT NOT NULL, -- of the subject: the same in all its verdicts
    subject      VARCHAR NOT NULL,
    since        BIGINT NOT NULL,
    until        BIGINT,
    judged       BIGINT NOT NULL,
    suite        VARCHAR NOT NULL,
    overrides    VARCHAR[] NOT NULL,
    digest       UBIGINT NOT NULL, -- of the whole outcome
    digests      BLOB USING COMPRESSION uncompressed, -- of each finding, by position
    verdict      VARCHAR NOT NULL,
    reason       VARCHAR NOT NULL,
    started      BIGINT NOT NULL,
    ended        BIGINT NOT NULL,
    assumptions  VARCHAR[] NOT NULL,
    matched      BOOLEAN, -- NULL from here on for a test case
    ev           VARCHAR,
    run_id       VARCHAR,
    evses        VARCHAR[],
    not_observed VARCHAR, -- JSON: a long list that many rows share, which as one text is stored once
    first_frame  BIGINT,
    last_frame   BIGINT,
    sounds       BIGINT
);

CREATE TABLE raw.finding (
    subject     BIGINT NOT NULL USING COMPRESSION rle,
    position    BIGINT NOT NULL USING COMPRESSION bitpacking,
    since       BIGINT NOT NULL USING COMPRESSION rle,
    until       BIGINT USING COMPRESSION rle,
    wording     BIGINT NOT NULL USING COMPRESSION bitpacking,
    frames      BIGINT[] NOT NULL,
    time        BIGINT NOT NULL USING COMPRESSION rle,
    measured_ms DOUBLE USING COMPRESSION rle
);

-- What findings have in common. Those that are written together share a row wherever they can.
CREATE TABLE raw.wording (
    key            BIGINT NOT NULL,
    role           VARCHAR NOT NULL,
    rule           VARCHAR NOT NULL,
    verdict        VARCHAR NOT NULL,
    side           VARCHAR NOT NULL,
    requirements   VARCHAR[] NOT NULL,
    message        VARCHAR NOT NULL,
    expected       VARCHAR,
    observed       VARCHAR,
    phase          VARCHAR,
    uncertainty_ms DOUBLE, -- NULL unless the rule times something
    min_ms         DOUBLE,
    max_ms         DOUBLE
);

-- A whole run was scored. That confirms the verdicts which were current at the step.
CREATE TABLE raw.scoring (
    run       BIGINT NOT NULL,
    step      BIGINT NOT NULL,
    judged    BIGINT NOT NULL,
    suite     VARCHAR NOT NULL,
    overrides VARCHAR[] NOT NULL,
    warnings  VARCHAR[] NOT NULL
);
