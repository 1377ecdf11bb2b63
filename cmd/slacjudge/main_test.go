package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

// result is what one command line gave.
type result struct {
	exit           int
	stdout, stderr string
}

// slacjudge runs a command line in this process, on a data folder.
func slacjudge(t testing.TB, data string, args ...string) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	exit := execute(t.Context(), append([]string{"--data", data}, args...), strings.NewReader(""), &stdout, &stderr)
	return result{exit, stdout.String(), stderr.String()}
}

// decode reads a command's JSON output.
func decode[T any](t testing.TB, r result) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(r.stdout), &value); err != nil {
		t.Fatalf("exit %d, output is not the JSON expected: %v\n%s\n%s", r.exit, err, r.stdout, r.stderr)
	}
	return value
}

func TestBadUsageExitsWith2(t *testing.T) {
	r := slacjudge(t, t.TempDir(), "--no-such-flag")
	if r.exit != exitError || !strings.Contains(r.stderr, "--no-such-flag") || r.stdout != "" {
		t.Errorf("got %+v", r)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range new(app).rootCommand().Commands() {
		if !strings.Contains(cmd.Example, "slacjudge "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
	}
}
