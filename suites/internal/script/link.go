package script

import (
	"bytes"
	"strconv"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

const (
	setKeyTimeout Timer = "par_CMN_setKey"
	reportTimeout Timer = "par_TT_link_status_response"
	pollingPause  Timer = "par_TT_polling_pause"
)

// SetKey gives the tester's modem a network key, and returns when the modem has confirmed it.
// The mark is the request's.
func (t *T) SetKey(key mme.Key) Mark { return t.Join(key, key.NID()) }

// Join is SetKey for a network whose identifier is given, as in CM_SLAC_MATCH.CNF.
// Some chargers do not derive it from the key, and a modem joins only with theirs.
func (t *T) Join(key mme.Key, nid []byte) Mark {
	step := event.Step{Op: event.OpSetKey, Data: key[:]}
	if !bytes.Equal(nid, key.NID()) {
		step.NID = nid
	}
	made, _ := t.do(step)
	isRequest := func(s Seen) bool {
		return s.Msg.Type == mme.SetKeyReq && t.ours(s.Msg.Src) && s.Msg.Has(mme.NMK.Is(key), mme.NID.Is(nid))
	}
	req := t.confirm(made, mme.SetKeyReq.String(), isRequest)
	// The driver repeats the request, which a modem loses while it restarts with the key before.
	timeout, repeated := t.Time(setKeyTimeout)+t.info.Bench.ModemRestart, req.Time
	var cnf Seen
	_, _, ok := t.find(0, req.latest()+int64(timeout), 0, func(i int, o *judge.Observation) (ok bool) {
		if s, sent := frame(o, event.Out); sent && isRequest(s) {
			repeated = max(repeated, s.Time)
		}
		if s, heard := t.fromDevice(o); heard && s.Msg.Type == mme.AmpMapReq && s.Since(req.Mark) > modemAnswerTime {
			t.Inconc(modemRule, "the tester's modem confirmed its key so late that the device's amplitude map came first")
		}
		cnf, ok = t.incoming(o)
		if !ok || cnf.Msg.Type != mme.SetKeyCnf || cnf.Time < req.Time || t.messages.read[i] {
			return false
		}
		t.messages.consume(i)
		return true
	})
	if !ok {
		t.Inconc(modemRule, "the tester's modem did not confirm its key within %s", judge.Span(timeout))
	}
	t.reach(cnf.Time, 0)
	if want, got := t.Profile.Get("LAB_SetKeyResult"), strconv.Itoa(mme.Result.Of(cnf.Msg)); want != "any" && want != got {
		t.Inconc(modemRule, "the tester's modem answered its key with result %s, and LAB_SetKeyResult is %s", got, want)
	}
	half := timeFrom(req.Time, repeated) / 2 // either a request or its confirmation was lost
	req.Time, req.Uncertainty = req.Time+int64(half), req.Uncertainty+half
	return req.As("the tester's change of key")
}

// Link is a state of the powerline link, and the way to ask the tester's modem for it.
type Link struct {
	name     string
	up       bool
	stations bool
}

// The states of the link.
var (
	LinkUp      = Link{name: "link", up: true}
	LinkDown    = Link{name: "loss of the link"}
	StationSeen = Link{name: "station in the tester's network", up: true, stations: true}
	StationGone = Link{name: "departure from the tester's network", stations: true}
)

// AwaitLink polls the tester's modem until the link is in a state, for up to d after an anchor. It asserts nothing.
// The change lies between two polls, which is the mark's uncertainty. Polls just before and just after
// the deadline keep that from straddling it.
func (t *T) AwaitLink(want Link, anchor Mark, d time.Duration) (Mark, bool) {
	deadline := anchor.latest() + int64(d)
	lastChance := anchor.earliest() + int64(d) - int64(overrun)
	other := Mark{Instant: judge.Instant{Time: anchor.earliest(), Clock: anchor.Clock}} // the last time at which it was not so
	heard, asked := t.now, t.now
	start := 0
	t.past(t.now, func(i int, o *judge.Observation) {
		if _, ok := frame(o, event.In); ok || o.At.Time < t.now {
			start = i + 1
		}
	})
	for {
		t.backend.poll(want.stations)
		next := t.now + int64(max(t.pollEvery(want), 2*overrun))
		for _, due := range []int64{deadline, lastChance - int64(overrun)} {
			if due > t.now && due < next+int64(overrun) {
				next = due
			}
		}
		for {
			var report Seen
			var up bool
			_, i, ok := t.lookFor(start, next, func(_ int, o *judge.Observation) (ok bool) {
				if s, sent := frame(o, event.Out); sent && t.ours(s.Msg.Src) && !s.Msg.Type.SLAC() {
					asked = s.Time
				}
				report, ok = t.incoming(o)
				if ok {
					up, ok = report.Msg.Linked()
				}
				return ok && (!want.stations || report.Msg.Type == mme.NwStatsCnf)
			})
			if !ok {
				break
			}
			start, heard = i+1, report.Time
			t.reach(report.Time, 0)
			if up == want.up {
				half := timeFrom(min(other.Time, report.Time), report.Time) / 2
				at := judge.Instant{Time: report.Time - int64(half), Uncertainty: half + report.Uncertainty, Clock: report.Clock}
				return Mark{at, report.Number, "the " + want.name}, true
			}
			other.Time = min(asked, report.Time)
			if other.Time > deadline {
				return Mark{}, false
			}
		}
		t.requireWaited(next)
		t.reach(next, 0)
		if timeout := t.Time(reportTimeout) + t.info.Bench.ModemRestart; timeFrom(heard, t.now) > timeout {
			t.Inconc(modemRule, "the tester's modem did not report on its link for %s", judge.Span(timeout))
		}
	}
}

// pollEvery is the pause between two polls. An amplitude map is due so soon after the link that the usual one would miss it.
func (t *T) pollEvery(want Link) time.Duration {
	if want == LinkUp && t.Is(AmpMap) {
		return min(t.Time(pollingPause), t.Time(AmpMapExchange)/10)
	}
	return t.Time(pollingPause)
}

// ExpectLink asserts that the link reaches a state within a limit after an anchor.
func (t *T) ExpectLink(want Link, anchor Mark, limit Limit) Mark {
	m, ok := t.AwaitLink(want, anchor, limit.Max)
	if !ok {
		t.allowForLag(want, anchor, limit.Max)
		if want.up { // the device may have given up meanwhile
			t.doubtFailure(limit.Max)
			t.useForJoin(anchor, limit.Max, false)
		}
		t.Overdue(want.name, limit, anchor)
	}
	t.doubt = ""
	t.Within(limit, anchor, m)
	return m
}

// NoLink asserts that the link does not reach a state until a limit after an anchor.
func (t *T) NoLink(state Link, anchor Mark, window Limit, because string) {
	if m, ok := t.AwaitLink(state, anchor, window.Max); ok {
		t.forbid(state.name, window, anchor, &m, because)
		return
	}
	t.allowForLag(state, anchor, window.Max)
	t.forbid(state.name, window, anchor, nil, because)
}
