package store

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

var writeFixture = flag.Bool("fixture", false, "write a store of the present schema version to testdata")

// fixtureFiles are what a user's store consists of. The log holds the last of the writes.
var fixtureFiles = []string{"slacjudge.duckdb", "slacjudge.duckdb.wal"}

func fixturePath(version int, file string) string {
	return filepath.Join("testdata", fmt.Sprint("schema", version), file+".zst")
}

func fixtureEvents() []event.Event {
	return append(sampleRun("live", 2),
		event.Event{Run: "live", Source: "pilot", Seq: 1, Time: epoch, Kind: event.KindPilot, Pilot: &pilot.Reading{State: pilot.B, Volts: 9, Duty: 5, Frequency: 1000}},
		event.Event{Run: "live", Source: "pilot", Seq: 2, Time: epoch, Kind: event.KindNote, Note: "not UTF-8: \xff"})
}

func makeFixture(t *testing.T) {
	s := openAt(t, t.TempDir())
	load(t, s, sampleRun("imported", 2))
	rescore(t, s, Rescoring{Suite: "s2", Overrides: []string{"x=1"}}, scripted{last: []judge.Outcome{sampleOutcome("a", judge.Inconc)}})
	must(t, s.hold(t.Context(), exclusive, func(c *session) error { return c.exec("CHECKPOINT store") }))
	must(t, s.Append(t.Context(), fixtureEvents(), scored("live", "a", judge.Fail)))
	packer, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression))
	must(t, err)
	for _, file := range fixtureFiles {
		content, err := os.ReadFile(filepath.Join(s.dir, file))
		must(t, err)
		path := fixturePath(len(migrations), file)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, packer.EncodeAll(content, nil), 0o644))
	}
}

func TestStoresOfEveryVersionOpen(t *testing.T) {
	if *writeFixture {
		makeFixture(t)
	}
	unpacker, err := zstd.NewReader(nil)
	must(t, err)
	defer unpacker.Close()
	for version := 1; version <= len(migrations); version++ {
		dir := t.TempDir()
		must(t, os.Mkdir(filepath.Join(dir, "store"), 0o700))
		for _, file := range fixtureFiles {
			packed, err := os.ReadFile(fixturePath(version, file))
			must(t, err)
			content, err := unpacker.DecodeAll(packed, nil)
			must(t, err)
			must(t, os.WriteFile(filepath.Join(dir, "store", file), content, 0o600))
		}
		s := openAt(t, dir)
		if got := traceOf(t, s, "live"); !reflect.DeepEqual(got, fixtureEvents()) {
			t.Errorf("version %d: the trace is %+v", version, got)
		}
		if got, err := s.Outcomes(t.Context(), "live"); err != nil || !reflect.DeepEqual(got, scored("live", "a", judge.Fail)) {
			t.Errorf("version %d: the outcomes are %+v, %v", version, got, err)
		}
		must(t, s.Append(t.Context(), fixtureEvents(), scored("live", "a", judge.Pass)))
		expectRows(t, s, "SELECT run, events, pass, inconc, fail FROM runs ORDER BY run", "[[imported 4 0 1 0] [live 6 1 0 0]]")
		expectRows(t, s, "SELECT subject, action, verdict, overrides FROM history WHERE run = 'imported' ORDER BY step",
			"[[a gave pass []] [b gave fail []] [a gave inconc [x=1]] [b withdrew <nil> [x=1]]]")

		// A column that was added without a migration step would be missing from users' stores.
		const definitions = "SELECT md5(string_agg(concat_ws(' ', schema_name, table_name, column_name, data_type), ', ' ORDER BY schema_name, table_name, column_index)) FROM duckdb_columns() WHERE database_name = 'store'"
		expectRows(t, s, definitions, printRows(t, openAt(t, t.TempDir()), definitions))
	}
}
