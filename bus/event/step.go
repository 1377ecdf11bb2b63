package event

import "github.com/slacjudge/slacjudge/wire/pilot"

// Op is something that the tester can do.
type Op string

// The operations, with the parts of Step that each uses.
const (
	OpSend      Op = "send"      // Data: a frame
	OpPilot     Op = "pilot"     // Drive
	OpProximity Op = "proximity" // Value: ohms, 0 to unplug
	OpSetKey    Op = "set_key"   // Data and NID: the key and the network for the tester's modem
	OpRandom    Op = "random"    // Value: how many bytes; the outcome's Data holds them
	OpEquipment Op = "equipment" // Name, Value and Data: the request; an Action event answers
	OpPlug      Op = "plug"      // a bench without a pilot takes the plug as inserted now

	OpSockets  Op = "sockets"  // Name: "vehicle" or "charger"; the outcome's Data holds, as text, where a charger listens
	OpDatagram Op = "datagram" // Name: an address and port; Data: the payload
	OpConnect  Op = "connect"  // Name: an address and port; Value: 1 for TLS
	OpWrite    Op = "write"    // Data: bytes for the connection
	OpHangUp   Op = "hang_up"  // the tester closes its end of the connection

	OpContract  Op = "contract"  // the outcome's Data holds the tester's contract certificate and its sub-CAs, in DER
	OpSign      Op = "sign"      // Data: a digest; the outcome's Data holds its signature with the contract's key
	OpChallenge Op = "challenge" // the outcome's Data holds 16 random bytes, then the Unix time in 8 (big-endian)
)

// Step is one stimulus. It is logged twice: as intent before, and as outcome after.
// Neither is evidence that it reached the device; capture gives that.
type Step struct {
	Op    Op          `json:"op"`
	Name  string      `json:"name,omitempty"`
	Data  []byte      `json:"data,omitempty"`
	NID   []byte      `json:"nid,omitempty"` // empty if it is derived from the key
	Drive pilot.Drive `json:"drive,omitzero"`
	Value float64     `json:"value,omitempty"`

	Done  bool   `json:"done,omitempty"`  // this is the outcome
	Error string `json:"error,omitempty"` // why it did not happen
}

// Phase is a part of a test case.
type Phase string

// The bounds of a case, in order.
const (
	Precondition  Phase = "precondition" // the case begins
	Behaviour     Phase = "behaviour"
	Postcondition Phase = "postcondition"
	Finished      Phase = "finished"    // the case has run to its end
	Interrupted   Phase = "interrupted" // instead of Finished: the case was given up
)

// Bound marks that a case enters a phase.
type Bound struct {
	Case   string `json:"case"`
	Phase  Phase  `json:"phase"`
	Reason string `json:"reason,omitempty"` // why it was interrupted

	// Sources, on the first bound, names the capture sources that must cover the case.
	Sources []string `json:"sources,omitempty"`
	// Edition, on the first bound, numbers the stimulus that the suite gave when the case was played. The first had no number.
	Edition int `json:"edition,omitempty"`
}
