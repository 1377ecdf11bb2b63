package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
)

// heavyRun takes some 10 MB, and so many of DuckDB's blocks.
func heavyRun(id string) []event.Event {
	events := sampleRun(id, 2500)
	for i := 1; i < len(events)-1; i++ {
		events[i].Frame.Data = make([]byte, 4000)
		_, _ = rand.Read(events[i].Frame.Data)
	}
	return events
}

func TestAfterCloseTheDatabaseAloneIsWhole(t *testing.T) {
	s, _ := filledStore(t)
	must(t, s.Close())
	copied := t.TempDir()
	must(t, os.Mkdir(filepath.Join(copied, "store"), 0o700))
	database, err := os.ReadFile(s.file())
	must(t, err)
	must(t, os.WriteFile(filepath.Join(copied, "store", "slacjudge.duckdb"), database, 0o600))
	expectRows(t, openAt(t, copied), "SELECT run, events, fail FROM runs", "[[r 4 1]]")
}

func TestADatabaseThatLacksItsEndDoesNotOpen(t *testing.T) {
	s, dir := filledStore(t)
	for i := range 3 { // later checkpoints reuse early blocks for what opening reads
		must(t, s.Append(t.Context(), heavyRun(fmt.Sprint("heavy", i)), nil))
		must(t, s.Close())
	}
	must(t, s.Append(t.Context(), sampleRun("in the log", 2), nil))
	whole, err := os.ReadFile(s.file())
	must(t, err)
	for _, size := range []int{len(whole) - 300_000, len(whole) * 9 / 10, len(whole) / 2} {
		must(t, os.WriteFile(s.file(), whole[:size], 0o600))
		before := contents(t, s)
		if _, err := Open(t.Context(), dir, nil); !errors.Is(err, ErrDamaged) {
			t.Errorf("with %d of %d bytes: %v", size, len(whole), err)
		}
		if !bytes.Equal(contents(t, s), before) {
			t.Errorf("with %d of %d bytes, the store was changed", size, len(whole))
		}
	}
	must(t, os.Remove(s.file()))
	if _, err := Open(t.Context(), dir, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("with the log alone: %v", err)
	}
}

func TestADatabaseThatDuckDBHasShrunkIsNotCutShort(t *testing.T) {
	s, dir := filledStore(t)
	shrunk := false
	for i := range 4 {
		must(t, s.Append(t.Context(), heavyRun(fmt.Sprint("heavy", i))[:2500>>i], nil))
		must(t, s.Close())
		info, err := os.Stat(s.file())
		must(t, err)
		counted := fmt.Sprintf("SELECT total_blocks * block_size > %d FROM pragma_database_size() WHERE database_name = 'store'", info.Size())
		shrunk = shrunk || printRows(t, openAt(t, dir), counted) == "[[true]]"
	}
	if !shrunk {
		t.Error("the file was never shorter than its count of blocks, which this test needs")
	}
}
