package session

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

// Plug and Charge: over TLS, the vehicle shows its contract certificate, and signs the charger's challenge with that key.

// showContract has the charger authorise the tester's contract.
func (v *vehicle) showContract() {
	chain := v.Contract()
	certificates, subCAs := v2g.E("ContractSignatureCertChain", v2g.Bytes("Certificate", chain[0].Raw)), v2g.E("SubCertificates")
	for _, c := range chain[1:] {
		subCAs = subCAs.With(v2g.Bytes("Certificate", c.Raw))
	}
	if len(chain) > 1 {
		certificates = certificates.With(subCAs)
	}
	eMAID := strings.ReplaceAll(chain[0].Subject.CommonName, "-", "")
	challenge := v.ask(v2g.E("PaymentDetailsReq", v2g.V("eMAID", eMAID), certificates)).Get("GenChallenge")

	signed := v.Signed(v2g.NewMessage(v.id, v2g.E("AuthorizationReq", v2g.V("Id", "id1"), challenge)))
	if res, _ := v.response(v.Write(signed)); !finished(res) {
		v.Sleep(repeatPause)
		v.untilFinished(v2g.E("AuthorizationReq"), nil) // ISO 15118-2 has the repeats go empty
	}
}

// contract is what the tester, as a charger, knows of a vehicle's contract.
type contract struct {
	key        *ecdsa.PublicKey // nil until the vehicle has shown its certificate
	challenge  []byte
	authorised bool
}

// needTLS ends a session for Plug and Charge that is not secure.
func (c *charger) needTLS(secure bool, what string, at script.Mark) {
	if !secure && !c.Is(script.EIM) {
		c.Fail("V2G/tls", what+", which Plug and Charge needs"+c.Trouble(), at)
	}
}

// checkContract follows a vehicle's requests until its contract is authorised, and ends a session that goes past that.
// It returns the response to PaymentDetailsReq, and leaves the others to its caller.
//
// The tester trusts whoever issued the contract: only the vehicle's hold of its key is checked.
func (c *charger) checkContract(req v2g.Message, at script.Mark) v2g.Element {
	switch req.Name() {
	case "PaymentServiceSelectionReq":
		if option := req.Get("SelectedPaymentOption").Text(); option != paymentOption(c.T) {
			c.write(v2g.E("PaymentServiceSelectionRes", v2g.V("ResponseCode", "FAILED_PaymentSelectionInvalid")))
			c.Fail("V2G/contract", "the vehicle chose "+option+", and the profile declares Plug and Charge", at)
		}
	case "CertificateInstallationReq", "CertificateUpdateReq":
		c.Fail("V2G/contract", "the vehicle sent "+req.Name()+", and the tester installs no certificates: give it a valid contract first", at)
	case "PaymentDetailsReq":
		return c.challenge(req, at)
	case "AuthorizationReq":
		if !c.contract.authorised {
			c.checkSignature(req, at)
		}
	case "SessionSetupReq", "ServiceDiscoveryReq", "ServiceDetailReq":
	default:
		if !c.contract.authorised {
			c.Fail("V2G/contract", "the vehicle sent "+at.What+" before its contract was authorised", at)
		}
	}
	return v2g.Element{}
}

func (c *charger) challenge(req v2g.Message, at script.Mark) v2g.Element {
	challenge, now := c.Challenge()
	res := func(code string) v2g.Element {
		return v2g.E("PaymentDetailsRes", v2g.V("ResponseCode", code), v2g.Bytes("GenChallenge", challenge), v2g.Int("EVSETimeStamp", now))
	}
	key, err := publicKey(req.Get("ContractSignatureCertChain/Certificate").Bytes())
	if err != nil {
		c.write(res("FAILED_CertChainError"))
		c.Fail("V2G/contract", fmt.Sprintf("the vehicle's contract certificate cannot be used: %v", err), at)
	}
	c.contract = contract{key: key, challenge: challenge}
	return res("OK")
}

func publicKey(der []byte) (*ecdsa.PublicKey, error) {
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	key, ok := certificate.PublicKey.(*ecdsa.PublicKey)
	if !ok || key.Curve != elliptic.P256() {
		return nil, errors.New("its key is not on the curve P-256")
	}
	return key, nil
}

func (c *charger) checkSignature(req v2g.Message, at script.Mark) {
	refuse := func(code, why string) {
		c.write(v2g.E("AuthorizationRes", v2g.V("ResponseCode", code), v2g.V("EVSEProcessing", "Finished")))
		c.Fail("V2G/contract", "the vehicle's AuthorizationReq "+why, at)
	}
	switch {
	case c.contract.key == nil:
		refuse("FAILED_SequenceError", "came before any PaymentDetailsReq")
	case !bytes.Equal(req.Get("GenChallenge").Bytes(), c.contract.challenge):
		refuse("FAILED_ChallengeInvalid", "does not hold the tester's challenge")
	}
	if err := req.Verify(c.contract.key); err != nil {
		refuse("FAILED_SignatureError", fmt.Sprintf("is not signed with its contract (%v)", err))
	}
	c.contract.authorised = true
}
