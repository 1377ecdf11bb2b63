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

// begin waits for the moment to send: late enough for the device to know of the link too, and while it must still listen.
func (l Link) begin() {
	l.SleepUntil(l.Up, l.Time(script.SequenceTime)/2)
	l.Timely(l.Max(script.AmpMapExchange), l.Up, l.Now().As("the tester's amplitude map"))
}

// offer gives the device the tester's map.
func (l Link) offer() {
	_, cnf := l.Ask(l.request(), mme.AmpMapCnf)
	l.Check(cnf, success)
}

// requestLimit gives the device's own link detection a margin.
func (l Link) requestLimit() script.Limit {
	return l.Max(script.AmpMapExchange, script.TransmissionDelay)
}

// expectRequest takes the device's map, which may come before the tester's modem has reported the link.
func (l Link) expectRequest() script.Seen {
	req, ok := l.Await(l.Up, l.requestLimit().Max, mme.AmpMapReq)
	if !ok {
		l.Overdue(mme.AmpMapReq.String(), l.requestLimit(), l.Up)
	}
	l.Within(l.requestLimit(), l.Up, req.Mark)
	l.Check(req)
	l.Assert("CM_AMP_MAP.REQ/amlen", mme.AmpLength.Of(req.Msg) > 0, "amlen in CM_AMP_MAP.REQ", "at least 1", "0", req.Mark)
	return req
}

// Settle confirms the map of a device that sends one, which would otherwise give up the link.
// It is for cases that are about something else, and demands nothing.
func Settle(l Link) {
	if !l.Is(script.AmpMap) || !l.Is(script.DeviceMaps) {
		return
	}
	since := l.Up
	for range l.Retries() + 1 {
		if _, ok := l.Await(since, l.requestLimit().Max, mme.AmpMapReq); !ok {
			return
		}
		since = l.Send(l.confirmation())
	}
}

// Applies is CmAmpMap_001: the device confirms the tester's map, and turns those carriers down.
func Applies(l Link) { Apply(l) }

// Offer gives the device the tester's map. It returns when that was confirmed, and the spectrum check, which is then under way.
func Offer(l Link) (script.Mark, script.Job) {
	l.begin()
	l.offer()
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
	l.Assert("amplitude_map", report.OK, "the device's spectrum", "the notches of the map", observed, checked)
	return confirmed
}

// Requests is CmAmpMap_002: the device sends its own map.
func Requests(l Link) {
	l.expectRequest()
	l.Send(l.confirmation())
}

// RepeatsUnanswered is CmAmpMap_003: with no confirmation, the device repeats its map, and then gives up.
func RepeatsUnanswered(l Link) { l.ExpectRetries(l.expectRequest(), script.MatchResponse, nil) }

// RepeatsAfterInvalid is CmAmpMap_004: a confirmation with an undefined result counts as none.
func RepeatsAfterInvalid(l Link) {
	l.ExpectRetries(l.expectRequest(), script.MatchResponse, nil, l.confirmation().With(mme.Result.Is(0xff)))
}

// IgnoresEmpty is CmAmpMap_005: the device confirms no map of length zero.
// A valid map after the first of them, while the device must still listen, shows that it does.
func IgnoresEmpty(l Link) {
	const because = "its amlen is 0"
	empty := l.request().With(mme.AmpLength.Is(0))
	l.Silence(l.Send(empty), l.Max(script.ReplyTime), because, mme.AmpMapCnf)

	listens := false
	for try := 0; !listens; try++ {
		if try > l.Retries() {
			l.Inconc("control", "the device's silence proves nothing, since it confirmed no valid map either")
		}
		_, listens = l.Await(l.Send(l.request()), l.Time(script.MatchResponse), mme.AmpMapCnf)
		if listens && try > 0 { // the answers to the other tries may follow
			l.Sleep(l.Time(script.MatchResponse) * 3)
			l.Discard(l.Now())
		}
	}
	for range l.Retries() {
		l.Silence(l.Send(empty), l.Max(script.MatchResponse), because, mme.AmpMapCnf)
	}
}

// ConfirmsAgain is CmAmpMap_006: the device confirms a map that is sent a second time.
func ConfirmsAgain(l Link) {
	l.begin()
	l.offer()
	l.Expect(mme.AmpMapCnf, l.Send(l.request()).As("the second CM_AMP_MAP.REQ"), l.Max(script.MatchResponse), success)
}

// ConfirmsEach is CmAmpMap_007: the device confirms every map of a burst.
// A burst that gets no answer at all is repeated, as a single request would be.
func ConfirmsEach(l Link) {
	l.begin()
	limit := l.Max(script.MatchResponse)
	for confirmed, try := 0, 0; confirmed < burst; try++ {
		var last script.Mark
		for range burst {
			last = l.Send(l.request()).As("the burst")
		}
		for ; confirmed < burst; confirmed++ {
			cnf, ok := l.Await(last, limit.Max, mme.AmpMapCnf)
			if !ok && confirmed == 0 && try < l.Retries() {
				break
			}
			if !ok {
				l.Overdue(fmt.Sprintf("CM_AMP_MAP.CNF for request %d of %d", confirmed+1, burst), limit, last)
			}
			l.Within(limit, last, cnf.Mark)
			l.Check(cnf, success)
			last = cnf.As("the confirmation before")
		}
		if confirmed > 0 && try > 0 {
			l.Silence(last, l.Max(script.MatchResponse, script.ReplyTime), "a further confirmation shows that those before were late for an earlier burst", mme.AmpMapCnf)
		}
	}
}
