// Package testcert makes the certificates for tests over TLS.
package testcert

import (
	"path/filepath"
	"testing"

	"github.com/slacjudge/slacjudge/internal/pki"
)

// Files are the paths of a test PKI.
type Files = pki.Files

// New writes a fresh test PKI.
func New(t testing.TB) Files {
	t.Helper()
	folder := filepath.Join(t.TempDir(), "pki")
	made, err := pki.NewTest()
	if err == nil {
		err = made.Write(folder)
	}
	if err != nil {
		t.Fatal(err)
	}
	return pki.In(folder)
}
