package main

import (
	"strings"
	"testing"
)

func TestSQLGivesEachTypeASensibleForm(t *testing.T) {
	data := t.TempDir()
	expectSQL(t, data, `SELECT NULL AS a, '\xAB\x00'::BLOB AS b, [[1.5::FLOAT], []] AS c, MAP {2: 'x', 1: 'y'} AS d, {'k': true} AS e,
			'2024-03-01 12:00:00.123456789'::TIMESTAMP_NS AS f, DATE '2024-03-01' AS g, -0.050::DECIMAL(30, 3) AS h,
			170141183460469231731687303715884105727::HUGEINT AS i, 'nan'::DOUBLE AS j, INTERVAL 1500 MILLISECOND AS k,
			'00000000-0000-0000-0000-0000000000ff'::UUID AS l, '{"m": [1, null]}'::JSON AS m, 1 AS n, 2 AS n`,
		`[{"a": null, "b": "ab00", "c": [[1.5], []], "d": {"2": "x", "1": "y"}, "e": {"k": true},
"f": "2024-03-01T12:00:00.123456789Z", "g": "2024-03-01", "h": -0.05, "i": 170141183460469231731687303715884105727, "j": "NaN", "k": "PT1.5S",
"l": "00000000-0000-0000-0000-0000000000ff", "m": {"m": [1, null]}, "n": 1, "n_1": 2}]`)
	expectSQL(t, data, "FROM findings", "[]")
}

func TestSQLTable(t *testing.T) {
	r := slacjudge(t, t.TempDir(), "sql", "FROM (VALUES ('a' || chr(9) || chr(27), 5, NULL), ('é', 120, [1, 2])) t(name, n, list)")
	if want := "name       n  list\n-------  ---  ------\na\\t\\x1b    5  NULL\né        120  [1, 2]\n"; r.stdout != want {
		t.Errorf("got\n%swant\n%s%s", r.stdout, want, r.stderr)
	}
}

func TestSQLResultLargerThanItsMemory(t *testing.T) {
	rows := decode[[]struct{ N int }](t, slacjudge(t, t.TempDir(), "--format", "json", "sql", "SELECT range AS n, repeat('x', 100_000) FROM range(200)"))
	if len(rows) != 200 || rows[1].N != 1 || rows[199].N != 199 {
		t.Errorf("%d rows", len(rows))
	}
}

func TestSQLRefusals(t *testing.T) {
	data := t.TempDir()
	for query, want := range map[string]string{"DELETE FROM raw.run": "read-only", "SELECT 1; SELECT 2": "one SELECT", "FROM verdict": "verdict", " ": "give one query"} {
		if r := slacjudge(t, data, "sql", query); r.exit != exitError || !strings.Contains(r.stderr, want) || r.stdout != "" {
			t.Errorf("%s: %+v", query, r)
		}
	}
}
