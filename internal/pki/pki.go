// Package pki holds the certificates and keys of ISO 15118-2: it reads them, makes a set for tests,
// and runs TLS with them. No private key leaves it, except into the files of a test PKI.
package pki

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"strings"
)

// What PaymentDetailsReq can carry.
const (
	maxCertificateLen = 800
	maxSubCAs         = 4
	minEMAIDLen       = 14
	maxEMAIDLen       = 15
)

// Roots are the certificates that a party trusts. The zero value trusts none.
type Roots struct {
	Pool *x509.CertPool
	// TrustedCAKeys names them in the form of the TLS extension.
	TrustedCAKeys string
}

func newRoots(certificates ...*x509.Certificate) Roots {
	pool := x509.NewCertPool()
	for _, c := range certificates {
		pool.AddCert(c)
	}
	return Roots{pool, trustedCAKeys(certificates)}
}

// LoadRoots reads a PEM file of one or more certificates. what names the file in an error.
func LoadRoots(what, path string) (Roots, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Roots{}, fmt.Errorf("the %s: %w", what, err)
	}
	var certificates []*x509.Certificate
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if c, err := x509.ParseCertificate(block.Bytes); err == nil { // a bundle may hold other things too
			certificates = append(certificates, c)
		}
	}
	if len(certificates) == 0 {
		return Roots{}, fmt.Errorf("the %s %s holds no PEM certificate", what, path)
	}
	return newRoots(certificates...), nil
}

// Verify checks that a certificate, followed by its sub-CAs, leads to one of the roots. It asks for no host name and no purpose.
func (r Roots) Verify(chain []*x509.Certificate) error {
	if r.Pool == nil || len(chain) == 0 {
		return errors.New("there is no root, or no certificate")
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots: r.Pool, Intermediates: newRoots(chain[1:]...).Pool, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	return err
}

// LoadPair reads the PEM files of a certificate, followed by its sub-CAs, and of its key. what names the first in an error.
func LoadPair(what, chain, key string) (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("the %s %s and its key %s, which must be PEM with no password: %w", what, chain, key, err)
	}
	return &pair, nil
}

// Contract is a vehicle's contract certificate with its key. It is a hal.Contract.
type Contract struct {
	chain [][]byte
	key   *ecdsa.PrivateKey
}

// LoadContract reads the files of a contract, as LoadPair does, and checks that a session can carry it.
func LoadContract(chain, key string) (*Contract, error) {
	pair, err := LoadPair("contract", chain, key)
	if err != nil {
		return nil, err
	}
	c, err := newContract(pair)
	if err != nil {
		return nil, fmt.Errorf("the contract %s: %w", chain, err)
	}
	return c, nil
}

func newContract(pair *tls.Certificate) (*Contract, error) {
	key, ok := pair.PrivateKey.(*ecdsa.PrivateKey)
	if !ok || key.Curve != elliptic.P256() {
		return nil, errors.New("its key is not on the curve P-256 (secp256r1)")
	}
	c := &Contract{key: key}
	for i, der := range pair.Certificate {
		parsed, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, fmt.Errorf("certificate %d: %w", i+1, err)
		}
		eMAID := strings.ReplaceAll(parsed.Subject.CommonName, "-", "")
		switch {
		case i > 0 && bytes.Equal(parsed.RawSubject, parsed.RawIssuer):
			continue // a root is never sent
		case i == 0 && (len(eMAID) < minEMAIDLen || len(eMAID) > maxEMAIDLen):
			return nil, fmt.Errorf("its common name %q is no eMAID, which has %d or %d characters without hyphens",
				parsed.Subject.CommonName, minEMAIDLen, maxEMAIDLen)
		case len(der) > maxCertificateLen:
			return nil, fmt.Errorf("certificate %d has %d bytes, and ISO 15118-2 carries at most %d", i+1, len(der), maxCertificateLen)
		}
		c.chain = append(c.chain, der)
	}
	if subCAs := len(c.chain) - 1; subCAs > maxSubCAs {
		return nil, fmt.Errorf("it has %d sub-CAs, and ISO 15118-2 carries at most %d", subCAs, maxSubCAs)
	}
	return c, nil
}

// Chain implements hal.Contract.
func (c *Contract) Chain() [][]byte { return c.chain }

// Sign implements hal.Contract.
func (c *Contract) Sign(digest []byte) ([]byte, error) {
	r, s, err := ecdsa.Sign(rand.Reader, c.key, digest)
	if err != nil {
		return nil, err
	}
	const size = 32
	return append(r.FillBytes(make([]byte, size)), s.FillBytes(make([]byte, size))...), nil
}
