package judge

// Printed is what a test case gives on a trace when it is read exactly as the standard prints it.
type Printed struct {
	Verdict PrintedVerdict `json:"verdict"`
	// Departures names the departures from the print that separate this verdict from the outcome's own.
	Departures []string `json:"departures"`
	// Reason gives the first cause of a verdict other than pass, where that is not the outcome's own.
	Reason string `json:"reason,omitempty"`
}

// PrintedVerdict is a Verdict, or Unknown.
type PrintedVerdict Verdict

// Unknown says that the printed case needs another stimulus than the trace has.
const Unknown PrintedVerdict = 0

func (v PrintedVerdict) String() string {
	if v == Unknown {
		return "unknown"
	}
	return Verdict(v).String()
}

// MarshalText gives the form of String.
func (v PrintedVerdict) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText reads the form of String.
func (v *PrintedVerdict) UnmarshalText(text []byte) error {
	if string(text) == Unknown.String() {
		*v = Unknown
		return nil
	}
	return (*Verdict)(v).UnmarshalText(text)
}
