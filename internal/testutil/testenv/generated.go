package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Generated checks that a file of the checkout holds what the code now gives.
// With SLACJUDGE_GENERATE set, it writes the file instead.
func Generated(t testing.TB, name, content string) {
	t.Helper()
	path := filepath.Join(Repo(t), name)
	if os.Getenv("SLACJUDGE_GENERATE") != "" {
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if have, err := os.ReadFile(path); err != nil || string(have) != content {
		t.Errorf("%s is out of date: run make generate", name)
	}
}
