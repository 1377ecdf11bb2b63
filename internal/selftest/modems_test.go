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
		aboutLink := strings.Contains(l.ID, "PLCLinkStatus")
		for turn, model := range []emulated.Model{qca7000, qca7420, lumissil} {
			// In the other cases the models share the paces and the faults, and each has at least one.
			tries := func(i, of int) bool { return aboutLink || i%3 == turn || i == turn%of }
			check := func(trial Trial, want judge.Verdict) {
				trial.Modem = model
				o := judged(t, trial)
				if o.Verdict != want && (!blamesModem(o, model) || !aboutLink) || want == judge.Pass && len(o.Advisories) > 0 {
					t.Error(explain(trial, o))
				} else if o.Verdict != want {
					t.Logf("%s, fault %q, pace %d: %s", model.Name, trial.Fault, trial.Pace, o.Reason)
				}
			}
			for seed, pace := range []device.Pace{device.Typical, device.Fast, device.Slow} {
				trial := l.trial("")
				trial.Pace, trial.Seed = pace, uint64(seed)
				if tries(seed, 3) {
					check(trial, judge.Pass)
				}
			}
			for i, fault := range l.faults {
				if tries(i, len(l.faults)) {
					check(l.trial(fault), judge.Fail)
				}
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

// afterKey calls do some time after the tester's n-th key.
func afterKey(b *bench.Bench, n int, d time.Duration, do func()) {
	keys := map[mme.Key]bool{}
	b.Ports.Link.Listen(func(o hal.Observation) {
		if msg, _ := mme.Parse(o.Frame); msg.Type == mme.SetKeyReq && !keys[mme.NMK.Of(msg)] {
			keys[mme.NMK.Of(msg)] = true
			if len(keys) == n {
				b.Ports.Clock.After(d, do)
			}
		}
	})
}

// becomes makes the tester's modem another model some time after its n-th key.
func becomes(b *bench.Bench, n int, d time.Duration, model emulated.Model) {
	pair := b.Ports.Link.(*emulated.Pair)
	afterKey(b, n, d, func() { pair.Imitate(model, hal.Vehicle) })
}

// rewrite changes what capture sees come in, between two times after the charger's key. change returns nil for a frame that is lost.
func rewrite(from, to time.Duration, change func(mme.Frame) []byte) func(*bench.Bench) {
	return func(b *bench.Bench) {
		tap, active := b.Taps["link"], false
		afterKey(b, 2, from, func() { active = true })
		afterKey(b, 2, to, func() { active = false })
		b.Taps["link"] = tapFunc(func(hear func(hal.Observation)) func() {
			return tap.Listen(func(o hal.Observation) {
				if msg, err := mme.Parse(o.Frame); active && err == nil && !o.Outbound {
					if o.Frame = change(msg); o.Frame == nil {
						return
					}
				}
				hear(o)
			})
		})
	}
}

// losesConfirmations is a link that loses the first confirmations of the charger's key.
func losesConfirmations(b *bench.Bench) {
	link, seen := b.Ports.Link, 0
	var kept hal.Fanout
	link.Listen(func(o hal.Observation) {
		if msg, _ := mme.Parse(o.Frame); msg.Type == mme.SetKeyCnf {
			if seen++; seen == 2 || seen == 3 {
				return
			}
		}
		kept.Tell(o)
	})
	beats := b.Taps["link"]
	b.Taps["link"] = merged(&kept, tapFunc(func(hear func(hal.Observation)) func() {
		return beats.Listen(func(o hal.Observation) {
			if o.Frame == nil {
				hear(o)
			}
		})
	}))
	b.Ports.Link = &lossyLink{Tap: &kept, ports: hal.Bench{Link: link}}
	b.Imitate(emulated.Model{}, event.SECC)
}

func TestAnOddModemDecidesNothing(t *testing.T) {
	const ms, networkInfo = time.Millisecond, 0xa03a
	instead := func(kind mme.Type) func(mme.Frame) []byte {
		return func(msg mme.Frame) []byte { return mme.New(kind, msg.Src, msg.Dst).Bytes() }
	}
	lost := func(mme.Frame) []byte { return nil }
	for name, row := range map[string]struct {
		id, fault string
		model     emulated.Model
		alter     func(*bench.Bench)
		reason    string
	}{
		"it restarts after a quick join": {"SECC_AC_VTB_PLCLinkStatus_005", "", lumissil, rewrite(3000*ms, 4000*ms, lost), "broke the link"},
		"it talks while it restarts":     {"SECC_AC_VTB_PLCLinkStatus_005", "", lumissil, rewrite(3000*ms, 3500*ms, instead(networkInfo)), "broke the link"},
		"it tells of a brief restart":    {"SECC_AC_VTB_PLCLinkStatus_005", "", lumissil, rewrite(3000*ms, 3050*ms, instead(mme.HostActionReq)), "broke the link"},
		"it drops its link for a moment": {"SECC_AC_VTB_PLCLinkStatus_001", "", lumissil, func(b *bench.Bench) {
			pair := b.Ports.Link.(*emulated.Pair)
			afterKey(b, 2, 2000*ms, func() { pair.Imitate(emulated.Model{Name: "lumissil", Fault: "not-coupled"}, hal.Vehicle) })
			becomes(b, 2, 2400*ms, lumissil)
		}, "lost its link"},
		"it joins more slowly on the old key": {"SECC_CMN_VTB_PLCLinkStatus_005", "ignores-link-loss", emulated.Model{}, func(b *bench.Bench) {
			b.About.ModemLag = 8000 * ms
			becomes(b, 3, 5000*ms, qca7420)
		}, "may take 8 s to join"},
		"a restart puts its join off":      {"SECC_AC_VTB_PLCLinkStatus_001", "slow-nominal", qca7420, func(b *bench.Bench) { b.About.ModemLag = 2000 * ms }, "to join"},
		"it confirms a key after the link": {"SECC_CMN_VTB_CmAmpMap_002", "", emulated.Model{}, losesConfirmations, "confirmed its key so late"},
		"it restarts, though it is not meant to": {"EVCC_CMN_VTB_PLCLinkStatus_006", "rematches-at-once", qca7000, func(b *bench.Bench) {
			b.About.ModemRestart = 0
		}, "was silent"},
	} {
		t.Run(name, func(t *testing.T) {
			trial := trialOf(row.id, row.fault, "par_EVCC_PLCNodeReady_delay=3")
			trial.Modem, trial.alter = row.model, row.alter
			if o := judged(t, trial); o.Verdict != judge.Inconc || !strings.HasPrefix(o.Reason, "the tester's modem") || !strings.Contains(o.Reason, row.reason) {
				t.Error(explain(trial, o))
			}
		})
	}
}

// A slow charger uses most of T_conn_resume itself, and gives up before the link is back.
func TestAJoinThatIsSlowerThanTheFirstFailsNoDevice(t *testing.T) {
	trial := trialOf("SECC_AC_VTB_PLCLinkStatus_002", "")
	trial.Pace, trial.Modem, trial.alter = device.Slow, qca7000, func(b *bench.Bench) { becomes(b, 2, time.Minute, qca7420) }
	expectVerdict(t, trial, judge.Inconc, "the tester's modem (qca7000) may take 8 s to join")
}

// A bench file that knows its modem to be quick gets the verdicts that the default leaves open.
func TestAShortLagDecidesTheCasesThatNeedAQuickJoin(t *testing.T) {
	for id, fault := range map[string]string{"SECC_CMN_VTB_PLCLinkStatus_005": "ignores-link-loss", "SECC_AC_VTB_PLCLinkStatus_002": "forgets-key"} {
		for fault, want := range map[string]judge.Verdict{"": judge.Pass, fault: judge.Fail} {
			trial := trialOf(id, fault)
			trial.Modem, trial.alter = lumissil, func(b *bench.Bench) { b.About.ModemLag = 2 * time.Second }
			expectVerdict(t, trial, want, "")
		}
	}
}

// The line may have been mended, or broken, before a run was resumed.
func TestEachPartOfARunMustShowTheLineToWork(t *testing.T) {
	silent := recorded(t, Trial{SUT: event.SECC, Case: "TC_SECC_CMN_VTB_CmSlacParm_001", Fault: "silent-parm-cnf", alter: asReal})
	answer := mme.New(mme.SlacParmCnf, mme.MAC{2, 0, 0, 0, 0xde, 1}, silent[0].Info.Bench.Stations[0])
	for source, want := range map[string]judge.Verdict{"link@0002": judge.Fail, "link#2": judge.Inconc, "link#2@0001": judge.Inconc} {
		heard := event.Event{Source: source, Seq: 1, Kind: event.KindFrame, Frame: event.Frame{Data: answer.Bytes(), Direction: event.In}}
		for _, at := range []int{1, len(silent)} {
			if o := scored(t, slices.Insert(slices.Clone(silent), at, heard)); o.Verdict != want {
				t.Errorf("heard by %s as event %d: %v, %s", source, at, o.Verdict, o.Reason)
			}
		}
	}
}
