package passive

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// notFound is the attenuation, in dB, above which a vehicle may take a charger for one on another cable.
const notFound = 20

// sdpWait is a wait for the answer to an SDP request that is worth a remark.
const sdpWait = 2 * time.Second

// try is what a connection keeps of an attempt: how far it got, and why no further.
type try struct {
	ending  judge.Ending
	reached kind
	failure
	ev         mme.MAC
	from, to   mark
	link       mark // its first sign
	requests   int
	fromStart  bool // its first frame is a request
	capturedAt judge.Side
	chargers   []judge.Charger
	deviations []deviation
	remarks    []string
}

// failure explains why an attempt stopped. why is a clause in lower case, and advice a sentence.
type failure struct {
	cause       string
	side        judge.Side
	why, advice string
}

func (t *try) worked() bool { return t.ending == judge.Linked || t.ending == judge.Matched }

// outranks reports whether a failed try says more about its connection than another.
func (t *try) outranks(other *try) bool {
	if (t.ending == judge.CutShort) != (other.ending == judge.CutShort) {
		return other.ending == judge.CutShort && (t.reached > parmReq || other.reached == parmReq)
	}
	return t.reached > other.reached
}

// steps names the step of the matching that is in progress once a message has been sent.
var steps = [kinds]string{
	parmReq: "parameters", parmCnf: "parameters", start: "sounding", sound: "sounding", attenInd: "attenuation", attenRsp: "attenuation",
	validateReq: "validation", validateCnf: "validation", matchReq: "match", matchCnf: "join", ampReq: "join", ampCnf: "join",
}

// summarize describes the attempt that has just been judged.
func (ac *attemptChecker) summarize(matched bool) try {
	t := try{
		ev: ac.ev, reached: min(ac.reached, matchCnf), from: ac.frames[0].mark, to: ac.last().mark, requests: ac.count[parmReq],
		fromStart: ac.frames[0].kind == parmReq, capturedAt: ac.capturedAt, chargers: ac.chargers(),
	}
	link := ac.linkShown()
	switch {
	case ac.overflow != "":
		t.ending, t.why = judge.CutShort, "it is not judged, because "+ac.overflow
	case ac.stray:
		t.ending, t.failure = judge.Stray, ac.strayMessages()
		t.to = *ac.lastMark()
	case ac.elsewhere:
		t.ending, t.failure = judge.Overheard, ac.otherCable()
	case matched && link != nil:
		t.ending, t.link, t.failure = judge.Linked, *link, ac.slowStart()
	case matched:
		t.ending, t.failure = judge.Matched, ac.slowStart()
		t.advice = ac.whyNoSign()
	default:
		t.ending, t.failure = ac.explain()
	}
	t.deviations = ac.deviations(func(f *flagged) judge.Effect { return ac.effect(f, matched) })
	t.remarks = ac.remarks(t.chargers)
	return t
}

// chargers lists those that were heard or addressed.
func (ac *attemptChecker) chargers() []judge.Charger {
	var chosen mme.MAC
	if ac.reached >= matchReq && !ac.stray {
		chosen = ac.chosen()
	}
	list := make([]judge.Charger, 0, len(ac.evses)+1)
	for _, evse := range ac.evses {
		list = append(list, judge.Charger{EVSE: evse.String(), Attenuation: ac.attenuation(evse), Chosen: evse == chosen})
	}
	if f := ac.lastFrom(judge.EV); f != nil && isStation(f.evse) && !slices.Contains(ac.evses, f.evse) {
		list = append(list, judge.Charger{EVSE: f.evse.String(), Chosen: f.evse == chosen})
	}
	return list
}

// attenuation is the mean of a charger's last report, or nil if it measured nothing.
func (ac *attemptChecker) attenuation(evse mme.MAC) *float64 {
	for _, f := range slices.Backward(ac.framesOf(attenInd, attenInd)) {
		groups := mme.Attenuation.Of(f.Frame)
		if f.evse != evse || len(groups) == 0 || mme.NumSounds.Of(f.Frame) == 0 {
			continue
		}
		sum := 0
		for _, dB := range groups {
			sum += int(dB)
		}
		return new(math.Round(10*float64(sum)/float64(len(groups))) / 10)
	}
	return nil
}

