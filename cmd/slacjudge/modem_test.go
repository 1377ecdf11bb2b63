package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/hal/realtime"
	"github.com/slacjudge/slacjudge/internal/bench/doctor"
	"github.com/slacjudge/slacjudge/internal/sim"
	"github.com/slacjudge/slacjudge/internal/sim/charger"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/internal/testutil/testenv"
	"github.com/slacjudge/slacjudge/internal/testutil/testmodem"
	"github.com/slacjudge/slacjudge/internal/testutil/testnet"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

func TestDoctorReadsAModemAndSavesWhatItSaw(t *testing.T) {
	t.Parallel()
	testnet.Enter(t)
	testmodem.Attach(t, emulated.Model{Name: "qca7420", Fault: "wrong-role"}, hal.Vehicle)
	saved := filepath.Join(t.TempDir(), "doctor.json")
	r := spawn(t, t.TempDir(), "doctor", "--bench", tempText(t, "link = {interface = 'veth0', restart = 2}"), "-o", saved).wait()
	for _, want := range []string{"with firmware MAC-QCA7420", "problem  role       the modem has the role of a charger", "silent from 3.", "set restart = 7"} {
		if r.exit != exitError || !strings.Contains(r.stdout, want) {
			t.Errorf("want %q in %+v", want, r)
		}
	}
	var record doctor.Record
	if err := json.Unmarshal(testenv.Must(os.ReadFile(saved)), &record); err != nil || record.Problems() != 2 || len(record.Events) < 100 || record.Program == "" {
		t.Errorf("%v: it saved %d events, and %+v", err, len(record.Events), record.Checks)
	}
	for _, e := range record.Events {
		if msg, _ := mme.Parse(e.Frame.Data); msg.Type == mme.SetKeyReq {
			t.Error("it saved the key")
		}
	}
}

// The tester is told nothing of the modem but its maker.
func TestAChargerPassesBehindAModemThatRestarts(t *testing.T) {
	t.Parallel()
	testnet.Enter(t)
	link, clock := testmodem.Attach(t, emulated.Model{Name: "qca7420"}, hal.Vehicle), &realtime.Clock{}
	line := sim.NewPilotLine(clock)
	evse := charger.New(device.Config{Clock: clock, Link: link, Pilot: line.Charger, MAC: mme.MAC{2, 0, 0, 0, 0xde, 1}, Settings: profile.Profile{}.Declared()})
	if err := evse.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = evse.Stop() }()
	_ = line.Vehicle.Drive(pilot.Drive{State: pilot.B})
	r := spawn(t, t.TempDir(), "run", "--sut", "secc", "--bench", tempText(t, "link.interface = 'veth0'"), "--case", "CMN_VTB_PLCLinkStatus_001",
		"--set", "par_SECC_waitForNextTC=0").wait()
	if r.exit != exitPass {
		t.Errorf("got %+v", r)
	}
}

func TestTheSimulatedModemCanBeARealOne(t *testing.T) {
	for line, want := range map[string]struct {
		exit int
		text string
	}{
		"run --sut secc --case CMN_VTB_PLCLinkStatus_002":                                    {exitPass, "pass"},
		"run --sut secc --case CMN_VTB_PLCLinkStatus_002 --modem Lumissil":                   {exitInconc, "the tester's modem (lumissil) showed the loss"},
		"run --sut evcc --case CMN_VTB_CmSlacParm_001 --modem not-coupled":                   {exitInconc, "role of a charger, and its coupling"},
		"run --sut evcc --case CMN_VTB_CmSlacParm_001 --modem qca7000,qca7420":               {exitError, "one of each"},
		"doctor --sut evcc --modem qca7000,wrong-role":                                       {exitError, "has the role of a vehicle, and will pass no SLAC"},
		"run --sut secc --case CmSlacParm_001 --modem wrong-role --set LAB_LineChecked=true": {exitFail, "no answer to any"},
	} {
		if r := slacjudge(t, t.TempDir(), strings.Fields(line)...); r.exit != want.exit || !strings.Contains(r.stdout+r.stderr, want.text) {
			t.Errorf("%s: got %+v", line, r)
		}
	}
}
