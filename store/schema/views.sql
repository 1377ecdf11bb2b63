-- The views outside raw are a promise: columns may be added at the end, and none may change.
-- Timestamps are UTC, to the nanosecond. A subject is the case or attempt that a verdict is about; that of a connection
-- is its last attempt. measured_ms is NULL where the rule times nothing, or the awaited event never came.
-- In history, step gives the order; in finding_history it is that of the 'gave' row.

-- No other part of a head can hold this text, and parsing each head would take several times as long.
CREATE OR REPLACE MACRO raw.is_simulated(head) AS coalesce(contains(head, '"simulated":true'), false);

CREATE OR REPLACE MACRO raw.kind(matched, ending) AS
CASE WHEN matched IS NOT NULL THEN 'attempt' WHEN ending IS NOT NULL THEN 'plug_in' ELSE 'case' END;

CREATE OR REPLACE VIEW raw.last_scoring AS
SELECT s.* FROM raw.scoring s SEMI JOIN (SELECT run, max(step) AS step FROM raw.scoring GROUP BY run) USING (run, step);

-- Current verdicts, stamped by the scoring that last gave or confirmed them.
CREATE OR REPLACE VIEW raw.current_verdict AS
SELECT v.* REPLACE (
    CASE WHEN s.step > v.since THEN s.suite ELSE v.suite END AS suite,
    CASE WHEN s.step > v.since THEN s.overrides ELSE v.overrides END AS overrides,
    CASE WHEN s.step > v.since THEN s.judged ELSE v.judged END AS judged)
FROM raw.verdict v LEFT JOIN raw.last_scoring s USING (run)
WHERE v.until IS NULL;

CREATE OR REPLACE VIEW raw.worded_finding AS
SELECT * FROM raw.finding f JOIN raw.wording w ON w.key = f.wording;

CREATE OR REPLACE VIEW raw.tally AS
SELECT run,
    count(*) FILTER (verdict = 'pass') AS pass, count(*) FILTER (verdict = 'inconc') AS inconc,
    count(*) FILTER (verdict = 'fail') AS fail, count(*) FILTER (verdict = 'error') AS error,
    count(*) FILTER (matched) AS matched, max(suite) AS suite
FROM raw.verdict WHERE until IS NULL GROUP BY run;

CREATE OR REPLACE VIEW runs AS
SELECT r.id AS run, r.head ->> '$.info.mode' AS mode, r.device, r.labels,
    r.head ->> '$.info.sut' AS sut, r.head ->> '$.info.path' AS path,
    make_timestamp_ns(r.started) AS started, make_timestamp_ns(r.stored) AS stored, r.ended, r.events,
    coalesce(t.pass, 0) AS pass, coalesce(t.inconc, 0) AS inconc, coalesce(t.fail, 0) AS fail,
    coalesce(t.error, 0) AS error, coalesce(t.matched, 0) AS matched,
    coalesce(s.suite, t.suite) AS suite, coalesce(s.overrides, []) AS overrides, coalesce(s.warnings, []) AS warnings,
    r.head ->> '$.info.program' AS program, r.head -> '$.info' AS info,
    raw.is_simulated(r.head) AS simulated
FROM raw.run r LEFT JOIN raw.tally t ON t.run = r.key LEFT JOIN raw.last_scoring s ON s.run = r.key;

CREATE OR REPLACE VIEW events AS
SELECT r.id AS run, e.source, e.seq, make_timestamp_ns(e.time) AS time, e.time AS time_ns,
    e.uncertainty AS uncertainty_ns, e.kind, nullif(e.number, 0) AS frame, e.data, e.detail::JSON AS detail
FROM raw.event e JOIN raw.run r ON r.key = e.run;

CREATE OR REPLACE VIEW frames AS
SELECT r.id AS run, e.source, e.seq, nullif(e.number, 0) AS frame, make_timestamp_ns(e.time) AS time, e.time AS time_ns,
    e.uncertainty AS uncertainty_ns, e.kind, e.direction,
    CASE WHEN octet_length(e.data) >= 12 THEN rtrim(regexp_replace(lower(hex(e.data[7:12])), '(..)', '\1:', 'g'), ':') END AS src,
    CASE WHEN octet_length(e.data) >= 6 AND NOT e.no_destination
        THEN rtrim(regexp_replace(lower(hex(e.data[1:6])), '(..)', '\1:', 'g'), ':') END AS dst,
    e.message, e.run_id, octet_length(e.data) + e.cut AS length, e.data
FROM raw.event e JOIN raw.run r ON r.key = e.run
WHERE e.kind IN ('frame', 'v2g');

CREATE OR REPLACE VIEW verdicts AS
SELECT r.id AS run, v.subject, raw.kind(v.matched, v.ending) AS kind,
    v.verdict, v.reason, r.device, r.labels, v.matched, v.ev, v.run_id, v.evses,
    from_json(v.not_observed, '["VARCHAR"]') AS not_observed,
    v.first_frame, v.last_frame, v.sounds, make_timestamp_ns(v.started) AS started, make_timestamp_ns(v.ended) AS ended,
    v.assumptions, v.suite, v.overrides, make_timestamp_ns(v.judged) AS judged, v.key AS subject_key,
    v.detail ->> '$.printed.verdict' AS printed_verdict, from_json(v.detail -> '$.printed.departures', '["VARCHAR"]') AS departures,
    coalesce((v.detail ->> '$.needs_new_run') = 'true', false) AS needs_new_run
FROM raw.current_verdict v JOIN raw.run r ON r.key = v.run;

