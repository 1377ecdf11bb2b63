package script

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// What the tester's own modem does must never count for or against the device.

// modemRule names the findings on the tester's modem.
const modemRule = "modem"

// LinkRule names the finding on a link that was lost for no known cause.
const LinkRule = "link"

// modemAnswerTime is far more than a modem needs for a question of its host. Recorded ones take under 5 ms.
const modemAnswerTime = 150 * time.Millisecond

// nameModem puts the make or model into a message about the tester's modem.
func (t *T) nameModem(message string) string {
	const words = "the tester's modem"
	name := cmp.Or(t.info.Bench.Model, t.info.Bench.Modem)
	if name == "" {
		return message
	}
	return strings.Replace(message, words, words+" ("+name+")", 1)
}

// AwaitModem follows a new key. It waits for a timer, and for as long as the modem may restart.
func (t *T) AwaitModem(timer Timer) {
	keyed := t.Now()
	t.Idle(timer, "an emulated modem takes a key at once")
	t.SleepUntil(keyed, t.info.Bench.ModemRestart)
}

// ModemLag is the longest that the tester's modem takes to join a network, or to notice that its peer has left.
func (t *T) ModemLag() time.Duration { return t.info.Bench.ModemLag }

// DeclaredAttenuation is what the bench file gives for a modem that measures nothing, in dB, or 0.
func (t *T) DeclaredAttenuation() int { return t.info.Bench.Attenuation }

// allowForLag follows a wait of d for a state of the link that did not come. If the modem shows it within its lag, nobody can tell when it came.
func (t *T) allowForLag(want Link, anchor Mark, d time.Duration) {
	if t.ModemLag() == 0 {
		return
	}
	if _, shown := t.AwaitLink(want, anchor, d+t.ModemLag()); shown {
		t.Discredit(modemRule, fmt.Sprintf("the tester's modem showed the %s %s after %s, past the limit of %s, but may itself be up to %s late (lag under [link])",
			want.name, judge.Span(t.Now().Since(anchor)), anchor.What, judge.Span(d), judge.Span(t.ModemLag())))
	}
}

// quickJoin is about the quickest join of a real modem on record. No device can count on less.
const quickJoin = 2 * time.Second

// MustRejoin says that the device is to get its link back now. It may use most of its time itself, and then give up,
// so up to the next link that is expected, a slow modem makes a failure inconclusive.
func (t *T) MustRejoin() { t.doubtFailure(quickJoin) }

func (t *T) doubtFailure(join time.Duration) {
	if t.ModemLag() > join && t.doubt == "" {
		t.doubt = t.slowJoin(join, "the device may have given up on it")
	}
}

// NeedsJoinWithin ends a case with no verdict unless the tester's modem would surely have joined within d of an anchor.
// harm says what may have happened otherwise.
func (t *T) NeedsJoinWithin(anchor Mark, d time.Duration, harm string) {
	if t.ModemLag() > max(d, 0) {
		t.Discredit(modemRule, t.slowJoin(d, harm))
	}
	t.useForJoin(anchor, d, true)
}

func (t *T) slowJoin(enough time.Duration, harm string) string {
	return fmt.Sprintf("the tester's modem may take %s to join, and %s. If it always joins within %s, set lag under [link] to the time that it takes",
		judge.Span(t.ModemLag()), harm, judge.Span(enough.Truncate(time.Second/10)))
}

// useForJoin notes the time in which a restart would put a join off until more than d after an anchor.
func (t *T) useForJoin(anchor Mark, d time.Duration, silent bool) {
	t.useLine(anchor.Time+int64(max(0, d-t.ModemLag())), anchor.Time+int64(d), silent)
}

// lineUse is a time in which the case sent a message, or waited for one or for a link.
type lineUse struct {
	from, to int64
	silent   bool // that nothing came may be held in the device's favour
}

func (t *T) useLine(from, to int64, silent bool) { t.uses = append(t.uses, lineUse{from, to, silent}) }

// outage is a time in which the tester's modem may have been out of action.
type outage struct {
	from, to int64
	linked   bool // it had a link before
	// brief says that it answered all the time, and only lost its link unasked. That may be the device's doing as well.
	brief bool
}

func (out outage) overlaps(from, to int64) bool { return from < out.to && to > out.from }

