package vehicle

import (
	"crypto/x509"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/wire/v2g"
)

// The vehicle's side of Plug and Charge.

var (
	wrongChallenge  = Faults.Add("wrong-challenge", "signs another challenge than the charger's, with Plug and Charge")
	wrongSignature  = Faults.Add("wrong-signature", "sends a signature that does not fit its contract, with Plug and Charge")
	ignoresContract = Faults.Add("ignores-contract", "chooses external payment although it declares Plug and Charge")
)

// choosePayment takes the contract if the vehicle can and the charger offers it.
func (e *ev) choosePayment(s *session, services v2g.Message) string {
	offered := slices.ContainsFunc(services.Body.All("PaymentOptionList/PaymentOption"), func(o v2g.Element) bool { return o.Text() == "Contract" })
	s.byContract = offered && s.secure && e.DeclaresPlugAndCharge() && e.Contract != nil && !e.Has(ignoresContract)
	if s.byContract {
		return "Contract"
	}
	return "ExternalPayment"
}

func (e *ev) showContract(s *session) {
	chain := e.Contract.Chain()
	own, err := x509.ParseCertificate(chain[0])
	if err != nil {
		return // it was checked when it was loaded
	}
	var subCAs v2g.Element
	for _, der := range chain[1:] {
		subCAs = v2g.E("SubCertificates", subCAs.Children()...).With(v2g.Bytes("Certificate", der))
	}
	e.sendRequest(s, "PaymentDetailsReq", v2g.V("eMAID", strings.ReplaceAll(own.Subject.CommonName, "-", "")),
		v2g.E("ContractSignatureCertChain", v2g.Bytes("Certificate", own.Raw), subCAs))
}

func (e *ev) signChallenge(s *session, challenge []byte) {
	if e.Has(wrongChallenge) {
		challenge = e.Random(len(challenge))
	}
	req, err := v2g.NewMessage(s.id, v2g.E("AuthorizationReq", v2g.V("Id", "auth"), v2g.Bytes("GenChallenge", challenge))).Signed(func(digest []byte) []byte {
		if e.Has(wrongSignature) {
			digest = e.Random(len(digest))
		}
		signature, _ := e.Contract.Sign(digest) // the charger refuses an empty one
		return signature
	})
	if err == nil { // else the challenge has the wrong size
		e.sendMessage(s, req)
	}
}
