package selftest

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/pki"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/v2g"
)

const (
	plugAndCharge = "PICS_CMN_CMN_IdentificationMode=pnC"
	chargerLeaves = "SECC_AC_VTB_PLCLinkStatus_008"
	vehicleLeaves = "EVCC_DC_VTB_PLCLinkStatus_003"
)

func refused(fault, says string) Example {
	return Example{Case: vehicleLeaves, Fault: fault, Set: plugAndCharge, Ours: judge.Inconc, Printed: judge.Inconc, Says: says}
}

var contractExamples = []Example{
	refused("wrong-challenge", "does not hold the tester's challenge"),
	refused("wrong-signature", "is not signed with its contract"),
	refused("ignores-contract", "chose ExternalPayment, and the profile declares Plug and Charge"),
}

// eimOnly are the cases that Annex B does not select with Plug and Charge.
var eimOnly = strings.Fields(`
	SECC_AC_VTB_CmSlacParm_001 SECC_AC_VTB_CmSlacParm_002 SECC_AC_VTB_CmSlacParm_003 SECC_AC_VTB_CmSlacParm_004
	SECC_AC_VTB_PLCLinkStatus_001 SECC_AC_VTB_PLCLinkStatus_006 SECC_AC_VTB_PLCLinkStatus_007 SECC_AC_VTB_PLCLinkStatus_009
	EVCC_AC_VTB_AttenuationCharacterization_001 EVCC_AC_VTB_AttenuationCharacterization_002`)

func withContract(trial Trial) Trial {
	trial.Set = append(slices.Clip(trial.Set), plugAndCharge)
	return trial
}

// The other tests of this package show the same with external identification, which is the default.
func TestEveryCasePassesAndCanFailWithPlugAndCharge(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		selected := withContract(l.trial("")).selected()
		if selected == slices.Contains(eimOnly, l.ID[len("TC_"):]) {
			t.Fatalf("selected: %v", selected)
		}
		if !selected {
			return
		}
		passes(t, withContract(l.trial("")))
		// An early timeout shows only as an early restart on the pilot, which a charger makes for EIM alone.
		faults := slices.DeleteFunc(slices.Clone(l.faults), func(f string) bool { return f == "early-init-timeout" })
		if len(faults) == 0 {
			t.Error("no fault is left for the case")
		}
		for _, fault := range faults {
			trial := withContract(l.trial(fault))
			if o := judged(t, trial); o.Verdict != judge.Fail {
				t.Error(explain(trial, o))
			}
		}
	})
}

// clearText returns the messages that went through TLS, in order.
func clearText(t *testing.T, events []event.Event) (names []string) {
	streams := map[event.Direction]*v2g.Splitter{event.In: {}, event.Out: {}}
	for _, e := range events {
		if e.Kind != event.KindClearText {
			continue
		}
		packets, err := streams[e.Frame.Direction].Feed(e.Frame.Data)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range packets {
			names = append(names, p.Name())
		}
	}
	return names
}

func TestPlugAndChargeSessionsAreEncryptedAndNeedNobodyToAuthorise(t *testing.T) {
	eachSessionCase(t, func(t *testing.T, l Line) {
		for _, pace := range []device.Pace{device.Fast, device.Slow} {
			trial := withContract(l.trial(""))
			trial.Pace, trial.Set = pace, append(trial.Set, "PICS_SECC_CMN_EIMDone=beforePlugin")
			events := recorded(t, trial)
			if o := scored(t, events); o.Verdict != judge.Pass {
				t.Fatal(explain(trial, o))
			}
			for _, e := range events {
				f, _ := v2g.ParseFrame(e.Frame.Data)
				switch p, _ := v2g.Parse(f.Payload); {
				case e.Kind == event.KindV2G && p.Kind == v2g.KindISO2:
					t.Fatalf("%s is readable on the wire", p.Name())
				case e.Kind == event.KindV2G && p.Kind == v2g.KindSDPReq && !bytes.Equal(f.Payload, v2g.SDPRequest{TLS: true}.Marshal()):
					t.Fatal("an SDP request asks for no TLS")
				case e.Step != nil && e.Step.Name == hal.Authorise:
					t.Fatal("somebody was asked to authorise")
				}
			}
			said := strings.Join(clearText(t, events), " ")
			if !strings.HasSuffix(l.ID, "CmAmpMap_008") && !strings.Contains(said, "PaymentDetailsReq PaymentDetailsRes AuthorizationReq AuthorizationRes") {
				t.Fatalf("the session is %s", said)
			}
		}
	})
}

