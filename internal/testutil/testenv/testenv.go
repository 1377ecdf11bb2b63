// Package testenv has what the tests of all packages share, above all gates on things that a fresh clone
// may lack. Each gate skips with a reason, except under CI=true, where it fails: CI runs everything
// but the tests of the reference material, if there is none at all.
package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Missing skips the test because something is not there, or fails it under CI.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("required under CI: %s", reason)
	}
	t.Skip(reason)
}

// Repo returns the top folder of the checkout.
func Repo(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("the test does not run inside the module")
		}
		dir = parent
	}
}

// Shared returns the path of name in the reference folder beside the checkout.
func Shared(t testing.TB, name string) string {
	t.Helper()
	folder := filepath.Join(Repo(t), "..", "shared")
	path, reason := filepath.Join(folder, name), "needs the reference material in ../shared/"+name
	if _, err := os.Stat(folder); err != nil {
		if list, err := os.OpenFile(os.Getenv("SLACJUDGE_SKIPPED"), os.O_WRONLY|os.O_APPEND, 0); err == nil { // for .ci/run to show
			fmt.Fprintf(list, "  %s %s\n", t.Name(), reason)
			_ = list.Close()
		}
		t.Skip(reason)
	}
	if _, err := os.Stat(path); err != nil {
		Missing(t, reason)
	}
	return path
}

// Tool returns the path of a program on PATH.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "needs "+name+" on PATH")
	}
	return path
}

// Root lets the test go on only as root on Linux, which network namespaces need.
func Root(t testing.TB) {
	t.Helper()
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Missing(t, "needs root on Linux, to make network namespaces")
	}
}
