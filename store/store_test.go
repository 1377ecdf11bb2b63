package store

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/judge"
)

func filledStore(t *testing.T) (s *Store, dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "it's a [folder]* %zz")
	s = openAt(t, dir)
	must(t, s.Append(t.Context(), sampleRun("r", 2), scored("r", "a", judge.Fail)))
	return s, dir
}

// contents returns the database and its log.
func contents(t *testing.T, s *Store) []byte {
	t.Helper()
	database, err := os.ReadFile(s.file())
	must(t, err)
	log, _ := os.ReadFile(s.file() + ".wal")
	return append(database, log...)
}

func expectPrivate(t *testing.T, dir string) {
	t.Helper()
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
		return err
	}))
}

func TestFilesArePrivate(t *testing.T) {
	_, dir := filledStore(t)
	expectPrivate(t, dir)
}

func TestAPathThatDuckDBMisreadsIsRefused(t *testing.T) {
	if _, err := Open(t.Context(), filepath.Join(t.TempDir(), "why?"), nil); err == nil || !strings.Contains(err.Error(), "question mark") {
		t.Errorf("got %v", err)
	}
}

func TestMigrationAndANewerStore(t *testing.T) {
	old, dir := filledStore(t)
	step := "ALTER TABLE raw.run ADD COLUMN site VARCHAR DEFAULT 'north'"
	if _, err := open(t.Context(), dir, nil, slices.Concat(migrations, []string{step, "SELECT error('no good')"})); err == nil || !strings.Contains(err.Error(), "migrating") {
		t.Fatalf("a failing step: %v", err)
	}
	expectRows(t, old, "SELECT count(*) FROM (DESCRIBE raw.run) WHERE column_name = 'site'", "[[0]]")

	newer, err := open(t.Context(), dir, nil, slices.Concat(migrations, []string{step}))
	must(t, err)
	expectRows(t, newer, "SELECT site, verdict FROM raw.run, verdicts", "[[north fail]]")

	before := contents(t, newer)
	_, opening := Open(t.Context(), dir, nil)
	for _, err := range []error{opening, old.Append(t.Context(), sampleRun("x", 0), nil), old.Read(t.Context(), nil)} {
		if !errors.Is(err, ErrNewer) || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("got %v", err)
		}
	}
	if !bytes.Equal(contents(t, newer), before) {
		t.Error("the older version changed the store")
	}
}

func TestADamagedStoreIsNamedAndLeftAlone(t *testing.T) {
	const headers = 3 * 4096
	for name, damage := range map[string]func([]byte) []byte{
		"empty":        func([]byte) []byte { return nil },
		"another kind": func([]byte) []byte { return bytes.Repeat([]byte("text\n"), 9999) },
		"cut short":    func(b []byte) []byte { return b[:headers+100] },
		"overwritten":  func(b []byte) []byte { return append(b[:headers], bytes.Repeat([]byte{7}, len(b)-headers)...) },
	} {
		s, dir := filledStore(t)
		whole, err := os.ReadFile(s.file())
		must(t, err)
		must(t, os.WriteFile(s.file(), damage(whole), 0o600))
		before := contents(t, s)
		_, opening := Open(t.Context(), dir, nil)
		for _, err := range []error{opening, s.Append(t.Context(), sampleRun("x", 0), nil)} {
			if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), s.file()) {
				t.Errorf("%s: %v", name, err)
			}
		}
		if !bytes.Equal(contents(t, s), before) {
			t.Errorf("%s: the store was changed", name)
		}
	}
}

func TestADamagedLogIsNamed(t *testing.T) {
	s, dir := filledStore(t)
	must(t, s.Append(t.Context(), sampleRun("later", 2), nil))
	log, err := os.ReadFile(s.file() + ".wal")
	must(t, err)
	log[len(log)/4] ^= 0xff
	must(t, os.WriteFile(s.file()+".wal", log, 0o600))
	if _, err := Open(t.Context(), dir, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestAWriteThatAPowerCutToreLosesNothingElse(t *testing.T) {
	s, _ := filledStore(t)
	must(t, s.Append(t.Context(), sampleRun("torn", 20), nil))
	info, err := os.Stat(s.file() + ".wal")
	must(t, err)
	must(t, os.Truncate(s.file()+".wal", info.Size()-500))
	expectRows(t, s, "SELECT run, events, fail FROM runs", "[[r 4 1]]")
	must(t, s.Append(t.Context(), sampleRun("next", 0), nil))
	expectRows(t, s, "SELECT run, count(*) FROM events GROUP BY 1 ORDER BY 1", "[[next 2] [r 4]]")
}
