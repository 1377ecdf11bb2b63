package charger

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/x509"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The charger's side of Plug and Charge. It authorises every contract that leads to one of its roots.

// contract is what the charger knows of the one that a vehicle pays with.
type contract struct {
	key       *ecdsa.PublicKey // nil until its certificate is accepted
	challenge []byte
	signed    bool
}

func (e *evse) takesContracts(s *session) bool {
	return e.DeclaresPlugAndCharge() && s.secure && e.ContractRoots.Pool != nil
}

func (e *evse) paymentOptions(s *session) v2g.Element {
	options := v2g.E("PaymentOptionList", v2g.V("PaymentOption", "ExternalPayment"))
	if e.takesContracts(s) {
		return options.With(v2g.V("PaymentOption", "Contract"))
	}
	return options
}

func (e *evse) selectPayment(s *session, option string) (code string) {
	if option != "Contract" {
		return "OK"
	}
	if !e.takesContracts(s) {
		return "FAILED_PaymentSelectionInvalid"
	}
	s.contract = &contract{}
	return "OK"
}

// takeContract answers PaymentDetailsReq.
func (e *evse) takeContract(s *session, req v2g.Message) (code string, content []v2g.Element) {
	challenge := e.Random(16)
	content = []v2g.Element{v2g.Bytes("GenChallenge", challenge), v2g.Int("EVSETimeStamp", e.Clock.Now().Unix())}
	if s.contract == nil {
		return "FAILED_SequenceError", content
	}
	sent := req.Get("ContractSignatureCertChain")
	var der []byte
	for _, c := range slices.Concat(sent.All("Certificate"), sent.All("SubCertificates/Certificate")) {
		der = append(der, c.Bytes()...)
	}
	chain, err := x509.ParseCertificates(der)
	if err != nil || e.ContractRoots.Verify(chain) != nil {
		return "FAILED_CertChainError", content
	}
	key, ok := chain[0].PublicKey.(*ecdsa.PublicKey)
	if !ok || !strings.EqualFold(strings.ReplaceAll(chain[0].Subject.CommonName, "-", ""), req.Get("eMAID").Text()) {
		return "FAILED_CertChainError", content
	}
	s.contract = &contract{key: key, challenge: challenge}
	return "OK", content
}

// checkSignature gives the response code for an AuthorizationReq. Only the first one of a contract is signed.
func (e *evse) checkSignature(s *session, req v2g.Message) (code string) {
	switch c := s.contract; {
	case c == nil || c.signed:
		return "OK"
	case c.key == nil:
		return "FAILED_SequenceError"
	case !bytes.Equal(req.Get("GenChallenge").Bytes(), c.challenge):
		return "FAILED_ChallengeInvalid"
	case req.Verify(c.key) != nil:
		return "FAILED_SignatureError"
	}
	s.contract.signed = true
	e.onAuthorised()
	return "OK"
}
