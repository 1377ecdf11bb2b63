package judge

// Connection tells what came of one vehicle's attempts, from its first request to a link or to giving up.
type Connection struct {
	Outcome Ending `json:"outcome"`
	// Verdict is the worst of its attempts'. It says whether they conformed, and Outcome whether they worked.
	Verdict Verdict `json:"verdict"`
	// Story says in a few sentences what happened and why. Advice says what to check, if anything.
	Story  string `json:"story"`
	Advice string `json:"advice"`

	// Cause is why the attempt that got furthest failed, or in a connection that worked what delayed it.
	// It is the name of a rule, or one of the keys in docs/json.md. It is empty if there is none.
	Cause string `json:"cause"`
	// Side is where the cause lies, and empty if the trace does not show that.
	Side Side `json:"side"`
	// Step is where that attempt stopped: parameters, sounding, attenuation, validation, match or join.
	Step string `json:"step"`

	EV       string    `json:"ev"`
	Chargers []Charger `json:"chargers"`
	// CapturedAt is the end of the line at which the trace was recorded, and empty if that is unknown.
	CapturedAt Side `json:"captured_at"`

	// Attempts are the subjects of its attempts, in order. Tries is their number.
	Attempts []string `json:"attempts"`
	Tries    int      `json:"tries"`
	// From is the time of its first frame. To is that of the first sign of the link, or else of its last frame.
	From       int64 `json:"from"`
	To         int64 `json:"to"`
	FirstFrame int   `json:"first_frame"`
	LastFrame  int   `json:"last_frame"`
	// TimeToLink is in milliseconds from From to To. It is nil without a link, or if the trace lacks the first request.
	TimeToLink *float64 `json:"time_to_link_ms,omitempty"`

	// Deviations are the findings that did not pass, with those alike folded into one. Fails come first.
	Deviations []Deviation `json:"deviations"`
	// Remarks are worth knowing, and change no verdict.
	Remarks []string `json:"remarks"`
}

// Ending is what came of a connection.
type Ending string

// The endings. The last four say nothing of whether a matching at this charger works.
const (
	Linked     Ending = "linked"      // a modem or V2G traffic shows the link
	Matched    Ending = "matched"     // the vehicle got its key, and nothing shows whether the link came up
	Failed     Ending = "failed"      // a charger answered, but no link came of it
	Unanswered Ending = "unanswered"  // no charger answered
	NeverAsked Ending = "never_asked" // the pilot shows a vehicle, and no SLAC follows
	Overheard  Ending = "overheard"   // crosstalk: a matching on another cable
	CutShort   Ending = "cut_short"   // the trace ends, or lacks too much, before the matching is decided
	Stray      Ending = "stray"       // a fault outside any matching, such as a report to no vehicle
)

// Charger is one that took part in a connection.
type Charger struct {
	EVSE string `json:"evse"`
	// Attenuation is the mean of its last report, in dB. It is nil if it reported none.
	Attenuation *float64 `json:"attenuation_db,omitempty"`
	// Chosen says that the vehicle asked to match with it.
	Chosen bool `json:"chosen"`
}

// Deviation is a finding that stands for Count of its kind: the one furthest out of bounds, or else the first, with the frames of all.
type Deviation struct {
	Finding
	Count int `json:"count"`
	// Effect is set for a fail, where the trace shows what it led to.
	Effect Effect `json:"effect,omitempty"`
}

// Effect is what a deviation did to its attempt.
type Effect string

// The effects.
const (
	Stopped   Effect = "stopped"   // the attempt got no further
	Tolerated Effect = "tolerated" // the peer went on regardless
)
