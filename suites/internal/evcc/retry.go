package evcc

import (
	"fmt"

	"github.com/slacjudge/slacjudge/suites/internal/script"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Invalid values that several messages have room for.
var (
	badApplication = mme.ApplicationType.Is(0xff)
	badSecurity    = mme.SecurityType.Is(0xff)
	foreignRun     = mme.RunID.Is(mme.Run{0xa5, 0x5a, 0xc3, 0x3c, 0x96, 0x69, 0xf0, 0x0f})
	nonZeroID      = append(make([]byte, 16), 1)
)

// exchange is a request that a vehicle repeats while it has no valid answer.
type exchange struct {
	interval script.Limit      // from one request to its repeat
	check    func(script.Seen) // of a repeat
	answer   func() mme.Frame  // the valid one
}

// countRepeats asserts that the vehicle repeats a request C_EV_match_retry times, and returns the last.
// With overrides each gets an invalid answer, and without them none.
func (e *evse) countRepeats(req script.Seen, x exchange, invalid []mme.Value) script.Mark {
	for n := 1; ; n++ {
		last := req.As(fmt.Sprintf("unanswered request %d", n))
		if invalid != nil {
			e.Reply(req, x.answer().With(invalid...))
			last = req.As(fmt.Sprintf("request %d, whose answer had an invalid %s", n, invalid[0].Name()))
		}
		if n > e.Retries() {
			return last
		}
		req = e.expectNext(last, x.interval, req.Msg.Type)
		x.check(req)
	}
}

// retryTime is how long the tester waits for the repeat of a validation or match request.
func (e *evse) retryTime() script.Limit { return e.Max(script.MatchResponse, script.TransmissionDelay) }

// givesUp asserts that nothing follows the last repeat, except perhaps a new matching.
func (e *evse) givesUp(last script.Mark, request mme.Type) {
	e.Ignore(mme.AttenCharRsp, mme.SlacParmReq)
	e.Silence(last, script.Limit{Rule: "C_EV_match_retry", Limit: e.retryTime().Limit}, "the repeats are used up", request)
}
