package replay

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/stimulus"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

const (
	// usualDelay is how soon the played side acts where the recording does not show it.
	usualDelay = 10 * time.Millisecond
	pollPause  = 100 * time.Millisecond
)

// player is what playing a vehicle and playing a charger have in common.
type player struct {
	ctx     context.Context
	tester  *stimulus.Tester
	bench   event.Bench
	profile profile.Profile
	err     error // the first, after which nothing waits and no step is made

	recording recording
	live      parties
	// react is given each SLAC message of the device's side.
	react func(message)

	heard   int // events so far
	planned messages
	sent    messages
	pilot   pilot.Reading
	linked  bool
}

// Play plays a run's recording against the device. It returns how long the device should rest afterwards.
func Play(ctx context.Context, tester *stimulus.Tester, info event.Info, p profile.Profile) (rest time.Duration, err error) {
	rec, ok := readRecording(info.Replay)
	if !ok || len(info.Bench.Stations) == 0 {
		return 0, errors.New("the run has no recorded attempt to play")
	}
	base := &player{ctx: ctx, tester: tester, bench: info.Bench, profile: p, recording: rec, react: func(message) {}}
	if info.SUT == event.SECC {
		(&vehicle{player: base}).play()
		return base.timer("par_SECC_waitForNextTC"), base.err
	}
	(&charger{player: base}).play()
	return base.timer("par_EVCC_waitForNextTC"), base.err
}

// timer returns a setting's time, or 0 if the bench has no need of that wait.
func (p *player) timer(name string) time.Duration {
	if slices.Contains(p.bench.Skips, name) {
		return 0
	}
	return p.profile.Duration(name)
}

func (p *player) in(d time.Duration) int64 { return p.tester.Now() + int64(d) }

func (p *player) do(step event.Step) (intent, outcome event.Event) {
	if p.err == nil {
		intent, outcome = p.tester.Do(p.ctx, step)
		if outcome.Step.Error != "" {
			p.err = errors.New(outcome.Step.Error)
		}
	}
	return intent, outcome
}

// plan has a recorded message sent at a time.
func (p *player) plan(msg mme.Frame, at int64) {
	i := len(p.planned.before(at))
	p.planned = slices.Insert(p.planned, i, message{Frame: msg, at: at})
}

// send waits until a recorded message has been sent at a time, and returns when it really was.
func (p *player) send(msg mme.Frame, at int64) int64 {
	p.await(at, nil)
	return p.sendNow(msg, at)
}

// sendNow logs in the step's Value by how many seconds it is behind its time, so that the judge knows when it was due.
func (p *player) sendNow(msg mme.Frame, due int64) int64 {
	msg = p.recording.translate(msg, p.live)
	intent, _ := p.do(event.Step{Op: event.OpSend, Data: msg.Bytes(), Value: time.Duration(p.tester.Now() - due).Seconds()})
	p.sent = append(p.sent, message{Frame: msg, at: intent.Time})
	return intent.Time
}

// await sends what is planned and reacts to what is heard, until done holds or the deadline has come. done may be nil.
func (p *player) await(deadline int64, done func() bool) bool {
	for p.err == nil {
		if done != nil && done() {
			return true
		}
		next := deadline
		if len(p.planned) > 0 {
			next = min(next, p.planned[0].at)
		}
		e, heard, err := p.tester.Heard(p.ctx, p.heard, next)
		switch {
		case err != nil:
			p.err = err
		case heard:
			p.heard++
			p.hear(e)
		case len(p.planned) > 0 && p.planned[0].at <= deadline:
			m := p.planned[0]
			p.planned = p.planned[1:]
			p.sendNow(m.Frame, m.at)
		default:
			return false
		}
	}
	return false
}

func (p *player) hear(e event.Event) {
	if e.Pilot != nil {
		p.pilot = *e.Pilot
	}
	msg, err := mme.Parse(e.Frame.Data)
	if err != nil || e.Frame.Direction != event.In {
		return
	}
	switch up, isReport := msg.Linked(); {
	case isReport:
		p.linked = up
	case !fromDevice(msg, p.bench):
	case msg.Type == mme.AmpMapReq:
		p.do(event.Step{Op: event.OpSend, Data: mme.New(mme.AmpMapCnf, msg.Dst, msg.Src).Bytes()})
	default:
		p.react(message{Frame: msg, at: e.Time})
	}
}

// fromDevice reports whether a message is one of SLAC to the tester, from the device as far as the bench can tell.
func fromDevice(msg mme.Frame, bench event.Bench) bool {
	return msg.Type.SLAC() && (bench.DeviceMAC == mme.MAC{} || msg.Src == bench.DeviceMAC) &&
		(msg.Dst == mme.Broadcast && msg.Type != mme.AmpMapReq || slices.Contains(bench.Stations, msg.Dst))
}

// newKey gives the tester's modem a network of its own. nid is nil for the identifier that the key gives.
func (p *player) newKey(nid []byte) (key mme.Key) {
	if _, drawn := p.do(event.Step{Op: event.OpRandom, Value: float64(len(key))}); drawn.Step != nil {
		copy(key[:], drawn.Step.Data)
	}
	p.setKey(key, nid)
	return key
}

func (p *player) setKey(key mme.Key, nid []byte) {
	if bytes.Equal(nid, key.NID()) {
		nid = nil
	}
	p.do(event.Step{Op: event.OpSetKey, Data: key[:], NID: nid})
}

// awaitModem follows a new key. It waits for a timer, and for as long as the modem may restart.
func (p *player) awaitModem(timer string) {
	p.await(p.in(max(p.timer(timer), p.bench.ModemRestart)), nil)
}

// awaitLink polls the tester's modem until there is a link, or stop holds. Then it gives the device time for an amplitude map.
func (p *player) awaitLink(stop func() bool) bool {
	p.linked = false
	done := func() bool { return p.linked || stop() }
	for deadline := p.in(p.timer("TT_match_join.max") + 2*pollPause); p.err == nil && !done() && p.tester.Now() < deadline; {
		p.tester.Poll(false)
		p.await(p.in(pollPause), done)
	}
	if p.linked {
		p.await(p.in(p.timer("TT_amp_map_exchange.max")), nil)
	}
	return p.linked
}

// plugIn inserts the plug, and drives the pilot. On a bench with no pilot the plug-in is assumed.
func (p *player) plugIn(d pilot.Drive) {
	if p.bench.Has(event.CanProximity) {
		p.do(event.Step{Op: event.OpProximity, Value: script.CableOhms(p.profile)})
		p.await(p.in(p.timer(string(script.NextHAL))), nil)
	}
	p.tester.Enter(event.Behaviour)
	if p.bench.Has(event.CanPilot) {
		p.do(event.Step{Op: event.OpPilot, Drive: d})
	} else {
		p.do(event.Step{Op: event.OpPlug})
	}
}

// unplug drives the pilot as when there is no plug.
func (p *player) unplug(d pilot.Drive) {
	if p.bench.Has(event.CanPilot) {
		p.do(event.Step{Op: event.OpPilot, Drive: d})
		p.await(p.in(p.timer(string(script.NextHAL))), nil)
	}
	if p.bench.Has(event.CanProximity) {
		p.do(event.Step{Op: event.OpProximity})
	}
}

// finish ends what is judged, and unplugs.
func (p *player) finish(unplugged pilot.Drive) {
	p.planned, p.react = nil, func(message) {}
	if p.err == nil {
		p.tester.Enter(event.Postcondition)
		p.unplug(unplugged)
	}
}

func playedSide(sut event.SUT) judge.Side {
	if sut == event.SECC {
		return judge.EV
	}
	return judge.EVSE
}
