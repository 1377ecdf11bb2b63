package v2g

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
)

// RISE V2G (055806d), with EXIficient as its codec, gave these for unsigned and a throwaway key.
const (
	theirBody       = "8004015A590C40839B4BC3A32B2B710313CBA32B99090909E8"
	theirSignedInfo = "808112B43A3A381D1797BBBBBB973B999737B93397AA2917B1B0B737B734B1B0B616B2BC3497A1AB43A3A381D1797BBBBBB973B999737B9339" +
		"79918181897981A17BC36B63239B4B396B6B7B93291B2B1B239B096B9B430991A9B220623696431025687474703A2F2F7777772E77332E6F72672F54522F" +
		"63616E6F6E6963616C2D6578692F4852D0E8E8E0745E5EEEEEEE5CEE665CDEE4CE5E646060625E60685EF0DAD8CADCC646E6D0C2646A6C84195CB5F914D6" +
		"D80F79C0F89A0624EF67947BEE53981515DFE36DC0F604D2B4CEE370"
	theirMessage = "809802004080C1014181C20A895A1D1D1C0E8BCBDDDDDDCB9DCCCB9BDC99CBD5148BD8D85B9BDB9A58D85B0B595E1A4BD0D5A1D1D1C0E8BCBDDDD" +
		"DDCB9DCCCB9BDC99CBCC8C0C0C4BCC0D0BDE1B5B191CDA59CB5B5BDC9948D958D91CD84B5CDA184C8D4D910311B4B218812B43A3A381D1797BBBBBB973B99" +
		"9737B93397AA2917B1B0B737B734B1B0B616B2BC3497A429687474703A2F2F7777772E77332E6F72672F323030312F30342F786D6C656E632373686132353" +
		"6420CAE5AFC8A6B6C07BCE07C4D031277B3CA3DF729CC0A8AEFF1B6E07B02695A67712803C6281C2DC8A817DD61721839C8D56E0C3401978346899F47C392" +
		"2E9EB34CCE2A1C10BCCB04670FBA5AE1010CF8717E136000A00B98283A1A8ABB3DD5C24552280005696431020E6D2F0E8CACADC40C4F2E8CAE64242420"
	theirKey = "049AFA3E5087B8DCF5539683F85B4D317008394BDD2501EC917AF2D412B8C51D3FB0ACB35C15BC4402270A57AFF1BC19059C9A10B8588F0374DAC0242964183894"
)

var unsigned = NewMessage([]byte{1, 2, 3, 4, 5, 6, 7, 8}, E("AuthorizationReq", V("Id", "id1"), Bytes("GenChallenge", []byte("sixteen bytes!!!"))))

func unhex(text string) []byte { return testenv.Must(hex.DecodeString(text)) }

func theirs() (Message, *ecdsa.PublicKey) {
	return testenv.Must(Decode(unhex(theirMessage))), testenv.Must(ecdsa.ParseUncompressedPublicKey(elliptic.P256(), unhex(theirKey)))
}

func TestASignatureIsEncodedAsAnotherStackDoes(t *testing.T) {
	m, key := theirs()
	if err := m.Verify(key); err != nil {
		t.Error(err)
	}
	ours := testenv.Must(unsigned.Signed(func([]byte) []byte { return m.Header.Get("Signature/SignatureValue").Bytes() }))
	for want, got := range map[string][]byte{
		theirBody:       testenv.Must(authorizationFragment.encode(ours.Body)),
		theirSignedInfo: testenv.Must(signedInfoFragment.encode(ours.Header.Get("Signature/SignedInfo"))),
		theirMessage:    testenv.Must(ours.EXI()),
	} {
		if !bytes.Equal(got, unhex(want)) {
			t.Errorf("\n got %X\nwant %s", got, want)
		}
	}
}

func TestVerifyNamesTheStepThatFails(t *testing.T) {
	good, key := theirs()
	other := testenv.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	withBody := func(body Element) Message { return Message{good.Header, body} }
	signedBy := func(value []byte) Message { return testenv.Must(unsigned.Signed(func([]byte) []byte { return value })) }
	for want, err := range map[string]error{
		"has no signature":        unsigned.Verify(key),
		"does not fit the key":    good.Verify(&other.PublicKey),
		"the signature does not":  signedBy(make([]byte, 64)).Verify(key),
		"has 70 bytes":            signedBy(make([]byte, 70)).Verify(key),
		"no reference":            withBody(E("AuthorizationReq", V("Id", "id2"), good.Get("GenChallenge"))).Verify(key),
		"is not that of the body": withBody(E("AuthorizationReq", good.Get("Id"), Bytes("GenChallenge", make([]byte, 16)))).Verify(key),
		"want AuthorizationReq":   withBody(E("MeteringReceiptReq", good.Get("Id"))).Verify(key),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOnlyAnAuthorizationReqWithAnIdIsSigned(t *testing.T) {
	for want, body := range map[string]Element{"has no Id": E("AuthorizationReq"), "want AuthorizationReq": E("MeteringReceiptReq", V("Id", "a"))} {
		if _, err := NewMessage(nil, body).Signed(nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzVerify(f *testing.F) {
	good, key := theirs()
	f.Add(unhex(theirMessage))
	f.Fuzz(func(t *testing.T, exi []byte) {
		if m, err := Decode(exi); err == nil && m.Verify(key) == nil && m.Body.String() != good.Body.String() {
			t.Fatalf("the signature also fits %v", m.Body)
		}
	})
}
