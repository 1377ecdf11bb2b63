package selftest

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/hal"
	"github.com/slacjudge/slacjudge/hal/emulated"
	"github.com/slacjudge/slacjudge/internal/bench"
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

var (
	qca7000  = emulated.Model{Name: "qca7000"}
	qca7420  = emulated.Model{Name: "qca7420"}
	lumissil = emulated.Model{Name: "lumissil"}
)

func blamesModem(o judge.Outcome, model emulated.Model) bool {
	return o.Verdict == judge.Inconc && strings.Contains(o.Reason, "the tester's modem ("+model.Name+")")
}

// Only cases about the link may be left undecided. With -v this lists them.
func TestNoModelOfAModemTurnsAVerdict(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		for _, model := range []emulated.Model{qca7000, qca7420, lumissil} {
			check := func(trial Trial, want judge.Verdict) {
				trial.Modem = model
				o := judged(t, trial)
				if o.Verdict != want && (!blamesModem(o, model) || !strings.Contains(l.ID, "PLCLinkStatus")) || want == judge.Pass && len(o.Advisories) > 0 {
					t.Error(explain(trial, o))
				} else if o.Verdict != want {
					t.Logf("%s, fault %q, pace %d: %s", model.Name, trial.Fault, trial.Pace, o.Reason)
				}
			}
			for seed, pace := range []device.Pace{device.Typical, device.Fast, device.Slow} {
				trial := l.trial("")
				trial.Pace, trial.Seed = pace, uint64(seed)
				check(trial, judge.Pass)
			}
			for _, fault := range l.faults {
				check(l.trial(fault), judge.Fail)
			}
		}
	})
}

func TestADeadLineDecidesNoCase(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		for i, fault := range []string{"wrong-role", "not-coupled"} {
			trial := l.trial("")
			trial.Modem, trial.AsPrinted = emulated.Model{Name: "qca7000", Fault: fault}, i > 0
			if o := judged(t, trial); !blamesModem(o, trial.Modem) || !strings.Contains(o.Reason, "role") || !strings.Contains(o.Reason, "coupling") {
				t.Error(explain(trial, o))
			}
		}
	})
}

// asReal hides from the judge that the modem is emulated.
func asReal(b *bench.Bench) { b.About.Simulated, b.About.Modem, b.About.Model = false, "qualcomm", "" }

