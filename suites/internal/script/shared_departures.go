package script

// The departures that the cases of both devices take.
var (
	ControlExchange = Declare(Departure{
		ID:      "control-exchange",
		Printed: "Silence passes.",
		Here:    "After the silence the tester asks validly, plugging in again if need be. With no answer to that, the case is inconclusive.",
		Why:     "A device that never answers is silent too.",
	})
	LateAnswer = Declare(Departure{
		ID:      "late-answer",
		Printed: "An answer to a repeated request passes, even if it is late for the copy before.",
		Here:    "If the request had to be repeated, the tester listens on, or asks with a new RunID, to see whether the answer was late.",
		Why:     "A device that is always late would pass the cases about its answer.",
	})
	TesterModem = Declare(Departure{
		ID:         "tester-modem",
		Printed:    "The device fails if the tester's modem keeps its link for 1 s after a new key, or measures no sound. Its attenuations are summed across groups.",
		Here:       "The tester waits longer for its modem, and its trouble is inconclusive. Each group has its own mean.",
		Why:        "These are the bench's own doing.",
		OneReading: true,
	})
)
