// Package testcert makes the certificates for tests over TLS.
package testcert

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// Files are the paths of a charger's chain, its key, and the root that the chain leads to.
type Files struct{ Certificate, Key, Root string }

// New writes a fresh root, a sub-CA and a charger's certificate, on the curve of ISO 15118-2.
func New(t testing.TB) Files {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var (
		issuer    *x509.Certificate
		issuerKey *ecdsa.PrivateKey
		chain     [][]byte // the root first
	)
	for _, name := range []string{"root", "sub-CA", "charger"} {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(err)
		template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, BasicConstraintsValid: true, IsCA: name != "charger",
			NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
		if issuer == nil {
			issuer, issuerKey = template, key
		}
		der, err := x509.CreateCertificate(rand.Reader, template, issuer, &key.PublicKey, issuerKey)
		check(err)
		issuer, err = x509.ParseCertificate(der)
		check(err)
		issuerKey, chain = key, append(chain, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	}
	key, err := x509.MarshalECPrivateKey(issuerKey)
	check(err)

	dir := t.TempDir()
	write := func(name string, text []byte) string {
		path := filepath.Join(dir, name)
		check(os.WriteFile(path, text, 0o600))
		return path
	}
	return Files{
		Certificate: write("chain.pem", slices.Concat(chain[2], chain[1])),
		Key:         write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: key})),
		Root:        write("root.pem", chain[0]),
	}
}
