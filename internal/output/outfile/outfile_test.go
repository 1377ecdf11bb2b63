package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFailedWriteLeavesTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	path, broken := filepath.Join(dir, "out.txt"), errors.New("broken")
	for _, step := range []struct {
		text, want string
		err        error
	}{{"first", "first", nil}, {strings.Repeat("half", 1<<14), "first", broken}, {"third", "third", nil}} {
		err := Write(path, 0o600, func(w io.Writer) error {
			_, _ = io.WriteString(w, step.text)
			return step.err
		})
		got, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(dir); !errors.Is(err, step.err) || string(got) != step.want || len(entries) != 1 {
			t.Errorf("got %.20q in %d files and error %v, want %q alone and %v", got, len(entries), err, step.want, step.err)
		}
	}
}

func TestErrorsNameTheUsersPath(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "missing", "out.txt")} {
		err := Write(path, 0o600, func(io.Writer) error { return nil })
		if err == nil || !strings.Contains(err.Error(), path+":") || strings.Contains(err.Error(), ".slacjudge-") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