// lowestAttenuation is nil if no charger reported one.
func lowestAttenuation(chargers []judge.Charger) (lowest *judge.Charger) {
	for i, c := range chargers {
		if c.Attenuation != nil && (lowest == nil || *c.Attenuation < *lowest.Attenuation) {
			lowest = &chargers[i]
		}
	}
	return lowest
}

func (ac *attemptChecker) remarks(chargers []judge.Charger) (remarks []string) {
	if ac.elsewhere || ac.stray {
		return nil
	}
	for _, side := range [...]judge.Side{judge.EV, judge.EVSE} {
		if nonce := ac.host(side).nonce; nonce != "" {
			remarks = append(remarks, fmt.Sprintf("The %s's CM_SET_KEY.REQ has the nonce %s, as several stacks do; some read ISO 15118-3 as wanting 0.",
				sideName(side), nonce))
		}
	}
	if sdp := &ac.link.sdp; sdp.seen() && ac.linkShown() != nil && !ac.link.sent[1].seen() && ac.exceeds(sdp, &ac.end, sdpWait) {
		remarks = append(remarks, fmt.Sprintf("The link was up, but the charger left the first SDP request (frame %d) unanswered for over %s.", sdp.number, judge.Span(sdpWait)))
	}
	lowest := lowestAttenuation(chargers)
	if slices.ContainsFunc(chargers, func(c judge.Charger) bool {
		return c.Chosen && c.Attenuation != nil && *c.Attenuation > *lowest.Attenuation
	}) {
		remarks = append(remarks, "The vehicle chose another charger than "+lowest.EVSE+", which reported the lowest attenuation.")
	}
	return remarks
}

// effect tells what a fail led to: whether the peer went on after it, or the attempt stopped where it was the peer's turn.
func (ac *attemptChecker) effect(flag *flagged, matched bool) judge.Effect {
	side := ac.findings[flag.index].Side
	switch flag.check.rule {
	case keyMatches.rule:
		return judge.Stopped
	case linkJoin.rule:
		if !matched {
			return judge.Stopped
		}
	}
	var furthest kind
	for i := range ac.frames {
		switch f := &ac.frames[i]; {
		case f.clock < flag.at || f.clock == flag.at && f.side == side:
			furthest = max(furthest, f.kind)
		case f.side != side && f.kind > furthest:
			return judge.Tolerated
		}
	}
	if link := ac.linkShown(); matched && link != nil && link.clock >= flag.at {
		return judge.Tolerated
	}
	if matched || ac.stray || ac.elsewhere || !ac.mayStop(flag) {
		return ""
	}
	return judge.Stopped
}

// mayStop reports whether a fail, after which the peer did not go on, is a reason for that.
func (ac *attemptChecker) mayStop(flag *flagged) bool {
	f, c := &ac.findings[flag.index], flag.check
	switch {
	case c.rule == ttResponse: // silence stops the matching, and a hasty repeat does not
		return f.Side == ac.turn() && f.Measured == nil
	case f.Side == ac.turn(), ac.reached == sound && ac.lacksProfiles():
		return false
	case c.field:
		return true
	case c.rule == tpResponse:
		return *f.Measured > float64(ac.limits.responseWait.Milliseconds())
	}
	// A peer still waits when only a TP_ limit is broken. Repeats and restarts follow from a failure, and are not its cause.
	harmless := strings.HasPrefix(c.name, "TP_") || c.rule == retry || c == restartPause || c == restartPeriod
	return !harmless && ac.lastFrom(ac.turn()) != nil
}

// turn is the side that was to send next when the attempt stopped.
func (ac *attemptChecker) turn() judge.Side {
	if ac.reached == attenRsp || ac.reached == start {
		return judge.EV
	}
	return other(min(ac.reached, matchCnf).sender())
}

