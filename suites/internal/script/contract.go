package script

import (
	"crypto/x509"
	"encoding/binary"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The tester's contract, its signatures and its challenges are outcomes of steps. So the judge has them, and never a private key.

// NeedPlugAndCharge makes the case inconclusive unless the bench has the files for Plug and Charge.
func (t *T) NeedPlugAndCharge() {
	const lacks = "the profile declares Plug and Charge, and the bench has no %s under [v2g] (slacjudge init --pki writes a test PKI)"
	switch {
	case t.RecordedNext(""): // the first edition made no step
		t.traceMismatch("the version that made this run had no Plug and Charge")
	case t.info.SUT == event.EVCC && !t.Can(event.CanTLS):
		t.Inconc("bench", lacks, "certificate")
	case t.info.SUT == event.SECC && !t.Can(event.CanTLS):
		t.Inconc("bench", lacks, "trust_anchor")
	case t.info.SUT == event.SECC && !t.Can(event.CanContract):
		t.Inconc("bench", lacks, "contract")
	}
}

// Contract returns the tester's contract certificate, followed by its sub-CAs.
func (t *T) Contract() []*x509.Certificate {
	_, data := t.do(event.Step{Op: event.OpContract})
	chain, err := x509.ParseCertificates(data)
	if err != nil || len(chain) == 0 {
		t.traceMismatch("the tester's contract is unreadable")
	}
	return chain
}

// Signed returns an AuthorizationReq with the signature of the tester's contract.
func (t *T) Signed(req v2g.Message) v2g.Message {
	signed, err := req.Signed(func(digest []byte) []byte {
		_, signature := t.do(event.Step{Op: event.OpSign, Data: digest})
		return signature
	})
	if err != nil {
		t.Inconc("stimulus", "the tester cannot sign what the session calls for: %v", err)
	}
	return signed
}

// Challenge draws the bytes that a vehicle is to sign, and tells the tester's time in Unix seconds.
func (t *T) Challenge() (challenge []byte, now int64) {
	const challengeLen, timeLen = 16, 8
	_, data := t.do(event.Step{Op: event.OpChallenge})
	if len(data) != challengeLen+timeLen {
		t.traceMismatch("a challenge has the wrong size")
	}
	return data[:challengeLen], int64(binary.BigEndian.Uint64(data[challengeLen:]))
}
