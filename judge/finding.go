package judge

import (
	"math"
	"time"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Side is the party that a finding is about.
type Side string

// The sides.
const (
	EV     Side = "ev"
	EVSE   Side = "evse"
	Tester Side = "tester"
)

// Sender returns the side that sends a type of message, or "" if both do or it is no part of SLAC.
func Sender(t mme.Type) Side {
	switch t {
	case mme.SlacParmReq, mme.StartAttenCharInd, mme.MnbcSoundInd, mme.AttenCharRsp, mme.ValidateReq, mme.SlacMatchReq:
		return EV
	case mme.SlacParmCnf, mme.AttenCharInd, mme.ValidateCnf, mme.SlacMatchCnf:
		return EVSE
	}
	return ""
}

// Finding is the result of one assertion, passing or not.
type Finding struct {
	Rule         string   `json:"rule"`
	Verdict      Verdict  `json:"verdict"`
	Side         Side     `json:"side"`
	Requirements []string `json:"requirements"`
	Frames       []int    `json:"frames"` // the anchor first
	Message      string   `json:"message"`

	// Expected and Observed are set where a value was wrong.
	Expected string `json:"expected,omitempty"`
	Observed string `json:"observed,omitempty"`

	// Time places the finding in the trace: the anchor of a timing rule, else the evidence.
	Time int64 `json:"time,omitempty"`
	// Phase is set in a test case.
	Phase event.Phase `json:"phase,omitempty"`

	// Timing is nil unless the rule times something, and reading its fields then panics: use Interval and Limit.
	*Timing
}

// Interval returns the time that the finding measured. ok is false if it times nothing, or if the awaited event never came.
func (f Finding) Interval() (i Interval, ok bool) {
	if f.Timing == nil || f.Measured == nil {
		return Interval{}, false
	}
	return Interval{fromMillis(f.Measured), fromMillis(&f.Uncertainty)}, true
}

// Limit returns the limit that the finding applied. ok is false if it times nothing.
func (f Finding) Limit() (l Limit, ok bool) {
	if f.Timing == nil {
		return Limit{}, false
	}
	return Limit{fromMillis(f.Min), fromMillis(f.Max)}, true
}

// Timing is a measured interval and its limit, in milliseconds.
type Timing struct {
	// Measured is nil where the awaited event never came.
	Measured    *float64 `json:"measured_ms,omitempty"`
	Uncertainty float64  `json:"uncertainty_ms"`
	// Min and Max are nil where the limit has no such bound.
	Min *float64 `json:"min_ms,omitempty"`
	Max *float64 `json:"max_ms,omitempty"`
}

// NewTiming records an interval against a limit. A nil interval means that nothing came to be measured.
func NewTiming(i *Interval, l Limit) *Timing {
	t := new(struct { // one allocation for all four
		Timing
		measured, min, max float64
	})
	if i != nil {
		t.measured, t.Measured, t.Uncertainty = millis(i.Measured), &t.measured, millis(i.Uncertainty)
	}
	if l.Min != 0 {
		t.min, t.Min = millis(l.Min), &t.min
	}
	if l.Max != 0 {
		t.max, t.Max = millis(l.Max), &t.max
	}
	return &t.Timing
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func fromMillis(ms *float64) time.Duration {
	if ms == nil {
		return 0
	}
	return time.Duration(math.Round(*ms * float64(time.Millisecond)))
}
