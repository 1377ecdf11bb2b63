package secc

import "github.com/slacjudge/slacjudge/suites/internal/script"

// The departures that act in several groups of cases. Every other one is declared where it acts.
var (
	timeToLearn = script.Declare(script.Departure{
		ID:      "charger-time-to-learn",
		Printed: "The request leaves at the very moment of state A, of the link, or of 50 s after the plug-in.",
		Here:    "The charger is judged on a further request, once it has had time to learn of state A (100 ms), the link (1 s) or the plug (250 ms).",
		Why:     "A charger must read its pilot and ask its modem first.",
	})
	timeToGetReady = script.Declare(script.Departure{
		ID:      "charger-time-to-get-ready",
		Printed: "After a plug-in or the loss of the link, the charger has less than 8 s, in places 600 ms.",
		Here:    "The charger has at least all of T_conn_max_comm to get ready after a plug-in, or to notice a lost link.",
		Why:     "ISO 15118-3 gives it that long, and sets no time to notice the loss.",
	})
	nothingShown = script.Declare(script.Departure{
		ID:      "charger-nothing-shown",
		Printed: "A report on no sound passes. So do silence from a charger that never offered to validate, and a toggle after T_step_X1.",
		Here:    "A report on no sound, silence with no offer to validate, and a toggle too late to tempt the charger are inconclusive.",
		Why:     "A charger that breaks the objective would look the same.",
	})
	neverHangs = script.Declare(script.Departure{
		ID:         "charger-case-hangs",
		Printed:    "The case never ends: on silence, on a charger that is never ready to validate, or on the right answer.",
		Here:       "Silence fails when its timer ends, and a charger that is not ready fails after 10 s. The right answer ends the step.",
		Why:        "The code cannot run as it stands.",
		OneReading: true,
	})
)
