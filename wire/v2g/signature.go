package v2g

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

// ISO 15118-2 signs in two steps. The header's SignedInfo holds the digest of the signed
// element, and the signature is that of the SignedInfo. Each is hashed as an EXI fragment.

// The only algorithms that ISO 15118-2 allows.
const (
	canonicalEXI = "http://www.w3.org/TR/canonical-exi/"
	ecdsaSHA256  = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"
	digestSHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
)

// signatureLen is that of ECDSA's r and s on P-256, one after the other.
const signatureLen = 64

// fragment is an element that is encoded alone. Its code is its place among all the
// elements of its schema, the local ones too, sorted by name and then by namespace.
type fragment struct {
	name     string
	typ      *elementType
	code     int
	elements int // how many the schema has
}

var (
	authorizationFragment = fragment{"AuthorizationReq", authorizationReq, 4, 243}
	// SignedInfo is encoded by the schema of XML signatures alone, not by that of the messages.
	signedInfoFragment = fragment{"SignedInfo", dsSignedInfo, 32, 45}
)

func (f fragment) encode(e Element) ([]byte, error) {
	if e.name != f.name {
		return nil, fmt.Errorf("found %q, want %s", e.name, f.name)
	}
	// After the codes of the elements come one for any other element and one for the end.
	end := f.elements + 1
	width := widthFor(end + 1)
	var w bitWriter
	w.bits(8, exiHeader)
	w.bits(width, f.code)
	if err := writeElement(&w, e, f.typ); err != nil {
		return nil, err
	}
	w.bits(width, end)
	return w.data, nil
}

func (f fragment) digest(e Element) ([]byte, error) {
	exi, err := f.encode(e)
	sum := sha256.Sum256(exi)
	return sum[:], err
}

// Signed returns an AuthorizationReq with a signature of its body, which must have an Id.
// sign is given a SHA-256 digest, and returns ECDSA's r and s in 32 bytes each.
func (m Message) Signed(sign func(digest []byte) []byte) (Message, error) {
	id := m.Get("Id").Text()
	if id == "" {
		return Message{}, errors.New("v2g: sign: the body has no Id")
	}
	ofBody, err := authorizationFragment.digest(m.Body)
	if err != nil {
		return Message{}, fmt.Errorf("v2g: sign: %w", err)
	}
	method := func(name, algorithm string) Element { return E(name, V("Algorithm", algorithm)) }
	info := E("SignedInfo", method("CanonicalizationMethod", canonicalEXI), method("SignatureMethod", ecdsaSHA256),
		E("Reference", V("URI", "#"+id), E("Transforms", method("Transform", canonicalEXI)),
			method("DigestMethod", digestSHA256), Bytes("DigestValue", ofBody)))
	ofInfo, err := signedInfoFragment.digest(info)
	if err != nil {
		return Message{}, fmt.Errorf("v2g: sign: %w", err)
	}
	m.Header = E("Header", m.Header.Get("SessionID"), m.Header.Get("Notification"),
		E("Signature", info, Bytes("SignatureValue", sign(ofInfo))))
	return m, nil
}

// Verify checks that the body of an AuthorizationReq is signed with a key. The error says which step fails.
func (m Message) Verify(key *ecdsa.PublicKey) error {
	info, value := m.Header.Get("Signature/SignedInfo"), m.Header.Get("Signature/SignatureValue").Bytes()
	references, uri := info.All("Reference"), "#"+m.Get("Id").Text()
	i := slices.IndexFunc(references, func(r Element) bool { return r.Get("URI").Text() == uri })
	switch {
	case !info.Exists():
		return errors.New("v2g: the message has no signature")
	case i < 0:
		return fmt.Errorf("v2g: the signature has no reference to the body, %q", uri)
	case len(value) != signatureLen:
		return fmt.Errorf("v2g: the signature has %d bytes, want %d", len(value), signatureLen)
	}
	ofBody, err := authorizationFragment.digest(m.Body)
	if err != nil {
		return fmt.Errorf("v2g: verify: %w", err)
	}
	if !bytes.Equal(ofBody, references[i].Get("DigestValue").Bytes()) {
		return errors.New("v2g: the digest in the signature is not that of the body")
	}
	ofInfo, err := signedInfoFragment.digest(info)
	if err != nil {
		return fmt.Errorf("v2g: verify: %w", err)
	}
	r, s := new(big.Int).SetBytes(value[:signatureLen/2]), new(big.Int).SetBytes(value[signatureLen/2:])
	if !ecdsa.Verify(key, ofInfo, r, s) {
		return errors.New("v2g: the signature does not fit the key")
	}
	return nil
}
