package store

import (
	"bytes"
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAQueryChangesNothingAndReachesNoFile(t *testing.T) {
	s, _ := filledStore(t)
	outside := t.TempDir()
	present, absent := literal(filepath.Join(outside, "present.csv")), literal(filepath.Join(outside, "absent"))
	must(t, os.WriteFile(filepath.Join(outside, "present.csv"), []byte("a\n1\n"), 0o600))
	before := contents(t, s)
	for _, query := range []string{
		"DELETE FROM raw.event", "DROP VIEW runs", "CREATE TABLE memory.t (a INT)", "CHECKPOINT",
		"SELECT 1; DELETE FROM raw.event", "SET enable_external_access = true", "INSTALL json", "LOAD " + absent,
		"ATTACH " + absent, "EXPORT DATABASE " + absent, "COPY runs TO " + absent, "COPY runs TO " + literal(s.file()),
		"EXPLAIN ANALYZE COPY runs TO " + literal(s.file()), "FROM query('DELETE FROM raw.event')",
		"WITH gone AS (DELETE FROM raw.event RETURNING seq) FROM gone",
		"WITH c AS (COPY runs TO " + literal(s.file()) + ") FROM c",
		"FROM " + present, "FROM read_text(" + present + ")", "FROM glob(" + literal(outside+"/*") + ")",
		"FROM read_blob(" + literal(s.file()) + ")",
		"FROM enable_logging(storage = 'file', storage_path = " + absent + ")",
	} {
		err := s.Read(t.Context(), func(snapshot *Snapshot) error {
			rows, err := snapshot.Query(query)
			if err == nil {
				err = rows.Close()
			}
			return err
		})
		if err == nil {
			t.Errorf("%s ran", query)
		}
	}
	if files, _ := os.ReadDir(outside); len(files) != 1 || !bytes.Equal(contents(t, s), before) {
		t.Errorf("something changed; files outside: %v", files)
	}
	expectRows(t, s, "SELECT column_name FROM (DESCRIBE runs) LIMIT 1", "[[run]]")
}

func TestParquet(t *testing.T) {
	s, _ := filledStore(t)
	dir := filepath.Join(t.TempDir(), "it's parquet")
	must(t, s.WriteParquet(t.Context(), dir))
	expectPrivate(t, dir)

	db, err := sql.Open("duckdb", "?autoload_known_extensions=false")
	must(t, err)
	defer db.Close()
	for view, want := range map[string]int{"runs": 1, "events": 4, "frames": 2, "verdicts": 1, "findings": 2, "history": 1} {
		var got int
		must(t, db.QueryRow("SELECT count(*) FROM read_parquet("+literal(filepath.Join(dir, view, "*", "*.parquet"))+") WHERE day = '2023-11-14' AND run = 'r'").Scan(&got))
		if got != want {
			t.Errorf("%s has %d rows, want %d", view, got, want)
		}
	}
	if err := s.WriteParquet(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("into the same folder: %v", err)
	}
}