func TestAChargerThatIsSlowToAuthoriseIsAskedAgain(t *testing.T) {
	trial := trialOf(chargerLeaves, "", plugAndCharge, "PIXIT_SECC_AC_InitialDutyCyle=dc100")
	trial.Pace = device.Slow
	events := recorded(t, trial)
	if said := clearText(t, events); scored(t, events).Verdict != judge.Pass || strings.Count(strings.Join(said, " "), "AuthorizationReq") < 2 {
		t.Errorf("%s: %s", scored(t, events).Reason, said)
	}
}

// borrowed is a contract with the key of another.
type borrowed struct {
	hal.Contract
	key hal.Contract
}

func (b borrowed) Sign(digest []byte) ([]byte, error) { return b.key.Sign(digest) }

func TestABenchWithTheWrongFilesIsInconclusiveAndSaysWhy(t *testing.T) {
	foreign := testenv.Must(pki.NewTest())
	lacking := func(c event.Capability) func(*bench.Bench) {
		return func(b *bench.Bench) {
			b.About.Can = slices.DeleteFunc(b.About.Can, func(has event.Capability) bool { return has == c })
		}
	}
	foreignTLS := func(b *bench.Bench) {
		b.Ports.Network.(*sim.Network).UseTLS(sim.TLS{Clock: b.Ports.Clock, Certificate: foreign.Charger, Roots: foreign.V2GRoot})
	}
	for _, c := range []struct {
		id    string
		alter func(*bench.Bench)
		says  string
	}{
		{chargerLeaves, lacking(event.CanContract), "the bench has no contract under [v2g]"},
		{chargerLeaves, lacking(event.CanTLS), "the bench has no trust_anchor under [v2g]"},
		{vehicleLeaves, lacking(event.CanTLS), "the bench has no certificate under [v2g]"},
		{chargerLeaves, func(b *bench.Bench) { b.Ports.Contract = foreign.Contract }, "PaymentDetailsRes (FAILED_CertChainError)"},
		{chargerLeaves, func(b *bench.Bench) { b.Ports.Contract = borrowed{b.Ports.Contract, foreign.Contract} }, "AuthorizationRes (FAILED_SignatureError)"},
		{chargerLeaves, foreignTLS, "the TLS handshake failed (x509: certificate signed by unknown authority"},
		{vehicleLeaves, foreignTLS, "the vehicle's trusted_ca_keys names the certificate with SHA-1 "},
	} {
		trial := trialOf(c.id, "", plugAndCharge)
		trial.alter = c.alter
		expectVerdict(t, trial, judge.Inconc, c.says)
	}
}

func TestPlugAndChargeIsJudgedFromTheLoggedSteps(t *testing.T) {
	for op, id := range map[event.Op]string{event.OpContract: chargerLeaves, event.OpSign: chargerLeaves, event.OpChallenge: vehicleLeaves} {
		events := recorded(t, trialOf(id, "", plugAndCharge))
		i := slices.IndexFunc(events, func(e event.Event) bool { return e.Step != nil && e.Step.Op == op && e.Step.Done })
		if i < 0 || scored(t, events).Verdict != judge.Pass {
			t.Fatalf("%s: no such step in a case that passes", op)
		}
		whole := events[i].Step.Data
		flipped := bytes.Clone(whole)
		flipped[len(flipped)-1] ^= 1
		for _, data := range [][]byte{flipped, whole[:len(whole)/2], nil} {
			events[i].Step.Data = data
			if o := scored(t, events); o.Verdict != judge.Inconc {
				t.Errorf("with %d other bytes from %s: %v, %s", len(data), op, o.Verdict, o.Reason)
			}
		}
	}
}