CREATE OR REPLACE VIEW connections AS
SELECT r.id AS run, v.subject, c.outcome, c.verdict, nullif(c.cause, '') AS cause, nullif(c.side, '') AS side, nullif(c.step, '') AS step,
    c.story, c.advice, c.ev, c.chargers, nullif(c.captured_at, '') AS captured_at, c.tries, c.attempts, c.time_to_link_ms,
    make_timestamp_ns(c."from") AS started, make_timestamp_ns(c."to") AS ended, c.first_frame, c.last_frame,
    r.device, r.labels, v.key AS subject_key
FROM (
    SELECT run, key, subject, from_json(detail -> '$.connection', '{
        "outcome": "VARCHAR", "verdict": "VARCHAR", "cause": "VARCHAR", "side": "VARCHAR", "step": "VARCHAR", "story": "VARCHAR",
        "advice": "VARCHAR", "ev": "VARCHAR", "chargers": [{"evse": "VARCHAR", "attenuation_db": "DOUBLE", "chosen": "BOOLEAN"}],
        "captured_at": "VARCHAR", "tries": "BIGINT", "attempts": ["VARCHAR"], "time_to_link_ms": "DOUBLE",
        "from": "BIGINT", "to": "BIGINT", "first_frame": "BIGINT", "last_frame": "BIGINT"}') AS c
    FROM raw.verdict WHERE until IS NULL AND ending IS NOT NULL
) v JOIN raw.run r ON r.key = v.run;

CREATE OR REPLACE VIEW findings AS
SELECT v.id AS run, v.subject, f.position, f.role, f.rule, f.verdict, f.side,
    f.measured_ms, f.uncertainty_ms, f.min_ms, f.max_ms, f.message, f.expected, f.observed, f.requirements, f.frames,
    f.phase, make_timestamp_ns(nullif(f.time, 0)) AS time, v.device, v.labels, v.ev, f.subject AS subject_key
FROM raw.worded_finding f JOIN (
    SELECT v.key, v.subject, v.ev, r.id, r.device, r.labels
    FROM raw.verdict v JOIN raw.run r ON r.key = v.run WHERE v.until IS NULL
) v ON v.key = f.subject
WHERE f.until IS NULL;

CREATE OR REPLACE VIEW history AS
SELECT r.id AS run, h.subject, h.step, h.action, h.verdict, h.reason, h.suite, h.overrides,
    make_timestamp_ns(h.judged) AS judged, h.current
FROM (
    SELECT run, subject, since AS step, 'gave' AS action, verdict, reason, suite, overrides, judged, until IS NULL AS current
    FROM raw.verdict
    UNION ALL
    SELECT v.run, v.subject, s.step, 'confirmed', v.verdict, v.reason, s.suite, s.overrides, s.judged, v.until IS NULL
    FROM raw.verdict v JOIN raw.scoring s ON s.run = v.run
    WHERE s.step > v.since AND s.step < coalesce(v.until, s.step + 1) AND s.judged <> v.judged
    UNION ALL
    SELECT v.run, v.subject, s.step, 'withdrew', NULL, NULL, s.suite, s.overrides, s.judged, false
    FROM raw.verdict v JOIN raw.scoring s ON s.step = v.until
) h JOIN raw.run r ON r.key = h.run;

CREATE OR REPLACE VIEW finding_history AS
SELECT r.id AS run, v.subject, v.since AS step, f.position, f.role, f.rule, f.verdict, f.side,
    f.measured_ms, f.uncertainty_ms, f.min_ms, f.max_ms, f.message, f.expected, f.observed, f.requirements, f.frames
FROM raw.worded_finding f JOIN raw.verdict v ON v.key = f.subject JOIN raw.run r ON r.key = v.run
WHERE f.since <= v.since AND v.since < coalesce(f.until, v.since + 1);

CREATE OR REPLACE VIEW run_history AS
SELECT r.id AS run, make_timestamp_ns(h.replaced) AS replaced, h.head -> '$.info' AS info
FROM raw.former_head h JOIN raw.run r ON r.key = h.run;

-- The views in lean are for this program's own summaries, and no promise. They hold what is current and join by
-- number, where the views above join a run's texts to each of millions of findings.

CREATE OR REPLACE VIEW lean.run AS
SELECT key, id, started, device, labels, head, raw.is_simulated(head) AS simulated FROM raw.run;

CREATE OR REPLACE VIEW lean.scoring AS
SELECT run, suite, overrides FROM raw.last_scoring;

-- The address of the device of a suite run: the one in the bench file, or that of the first to send a request or its answer.
CREATE OR REPLACE VIEW lean.tested_address AS
SELECT key, sut, coalesce(any_value(named), regexp_replace(lower(hex(arg_min(data[7:9], position))), '(..)', '\1:', 'g')) AS mac
FROM raw.event JOIN (
    SELECT key, head ->> '$.info.sut' AS sut, head ->> '$.info.bench.device_mac' AS named FROM raw.run WHERE contains(head, '"sut":"')
) ON key = run
WHERE direction = 'in' AND message = CASE sut WHEN 'evcc' THEN 'CM_SLAC_PARM.REQ' ELSE 'CM_SLAC_PARM.CNF' END
GROUP BY key, sut;

CREATE OR REPLACE VIEW lean.verdict AS
SELECT key, run, subject, verdict, matched, ev, evses, raw.kind(matched, ending) AS kind, ending, cause, cause_side, time_to_link_ms
FROM raw.verdict WHERE until IS NULL;

CREATE OR REPLACE VIEW lean.finding AS
SELECT subject, rule, verdict, side, measured_ms, uncertainty_ms, min_ms, max_ms
FROM raw.worded_finding WHERE until IS NULL AND role = 'finding';
