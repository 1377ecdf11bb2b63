package suites

import (
	"crypto/sha256"
	"fmt"
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// TestGeneratedVersion digests the tokens of all code that a verdict depends on. Comments and layout do not count.
func TestGeneratedVersion(t *testing.T) {
	repo, digest := os.DirFS(testenv.Repo(t)), sha256.New()
	for _, dir := range []string{"judge", "suites", "wire"} {
		err := fs.WalkDir(repo, dir, func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") ||
				path == "suites/version.go" || strings.HasPrefix(path, "judge/service/") {
				return err
			}
			source, err := fs.ReadFile(repo, path)
			var s scanner.Scanner
			s.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
			for _, kind, text := s.Scan(); kind != token.EOF; _, kind, text = s.Scan() {
				fmt.Fprintln(digest, kind, text)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := fs.ReadFile(repo, "suites/version.go")
	if err != nil {
		t.Fatal(err)
	}
	testenv.Generated(t, "suites/version.go", strings.Replace(string(source), Version, fmt.Sprintf("1.%x", digest.Sum(nil)[:6]), 1))
}
