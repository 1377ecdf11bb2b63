package pki

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha1"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"time"
)

// testEMAID is of a country code that is kept for private use.
const testEMAID = "ZZTSTC00000001"

// Test is a PKI for tests, with the two hierarchies of ISO 15118-2. The keys of its CAs are thrown away.
type Test struct {
	Charger      *tls.Certificate // under V2GRoot, by way of two sub-CAs of a charge point operator
	Contract     *Contract        // under ContractRoot, by way of two sub-CAs of a mobility operator
	V2GRoot      Roots
	ContractRoot Roots

	charger, contract hierarchy
}

// hierarchy is a root, two sub-CAs and a leaf.
type hierarchy struct {
	root  *x509.Certificate
	chain [][]byte // from the leaf up, without the root
	key   *ecdsa.PrivateKey
}

// profile is what sets a certificate apart from the others of a hierarchy.
type profile struct {
	name, domain string
	usage        x509.KeyUsage
}

// NewTest makes a fresh PKI, which is valid from a day ago.
func NewTest() (*Test, error) {
	const ca, signs = x509.KeyUsageCertSign | x509.KeyUsageCRLSign, x509.KeyUsageDigitalSignature | x509.KeyUsageContentCommitment
	charger, err := newHierarchy([4]profile{
		{"Test V2G Root CA", "V2G", ca}, {"Test CPO Sub-CA 1", "V2G", ca}, {"Test CPO Sub-CA 2", "V2G", ca},
		{"ZZTSTE1", "CPO", x509.KeyUsageDigitalSignature | x509.KeyUsageKeyAgreement},
	})
	if err != nil {
		return nil, err
	}
	contract, err := newHierarchy([4]profile{
		{"Test MO Root CA", "MO", ca}, {"Test MO Sub-CA 1", "MO", ca}, {"Test MO Sub-CA 2", "MO", ca | signs},
		{testEMAID, "MO", signs | x509.KeyUsageKeyEncipherment | x509.KeyUsageKeyAgreement},
	})
	if err != nil {
		return nil, err
	}
	return &Test{
		Charger: &tls.Certificate{Certificate: charger.chain, PrivateKey: charger.key}, V2GRoot: newRoots(charger.root),
		Contract: &Contract{contract.chain, contract.key}, ContractRoot: newRoots(contract.root),
		charger: charger, contract: contract,
	}, nil
}

var domainComponent = asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}

// newHierarchy makes the certificates of four profiles, the root's first.
func newHierarchy(profiles [4]profile) (h hierarchy, err error) {
	var (
		years      = [4]int{10, 4, 4, 2}
		pathLength = [4]int{-1, 1, 0, -1}
		from       = time.Now().AddDate(0, 0, -1)
		issuer     *x509.Certificate
	)
	for i, p := range profiles {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return h, err
		}
		point, err := key.PublicKey.Bytes()
		if err != nil {
			return h, err
		}
		keyID := sha1.Sum(point)
		template := &x509.Certificate{
			SerialNumber: serialNumber(keyID), SubjectKeyId: keyID[:], NotBefore: from, NotAfter: from.AddDate(years[i], 0, 0),
			Subject: pkix.Name{CommonName: p.name, Organization: []string{"slacjudge test PKI"}, ExtraNames: []pkix.AttributeTypeAndValue{
				{Type: domainComponent, Value: asn1.RawValue{Tag: asn1.TagIA5String, Bytes: []byte(p.domain)}}}},
			KeyUsage: p.usage, BasicConstraintsValid: true, IsCA: p.usage&x509.KeyUsageCertSign != 0,
			MaxPathLen: pathLength[i], MaxPathLenZero: pathLength[i] == 0,
		}
		if i == 0 {
			issuer, h.key = template, key
		}
		der, err := x509.CreateCertificate(rand.Reader, template, issuer, &key.PublicKey, h.key)
		if err != nil {
			return h, err
		}
		issuer, err = x509.ParseCertificate(der)
		if err != nil {
			return h, err
		}
		h.key = key
		if i == 0 {
			h.root = issuer
		} else {
			h.chain = append([][]byte{der}, h.chain...)
		}
	}
	return h, nil
}

// serialNumber fits 31 bits, since some embedded stacks keep it in an int.
func serialNumber(keyID [sha1.Size]byte) *big.Int {
	return big.NewInt(int64(binary.BigEndian.Uint32(keyID[:])>>1 | 1))
}

// Files are the paths of a PKI's PEM files.
type Files struct {
	Certificate, Key, Root              string // of a charger
	Contract, ContractKey, ContractRoot string // of a vehicle
}

// In returns the files that Write makes in a folder.
func In(folder string) Files {
	in := func(name string) string { return filepath.Join(folder, name) }
	return Files{in("secc-chain.pem"), in("secc-key.pem"), in("v2g-root.pem"), in("contract-chain.pem"), in("contract-key.pem"), in("mo-root.pem")}
}

// All lists the paths.
func (f Files) All() []string {
	return []string{f.Certificate, f.Key, f.Root, f.Contract, f.ContractKey, f.ContractRoot}
}

// Write makes a new folder with the PKI's files, wholly or not at all. Only their owner can read the keys.
func (t *Test) Write(folder string) error {
	if err := os.Mkdir(folder, 0o777); err != nil {
		return err
	}
	f := In(folder)
	err := errors.Join(t.charger.write(f.Certificate, f.Key, f.Root), t.contract.write(f.Contract, f.ContractKey, f.ContractRoot))
	if err != nil {
		return errors.Join(fmt.Errorf("the test PKI: %w", err), os.RemoveAll(folder))
	}
	return nil
}

func (h hierarchy) write(chainPath, keyPath, rootPath string) error {
	key, err := x509.MarshalECPrivateKey(h.key)
	if err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(chainPath, encodePEM("CERTIFICATE", h.chain...), 0o666),
		os.WriteFile(keyPath, encodePEM("EC PRIVATE KEY", key), 0o600),
		os.WriteFile(rootPath, encodePEM("CERTIFICATE", h.root.Raw), 0o666))
}

func encodePEM(kind string, blocks ...[]byte) (text []byte) {
	for _, der := range blocks {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})...)
	}
	return text
}