func TestSilenceFailsADeviceOnceTheLineIsKnownToWork(t *testing.T) {
	const silent, other = "TC_SECC_CMN_VTB_CmSlacParm_001", "TC_SECC_CMN_VTB_CmSlacParm_002"
	trial := Trial{SUT: event.SECC, Case: silent, Fault: "silent-parm-cnf", alter: asReal}
	if o := judged(t, trial); o.Verdict != judge.Inconc || !strings.Contains(o.Reason, "role of a vehicle") {
		t.Error(explain(trial, o))
	}
	events, err := trial.Record(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	tester, charger := events[0].Info.Bench.Stations[0], mme.MAC{2, 0, 0, 0, 0xde, 1}
	answer, key := mme.New(mme.SlacParmCnf, charger, tester), mme.New(mme.SetKeyReq, charger, mme.LocalModem)
	for name, row := range map[string]struct {
		later mme.Frame // heard after the case
		bench func(*event.Bench)
		want  judge.Verdict
	}{
		"heard later in the run":  {answer, func(*event.Bench) {}, judge.Fail},
		"a neighbour is heard":    {answer, func(b *event.Bench) { b.DeviceMAC = mme.MAC{2, 9} }, judge.Inconc},
		"another vehicle is":      {mme.New(mme.SlacParmReq, charger, mme.Broadcast), func(*event.Bench) {}, judge.Inconc},
		"a key, to a real modem":  {key, func(*event.Bench) {}, judge.Inconc},
		"a key, to an emulated":   {key, func(b *event.Bench) { b.Modem = "emulated" }, judge.Fail},
		"an emulated modem alone": {mme.New(mme.SetKeyCnf, mme.LocalModem, tester), func(b *event.Bench) { b.Modem = "emulated" }, judge.Inconc},
	} {
		run, info := slices.Clone(events), *events[0].Info
		row.bench(&info.Bench)
		run[0].Info = &info
		run = append(run, event.Event{Source: "later", Seq: 1, Time: run[len(run)-1].Time, Kind: event.KindFrame, Frame: event.Frame{Data: row.later.Bytes(), Direction: event.In}})
		if got, err := Score(run); err != nil || len(got) != 1 || got[0].Verdict != row.want || got[0].Subject != silent {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	trial.Case, trial.Set = other, []string{"LAB_LineChecked=true"}
	if o := judged(t, trial); o.Verdict != judge.Fail {
		t.Error(explain(trial, o))
	}
}

func TestEmptyProfilesNeedADeclaredAttenuation(t *testing.T) {
	trial := Trial{SUT: event.EVCC, Case: "TC_EVCC_CMN_VTB_AttenuationCharacterization_001", Modem: qca7420}
	if o := judged(t, trial); o.Verdict != judge.Pass || !strings.Contains(strings.Join(o.Assumptions, ""), "declared attenuation of 20 dB") {
		t.Error(explain(trial, o))
	}
	trial.alter = func(b *bench.Bench) { b.About.Attenuation = 0 }
	if o := judged(t, trial); !blamesModem(o, qca7420) || !strings.Contains(o.Reason, "declare an attenuation") {
		t.Error(explain(trial, o))
	}
}

// One case's last key makes the modem restart just when the next case sends its first.
func TestAKeyThatIsLostInARestartIsSentAgain(t *testing.T) {
	keys := 0
	trial := Trial{SUT: event.SECC, Case: "TC_SECC_CMN_VTB_CmSlacParm_001", Modem: qca7420, alter: func(b *bench.Bench) {
		_ = b.Ports.Modem.SetKey(mme.Key{1}, mme.Key{1}.NID())
		_ = b.Ports.Clock.Wait(t.Context(), b.Ports.Clock.Now().Add(3*time.Second), nil)
		b.Ports.Link.Listen(func(o hal.Observation) {
			if msg, _ := mme.Parse(o.Frame); msg.Type == mme.SetKeyReq {
				keys++
			}
		})
	}}
	if o := judged(t, trial); o.Verdict != judge.Pass || keys < 10 {
		t.Errorf("%d keys: %s", keys, explain(trial, o))
	}
}

// The modem is told of a shorter restart than it has.
func TestARestartThatOutlastsTheWaitFailsNoDevice(t *testing.T) {
	eachCase(t, func(t *testing.T, l Line) {
		trial := l.trial("")
		trial.Modem, trial.Set = qca7420, append(slices.Clone(l.Set), "par_EVCC_PLCNodeReady_delay=1")
		trial.alter = func(b *bench.Bench) { b.About.ModemRestart = 2500 * time.Millisecond }
		if o := judged(t, trial); o.Verdict != judge.Pass && !blamesModem(o, qca7420) {
			t.Error(explain(trial, o))
		}
	})
}

// muted is a tap that hears nothing come in for a time.
type muted struct {
	hal.Tap
	from, to *time.Time
}

func (m muted) Listen(hear func(hal.Observation)) (stop func()) {
	return m.Tap.Listen(func(o hal.Observation) {
		if o.Frame == nil || o.Outbound || o.Time.Before(*m.from) || o.Time.After(*m.to) {
			hear(o)
		}
	})
}

// A modem that joins at once and restarts later takes the link away by itself, whatever the device does.
func TestARestartThatBreaksTheLinkDecidesNothing(t *testing.T) {
	trial := Trial{SUT: event.SECC, Case: "TC_SECC_CMN_VTB_PLCLinkStatus_005", Modem: lumissil, alter: func(b *bench.Bench) {
		var from, to time.Time
		b.Ports.Link.Listen(func(o hal.Observation) {
			if msg, _ := mme.Parse(o.Frame); msg.Type == mme.SlacMatchCnf {
				from, to = o.Time.Add(3*time.Second), o.Time.Add(4*time.Second)
			}
		})
		b.Taps["link"] = muted{b.Taps["link"], &from, &to}
	}}
	if o := judged(t, trial); !blamesModem(o, lumissil) || !strings.Contains(o.Reason, "broke the link") {
		t.Error(explain(trial, o))
	}
}
