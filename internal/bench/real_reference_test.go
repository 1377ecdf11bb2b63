package bench_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/afpacket"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/hal/sockets"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/bench/peer"
	"github.com/slacjudge/slacjudge/internal/sim/charger"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/internal/sim/vehicle"
	"github.com/slacjudge/slacjudge/internal/testutil/testboard"
	"github.com/slacjudge/slacjudge/internal/testutil/testcert"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/iso5"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// reference returns a reference device on the far end of the cable, in real time.
func reference(sut event.SUT, end hal.Pilot, p profile.Profile, fault string) (hal.Device, *afpacket.Link, error) {
	link, err := afpacket.Open(testnet.Device)
	if err != nil {
		return nil, nil, err
	}
	config := device.Config{Clock: &realtime.Clock{}, Link: link, MAC: link.MAC(), Pilot: end, Settings: p.Declared(), Fault: fault, Seed: 1}
	if sut == event.EVCC {
		return vehicle.New(config), link, nil
	}
	return charger.New(config), link, nil
}

// asDevice makes this test program a reference device, with its pilot on standard input and output.
const asDevice = "as-device"

func TestMain(m *testing.M) {
	bench.ServeHelper()
	if len(os.Args) < 2 || os.Args[1] != asDevice {
		os.Exit(m.Run())
	}
	if err := serveDevice(os.Args[2:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func deviceCommand(t *testing.T, s sample, iface string, tls testcert.Files) []string {
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return []string{program, asDevice, string(sutOf(s.id)), iface, s.fault, tls.Certificate, tls.Key, tls.Root}
}

func serveDevice(args []string) error {
	p, err := profile.Profile{}.With(strings.Fields(os.Getenv(bench.SettingsVariable))...)
	if err != nil {
		return err
	}
	credentials, err := sockets.LoadCredentials(args[3], args[4], args[5])
	if err != nil {
		return err
	}
	return peer.Run(context.Background(), peer.Config{Kind: event.SUT(args[0]), Interface: args[1], Fault: args[2], Profile: p, Seed: 1,
		Credentials: credentials, PilotIn: os.Stdin, PilotOut: os.Stdout, Notify: func(string) {}})
}

// ends returns the device's end of a line, and what the tester plays.
func ends(line *testboard.Line, sut event.SUT) (own hal.Pilot, role hal.End) {
	if sut == event.EVCC {
		return line.Ends.Vehicle, hal.Charger
	}
	return line.Ends.Charger, hal.Vehicle
}

// sample is a case, the pilot driver to run it with, and a fault of the device.
type sample struct{ id, driver, fault string }

// onTheWire opens a real bench with the reference device that a sample needs.
func onTheWire(t *testing.T, s sample, set []string) *bench.Bench {
	sut := sutOf(s.id)
	bench := emulatedLink + "[pilot]\ndriver = '" + s.driver + "'\n"
	if s.driver == "stdio" {
		command := deviceCommand(t, s, testnet.Device, testcert.Files{})
		return open(t, sut, map[string]string{"bench.toml": bench + "[device]\ncommand = ['" + strings.Join(command, "', '") + "']"}, set...)
	}
	line := testboard.NewLine()
	own, role := ends(line, sut)
	d, link, err := reference(sut, own, settings(t, set...), s.fault)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = link.Close() })
	if role == hal.Charger {
		bench += testboard.NewRelay(t, line, pilot.E).Settings("state_e")
	}
	if s.driver == "yeti" {
		bench += "port = '" + testboard.NewYeti(t, line, role).Path + "'"
	} else {
		bench += "port = '" + testboard.NewEVAcharge(t, line, role).Path + "'"
	}
	r := open(t, sut, map[string]string{"bench.toml": bench})
	r.Ports.Device = d
	return r
}

// selecting returns the settings that select a case.
func selecting(id string) []string {
	choices := iso5.Select(sutOf(id), profile.Profile{})
	if i := slices.IndexFunc(choices, func(c iso5.Choice) bool { return c.ID == id }); i >= 0 {
		return choices[i].Set
	}
	return nil
}

func simulated(t *testing.T, s sample, p profile.Profile) judge.Outcome {
	r, err := bench.Simulated(sutOf(s.id), p, s.fault, 1)
	if err != nil {
		t.Fatal(err)
	}
	o, err := play(t.Context(), r, s.id, p)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestTheReferenceDevicesGetTheSimulatedVerdictsOnAWire(t *testing.T) {
	t.Parallel()
	rows := map[string]sample{}
	for _, s := range samples {
		rows[strings.TrimSuffix(s.driver+"/"+s.id+"/"+s.fault, "/")] = s
	}
	together(t, rows, func(t *testing.T, _ string, s sample) {
		set := selecting(s.id)
		p := settings(t, set...)
		want := simulated(t, s, p)
		if (want.Verdict == judge.Pass) != (s.fault == "") {
			t.Fatalf("the simulated bench gives %s: %s", want.Verdict, want.Reason)
		}
		if got := verdict(t, onTheWire(t, s, set), s.id, p); got.Verdict != want.Verdict || failedRule(got) != failedRule(want) {
			t.Errorf("on the wire %s (%s), simulated %s (%s)", got.Verdict, got.Reason, want.Verdict, want.Reason)
		}
	})
}

func failedRule(o judge.Outcome) string {
	if i := slices.IndexFunc(o.Findings, func(f judge.Finding) bool { return f.Verdict == judge.Fail }); i >= 0 {
		return o.Findings[i].Rule
	}
	return ""
}

func TestStoppingARunLeavesThePilotSafe(t *testing.T) {
	testnet.Enter(t)
	line := testboard.NewLine()
	r := open(t, event.SECC, map[string]string{"bench.toml": emulatedLink +
		"[pilot]\ndriver = 'evacharge'\nport = '" + testboard.NewEVAcharge(t, line, hal.Vehicle).Path + "'"})
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	plugged := make(chan struct{}, 1)
	line.Ends.Charger.Listen(func(o hal.Observation) {
		if o.Pilot != nil && o.Pilot.State == pilot.B && len(plugged) == 0 {
			plugged <- struct{}{}
			stop()
		}
	})
	o, _ := play(ctx, r, firstCase, settings(t))
	err := r.Close()
	if reading, ohms := line.Read(); len(plugged) == 0 || o.Verdict != judge.Inconc || err != nil || reading.State != pilot.A || ohms != 0 {
		t.Errorf("%s (%s) leaves %v and %v ohms, and Close gives %v", o.Verdict, o.Reason, reading, ohms, err)
	}
}

// samples has every group of cases for both devices, and every driver at both ends.
var samples = []sample{
	{"TC_SECC_CMN_VTB_CmSlacParm_002", "yeti", ""},
	{"TC_SECC_CMN_VTB_CmSlacParm_007", "stdio", ""},
	{"TC_SECC_CMN_VTB_CmSlacParm_009", "evacharge", ""},
	{"TC_SECC_CMN_VTB_CmSlacParm_009", "evacharge", "late-parm-cnf"},
	{"TC_SECC_CMN_VTB_AttenuationCharacterization_004", "evacharge", ""},
	{"TC_SECC_CMN_VTB_CmValidate_001", "evacharge", ""},
	{"TC_SECC_CMN_VTB_CmSlacMatch_003", "yeti", ""},
	{"TC_SECC_CMN_VTB_PLCLinkStatus_002", "evacharge", ""},
	{"TC_SECC_CMN_VTB_PLCLinkStatus_004", "stdio", ""},
	{"TC_SECC_CMN_VTB_CmAmpMap_002", "evacharge", ""},

	{"TC_EVCC_CMN_VTB_CmSlacParm_012", "yeti", ""},
	{"TC_EVCC_AC_VTB_AttenuationCharacterization_001", "evacharge", ""},
	{"TC_EVCC_CMN_VTB_CmValidate_001", "evacharge", ""},
	{"TC_EVCC_CMN_VTB_CmValidateOrCmSlacMatch_001", "yeti", ""},
	{"TC_EVCC_CMN_VTB_CmSlacMatch_001", "evacharge", ""},
	{"TC_EVCC_CMN_VTB_PLCLinkStatus_001", "evacharge", ""},
	{"TC_EVCC_CMN_VTB_PLCLinkStatus_002", "yeti", ""},
	{"TC_EVCC_CMN_VTB_PLCLinkStatus_002", "evacharge", "keeps-key"},
	{"TC_EVCC_CMN_VTB_PLCLinkStatus_002", "stdio", ""},
	{"TC_EVCC_CMN_VTB_PLCLinkStatus_002", "stdio", "keeps-key"},
	{"TC_EVCC_CMN_VTB_CmAmpMap_006", "evacharge", ""},
}