// blurs reports whether a finding is undecided because it counts from some moment in the outage.
func (out outage) blurs(f judge.Finding) bool {
	interval, _ := f.Interval()
	return f.Verdict == judge.Inconc && interval.Uncertainty > modemAnswerTime && out.overlaps(f.Time, f.Time)
}

// outages finds the times in which the modem left a request unanswered and passed nothing on, those that end in
// the notice that it gives after a restart, and the links that it lost while it might restart.
func (t *T) outages() (found []outage) {
	if t.info.Bench.ModemRestart == 0 && t.ModemLag() == 0 {
		return nil // it is ideal, or the trace is of a version that took it to be
	}
	var last outage // from the last sign that it worked
	var keyed int64
	asked := int64(math.MaxInt64)
	end := func(at int64, restarted bool) {
		if restarted || at-int64(modemAnswerTime) > asked {
			found = append(found, outage{from: last.from, to: at, linked: last.linked})
		}
		last.from, asked = at, math.MaxInt64
	}
	t.past(math.MaxInt64, func(_ int, o *judge.Observation) {
		if s, sent := frame(o, event.Out); sent && s.Msg.Dst == mme.LocalModem && t.ours(s.Msg.Src) && s.Msg.Type != mme.HostActionRsp {
			asked = min(asked, s.Time)
			if s.Msg.Type == mme.SetKeyReq {
				keyed, last.linked = s.Time, false
			}
		}
		if o.Frame.Direction != event.In {
			return
		}
		s, managed := frame(o, event.In)
		up, isReport := s.Msg.Linked()
		restarting := timeFrom(keyed, o.At.Time) <= t.info.Bench.ModemRestart
		switch {
		case isReport:
			released := slices.ContainsFunc(t.releases, func(at int64) bool { return keyed < at && at <= s.Time })
			lost := outage{from: last.from, to: s.Time, linked: true, brief: true}
			end(s.Time, false)
			if last.linked && !up && restarting && !released {
				found = append(found, lost)
			}
			last.linked = up
		case managed && s.Msg.Type == mme.HostActionReq && restarting:
			end(s.Time, true)
		case !managed || s.Msg.Type.SLAC() || s.Msg.Type == mme.SetKeyCnf:
			end(o.At.Time, false)
		}
	})
	end(t.now, false)
	return found
}

// checkModem discredits a case whose verdict may be the work of the tester's modem.
func (t *T) checkModem() {
	blamed := slices.ContainsFunc(t.outcome.Findings, func(f judge.Finding) bool {
		return f.Verdict != judge.Pass && (f.Side != judge.Tester || f.Rule == LinkRule)
	})
	if blamed && t.doubt != "" {
		t.discredit(modemRule, t.doubt)
		return
	}
	for _, out := range t.outages() {
		from, brokeLink := max(out.from, t.began), out.linked && out.from < t.now
		spoils := func(use lineUse) bool { return out.overlaps(use.from, use.to) && (use.silent || blamed) }
		silence := "was silent for up to " + judge.Span(timeFrom(from, out.to))
		var what, harm string
		switch {
		case out.brief && blamed && brokeLink:
			what, harm = "lost its link", "before the device was seen to do wrong"
		case out.brief:
			continue
		case brokeLink:
			what, harm = silence, "which broke the link"
		case slices.ContainsFunc(t.uses, spoils), slices.ContainsFunc(t.outcome.Findings, out.blurs):
			what, harm = silence, "while the case depended on the line"
		default:
			continue
		}
		t.discredit(modemRule, fmt.Sprintf("the tester's modem %s, as in a restart after a new key, %s", what, harm), Mark{Instant: judge.Instant{Time: from}})
		return
	}
}

// ExcuseSilence is for a trace that no script has judged. It makes a device's silence inconclusive
// if the tester's modem was out of action while the answer was due.
func ExcuseSilence(findings []judge.Finding, trace judge.Trace, info event.Info) {
	t := T{backend: &replay{captured: trace.Captured}, info: info, now: trace.Script[len(trace.Script)-1].At.Time}
	for i, f := range findings {
		limit, timed := f.Limit()
		if _, measured := f.Interval(); f.Verdict != judge.Fail || !timed || measured {
			continue
		}
		if slices.ContainsFunc(t.outages(), func(out outage) bool { return !out.brief && out.overlaps(f.Time, f.Time+int64(limit.Max)) }) {
			findings[i].Verdict = judge.Inconc
			findings[i].Message += t.nameModem(", but the tester's modem was silent meanwhile, as in a restart after a new key")
		}
	}
}