// explain finds why an attempt gave no link.
func (ac *attemptChecker) explain() (judge.Ending, failure) {
	ending := judge.Failed
	if len(ac.evses) == 0 {
		ending = judge.Unanswered
	}
	for i := range ac.flagged {
		flag := &ac.flagged[i]
		f := &ac.findings[flag.index]
		if f.Verdict == judge.Fail && flag.check.rule != keyMatches.rule && flag.check.rule != linkJoin.rule && f.Side != ac.turn() &&
			ac.effect(flag, false) == judge.Stopped {
			return ending, brokenRule(f, flag.check)
		}
	}
	last := ac.last()
	switch {
	case ac.reached < matchCnf && ac.pilot.brokenUntil(last.clock+ac.limits.responseWait) && ac.pilot.own(ac.attempt) != nil:
		return ending, ac.pilotLost()
	case ac.lost:
		return judge.CutShort, failure{why: lostEvents}
	case ac.reached > matchCnf && ac.count[matchCnf] == 0:
		return judge.CutShort, failure{why: "an amplitude map follows, but the capture lacks CM_SLAC_MATCH.CNF"}
	case ac.lastFrom(judge.EV) == nil:
		return judge.CutShort, failure{why: "only the charger is heard, up to " + last.kind.String(), advice: adviceOneSide}
	case len(ac.evses) == 0 && ac.reached > parmReq:
		return judge.CutShort, failure{why: "only the vehicle is heard, up to " + last.kind.String(), advice: adviceOneSide}
	}
	f, evident := ac.lastStep()
	if evident || ac.restart.seen() || ac.exceeds(&last.mark, &ac.end, ac.limits.results) {
		return ending, f
	}
	return judge.CutShort, failure{why: "the recording ends at " + last.kind.String() + ", when it is the " + sideName(ac.turn()) + "'s turn",
		advice: "If the matching stopped there: " + lowerFirst(f.advice)}
}

// lastStep explains a stop by the last message. evident says that more than the silence after it shows the failure.
func (ac *attemptChecker) lastStep() (f failure, evident bool) {
	repeated := ac.count[ac.reached] > max(1, len(ac.evses))
	lowest := lowestAttenuation(ac.chargers())
	switch {
	case ac.reached == parmReq:
		return ac.noAnswer(), repeated || ac.earlier != nil || ac.waits
	case ac.reached == parmCnf:
		return ac.noSounding(), ac.count[parmReq] > 1
	case ac.reached == start:
		return failure{"no_sounding", judge.EV, "the vehicle announced the sounding, but no CM_MNBC_SOUND.IND followed", adviceVehicleLog}, false
	case ac.reached <= attenRsp && lowest == nil && ac.lacksProfiles():
		return ac.noProfile(), ac.count[sound] >= ac.limits.sounds
	case ac.reached == sound:
		return ac.noReport(), false
	case ac.reached <= attenRsp && lowest == nil:
		return failure{"no_profile", judge.EVSE, "the charger reported that it had measured no sound", adviceProfile}, true
	case ac.reached == attenInd:
		return ac.noAcknowledgement(), repeated
	case ac.reached == attenRsp && *lowest.Attenuation > notFound:
		return tooWeak(lowest), ac.earlier != nil || ac.waits
	case ac.reached == attenRsp:
		return failure{"no_choice", judge.EV, "the vehicle acknowledged the report, but never asked to match", adviceVehicleLog}, false
	case ac.reached < matchReq:
		return ac.failedValidation(), repeated
	case ac.reached == matchReq:
		return ac.noKey(), repeated
	}
	return ac.noLink(), true
}

// lacksProfiles reports whether the capture would show the modem's measurements, and shows none.
func (ac *attemptChecker) lacksProfiles() bool {
	atCharger := ac.capturedAt == judge.EVSE || ac.capturedAt == "" && ac.vendorProfiles > 0
	return ac.count[sound] > 0 && ac.profiles == 0 && atCharger
}

// rough prints a time as a person would say it. It is empty if the recording cannot tell.
func rough(from, to *mark) string {
	d := to.since(from)
	switch {
	case from.epoch != to.epoch || from.Uncertainty >= untimed || to.Uncertainty >= untimed:
		return ""
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Round(time.Millisecond).Milliseconds())
	case d < 10*time.Second:
		return fmt.Sprintf("%.2f s", d.Seconds())
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}
