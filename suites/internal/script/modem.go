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

// ModemLag is how late the tester's modem may show that the link has come or gone.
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

// NeedsJoinWithin ends a case with no verdict if a real modem needed about d, or more, for the first link. but completes "…, but".
func (t *T) NeedsJoinWithin(d time.Duration, but string) {
	const spread = time.Second // recorded joins of one pair differ by as much
	if t.ModemLag() > 0 && t.joinTime > 0 && t.joinTime+spread > d {
		t.Discredit(modemRule, fmt.Sprintf("the tester's modem took %s for the first link, but %s", judge.Span(t.joinTime), but))
	}
}

// lineUse is a time in which the case sent a message or waited for one.
type lineUse struct {
	from, to int64
	silent   bool // that nothing came may be held in the device's favour
}

func (t *T) useLine(from, to int64, silent bool) { t.uses = append(t.uses, lineUse{from, to, silent}) }

// outage is a time in which the tester's modem may have been out of action: it left a request unanswered, and passed nothing on.
type outage struct {
	from, to int64
	linked   bool // it had a link before
}

func (t *T) outages() (found []outage) {
	var last outage // from the last frame that came in
	asked := int64(math.MaxInt64)
	end := func(at int64) {
		if at-int64(modemAnswerTime) > asked {
			found = append(found, outage{last.from, at, last.linked})
		}
		last.from, asked = at, math.MaxInt64
	}
	t.past(math.MaxInt64, func(_ int, o *judge.Observation) {
		if s, sent := frame(o, event.Out); sent && s.Msg.Dst == mme.LocalModem && t.ours(s.Msg.Src) {
			asked = min(asked, s.Time)
			last.linked = last.linked && s.Msg.Type != mme.SetKeyReq
		} else if o.Frame.Direction == event.In {
			end(o.At.Time)
			s, _ := frame(o, event.In)
			if up, ok := s.Msg.Linked(); ok {
				last.linked = up
			}
		}
	})
	end(t.now)
	return found
}

// checkModem discredits a case whose verdict may be the work of a restart of the tester's modem.
func (t *T) checkModem() {
	if t.info.Bench.ModemRestart == 0 {
		return // nobody kept asking the modem
	}
	blamed := slices.ContainsFunc(t.outcome.Findings, func(f judge.Finding) bool { return f.Verdict != judge.Pass && f.Side != judge.Tester })
	for _, out := range t.outages() {
		spoils := func(use lineUse) bool { return use.from < out.to && use.to > out.from && (use.silent || blamed) }
		harm := "while the case depended on the line"
		if out.linked && out.from < t.now {
			harm = "which broke the link"
		} else if !slices.ContainsFunc(t.uses, spoils) {
			continue
		}
		t.discredit(modemRule, fmt.Sprintf("the tester's modem did not answer for up to %s, as in a restart after a new key, %s",
			judge.Span(timeFrom(max(out.from, t.began), out.to)), harm), Mark{Instant: judge.Instant{Time: max(out.from, t.began)}})
		return
	}
}
