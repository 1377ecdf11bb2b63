// Package ampmap holds the behaviours of the amplitude map exchange, which are the same for a charger and a vehicle.
// Each begins the moment that the link is up. The caller ends the precondition first.
package ampmap

import (
	"fmt"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Link is a powerline link that has just come up.
type Link struct {
	*script.T
	Own, Peer mme.MAC
	Up        script.Mark

	// Anew unplugs the device and brings up another link, as a precondition. It may be nil.
	Anew func() Link
}

const (
	carriers = 917
	burst    = 3
)

var success = mme.Result.Is(0)

// notches is the tester's map: three bands of 32 carriers turned well down, low, middle and high in the spectrum.
func notches() []byte {
	entries := make([]byte, (carriers+1)/2)
	for _, first := range []int{128, 448, 768} {
		for carrier := first; carrier < first+32; carrier += 2 {
			entries[carrier/2] = 0xaa
		}
	}
	return entries
}

func (l Link) request() mme.Frame {
	return mme.New(mme.AmpMapReq, l.Own, l.Peer, mme.AmpLength.Is(carriers), mme.AmpData.Is(notches()))
}

func (l Link) confirmation() mme.Frame { return mme.New(mme.AmpMapCnf, l.Own, l.Peer, success) }

var (
	mapExchange = script.Declare(script.Departure{
		ID:         "amp-map-exchange",
		Printed:    "The services for the link and the spectrum are not printed, and the map's pattern is lost.",
		Here:       "The tester's map, with three notches, leaves 50 ms after the link. The device's is due within 450 ms, and is confirmed in other cases too. The charger's _007 and _008 are selected as in their tables.",
		Why:        "The printed 200 ms start at a poll that is up to 250 ms late.",
		OneReading: true,
	})
	emptyMap = script.Declare(script.Departure{
		ID:      "amp-map-length",
		Printed: "The device's map may have any length.",
		Here:    "The device's amplitude map must have at least one entry.",
		Why:     "The objective asks for a valid map.",
	})
	repeatMargin = script.Declare(script.Departure{
		ID:      "amp-map-repeat-margin",
		Printed: "200 ms for each repeat of the device's map.",
		Here:    "The tester waits 450 ms for each repeat of the device's amplitude map, and as long for one too many.",
		Why:     "200 ms is the device's own timeout.",
	})
	firstRequestRepeated = script.Declare(script.Departure{
		ID:      "amp-map-first-request",
		Printed: "The first request, or the burst, is sent once.",
		Here:    "The tester's first amplitude map, or its burst, is repeated if nothing answers it.",
		Why:     "A device may learn of the link later than the tester.",
	})
)

// begin waits for the moment to send: late enough for the device to know of the link too, and while it must still listen.
func (l Link) begin() {
	l.Note(mapExchange)
	l.Cite("A09-110")
	l.SleepUntil(l.Up, l.Time(script.SequenceTime)/2)
	l.Timely(l.Max(script.AmpMapExchange), l.Up, l.Now().As("the tester's amplitude map"))
}

// offer gives the device the tester's map, again if it does not answer.
func (l Link) offer() {
	_, cnf := l.Ask(l.request(), mme.AmpMapCnf)
	l.Check(cnf, success)
}

// requestLimit is the longest that the printed case may wait, whose poll shows the link up to 250 ms late.
func (l Link) requestLimit() script.Limit {
	return l.Max(script.AmpMapExchange, script.TransmissionDelay)
}

// expectRequest takes the device's map, which may come before the tester's modem has reported the link.
func (l Link) expectRequest() script.Seen {
	l.Note(mapExchange)
	l.Cite("A09-109")
	req, ok := l.Await(l.Up, l.requestLimit().Max, mme.AmpMapReq)
	if !ok {
		l.Overdue(mme.AmpMapReq.String(), l.requestLimit(), l.Up)
	}
	l.Within(l.requestLimit(), l.Up, req.Mark)
	l.Cite("A09-106")
	l.Check(req)
	return req
}

func (l Link) checkLength(req script.Seen) {
	l.Assert("CM_AMP_MAP.REQ/amlen", mme.AmpLength.Of(req.Msg) > 0, "amlen in CM_AMP_MAP.REQ", "at least 1", "0", req.Mark)
}

// Settle confirms the map of a device that sends one, which would otherwise give up the link.
// It is for cases that are about something else, and demands nothing.
func Settle(l Link) {
	l.Note(mapExchange)
	if !l.Is(script.AmpMap) || !l.Is(script.DeviceMaps) {
		return
	}
	since := l.Up
	for range l.Retries() + 1 {
		req, ok := l.Peek(since, l.requestLimit().Max, mme.AmpMapReq)
		if !ok {
			return
		}
		l.Discard(req.Mark)
		since = l.Send(l.confirmation())
	}
}

// Applies is CmAmpMap_001: the device confirms the tester's map, and turns those carriers down.
func Applies(l Link) {
	Apply(l)
	l.Cite("A09-110")
	l.AnsweredInTime()
}

// Offer gives the device the tester's map. It returns when that was confirmed, and the spectrum check, which is then under way.
func Offer(l Link) (script.Mark, script.Job) {
	l.begin()
	l.offer()
	if l.Earlier() { // it made this check at once, and stopped if it failed
		l.AnsweredInTime()
	}
	confirmed := l.Now().As("the amplitude map")
	return confirmed, l.Start(event.CanPSD, 0, notches())
}

// Apply is Applies as a precondition. It returns when the map was confirmed.
func Apply(l Link) script.Mark {
	confirmed, check := Offer(l)
	checked, report := l.Result(check, script.OperatorTime)
	if !report.OK {
		if _, lost := l.AwaitLink(script.LinkDown, checked, 0); lost {
			l.Inconc("equipment", "the spectrum check found no notches, but the link was gone by its end, and a map holds only for its link")
		}
	}
	observed := "none"
	if report.Detail != "" {
		observed += " (" + report.Detail + ")"
	}
	l.Cite("A09-115")
	l.Assert("amplitude_map", report.OK, "the device's spectrum", "the notches of the map", observed, checked)
	return confirmed
}

// Requests is CmAmpMap_002: the device sends its own map.
func Requests(l Link) {
	req := l.expectRequest()
	if !l.Earlier() || mme.AmpLength.Of(req.Msg) > 0 { // it confirmed no empty map
		l.Send(l.confirmation())
	}
	if l.Departs(emptyMap) {
		l.checkLength(req)
	}
}

// expectRepeats asserts that the device repeats a map that gets the invalid answer, or with nil none, and then gives up.
func (l Link) expectRepeats(answer *script.Invalid, requirement string) {
	limit := l.Max(script.MatchResponse)
	if l.Departs(repeatMargin) {
		limit = l.Max(script.MatchResponse, script.TransmissionDelay)
	}
	req := l.expectRequest()
	l.Advise(func() { l.checkLength(req) })
	l.Cite(requirement)
	last := l.refuse(req, answer)
	for n := 1; n <= l.Retries(); n++ {
		again, ok := l.Await(last, limit.Max, mme.AmpMapReq)
		if !ok {
			l.Overdue(fmt.Sprintf("repeat %d of %v", n, mme.AmpMapReq), limit, last)
		}
		l.Within(limit, last, again.Mark)
		l.Check(again)
		last = l.refuse(again, answer)
	}
	l.expectNoMore(last.As(fmt.Sprintf("repeat %d", l.Retries())), limit.Under("C_EV_match_retry"))
}

// refuse gives a copy of the device's map the invalid answer, or with nil none. It returns the copy's mark, which says so.
func (l Link) refuse(req script.Seen, answer *script.Invalid) script.Mark {
	if answer == nil {
		return req.As("the copy before")
	}
	l.Timely(l.Max(script.MatchResponse), req.Mark, l.SendInvalid(answer))
	return req.As("the copy before, which was answered by " + answer.What)
}

// expectNoMore asserts that no map follows the last repeat within a window.
// Any other message fails the device only for as long as the printed case listens.
func (l Link) expectNoMore(last script.Mark, window script.Limit) {
	because := fmt.Sprintf("par_C_EV_match_retry allows %d repeats", l.Retries())
	for {
		s, ok := l.Next(last, window.Max)
		switch {
		case !ok:
			l.Silence(last, window, because, mme.AmpMapReq)
			return
		case s.Msg.Type == mme.AmpMapReq:
			l.Forbid(s.Mark, last, window, because)
		case s.Since(last) <= l.Time(script.MatchResponse):
			l.Unexpected(s, "none")
		default:
			l.Advise(func() { l.Unexpected(s, "none") })
		}
	}
}

// RepeatsUnanswered is CmAmpMap_003: with no confirmation, the device repeats its map, and then gives up.
func RepeatsUnanswered(l Link) { l.expectRepeats(nil, "A09-112") }

// RepeatsAfterInvalid is CmAmpMap_004: a confirmation with an undefined result counts as none.
func RepeatsAfterInvalid(l Link) {
	l.expectRepeats(script.Spoil(l.confirmation(), mme.Result.Is(0xff)), "A09-114")
}

// IgnoresEmpty is CmAmpMap_005: the device confirms none of three maps of length zero.
func IgnoresEmpty(l Link) {
	l.Note(mapExchange)
	l.Cite("A09-113")
	empty := script.Spoil(l.request(), mme.AmpLength.Is(0))
	for range 1 + l.Retries() {
		l.Silence(l.SendInvalid(empty), l.Max(script.MatchResponse), "an invalid map must be ignored", mme.AmpMapCnf)
	}
	if !l.Departs(script.ControlExchange) {
		return
	}
	if _, listens := l.Peek(l.Send(l.request()), l.Time(script.MatchResponse), mme.AmpMapCnf); listens {
		return
	}
	if l.Anew != nil { // TT_amp_map_exchange is over, so it may rightly have stopped listening
		l = l.Anew()
		l.begin()
	}
	l.Control()
	l.Stage("amplitude map")
	l.offer()
}

// ConfirmsAgain is CmAmpMap_006: the device confirms a map that is sent a second time.
func ConfirmsAgain(l Link) {
	limit := l.Max(script.MatchResponse)
	l.begin()
	if l.Departs(firstRequestRepeated) {
		l.offer()
		l.AnsweredInTime()
	} else {
		l.Expect(mme.AmpMapCnf, l.Send(l.request()), limit, success)
	}
	l.Cite("A09-116")
	l.Expect(mme.AmpMapCnf, l.Send(l.request()).As("the second CM_AMP_MAP.REQ"), limit, success)
}

// ConfirmsEach is CmAmpMap_007: the device confirms every map of a burst.
func ConfirmsEach(l Link) {
	l.begin()
	l.Cite("A09-116")
	limit, repeats := l.Max(script.MatchResponse), 0
	if l.Departs(firstRequestRepeated) {
		repeats = l.Retries()
	}
	last, repeated := l.sendBurst(), false
	for range repeats {
		if _, answered := l.Peek(last, limit.Max, mme.AmpMapCnf); answered {
			break
		}
		last, repeated = l.sendBurst(), true
	}
	for n := range burst {
		cnf, ok := l.Await(last, limit.Max, mme.AmpMapCnf)
		if !ok {
			l.Overdue(fmt.Sprintf("CM_AMP_MAP.CNF for request %d of %d", n+1, burst), limit, last)
		}
		l.Within(limit, last, cnf.Mark)
		l.Check(cnf, success)
		last = cnf.As("the confirmation before")
	}
	if repeated {
		l.Silence(last, l.Max(script.MatchResponse, script.ReplyTime), "a further confirmation shows that those before were late for an earlier burst", mme.AmpMapCnf)
	}
}

func (l Link) sendBurst() (last script.Mark) {
	for range burst {
		last = l.Send(l.request())
	}
	return last.As("the burst")
}
