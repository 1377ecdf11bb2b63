package vehicle

import (
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Faults lists the ways in which the vehicle can be made to deviate.
var Faults = messageFaults()

func messageFaults() (c device.Catalogue) {
	c.Sends(mme.SlacParmReq, "application_type", "security_type")
	c.Sends(mme.StartAttenCharInd, "application_type", "security_type", "num_sounds", "time_out", "resp_type", "forwarding_sta", "run_id")
	c.Sends(mme.MnbcSoundInd, "application_type", "security_type", "source_id", "count", "run_id")
	c.Sends(mme.AttenCharRsp, "application_type", "security_type", "source_address", "run_id", "source_id", "resp_id", "result")
	c.Garbles(mme.ValidateReq, "signal_type", "timer", "result")
	c.Sends(mme.SlacMatchReq, "application_type", "security_type", "mvf_length", "pev_id", "pev_mac", "evse_id", "evse_mac", "run_id")
	c.Checks(mme.SlacParmCnf, "msound_target", "time_out", "resp_type", "forwarding_sta", "application_type", "security_type", "run_id")
	c.Checks(mme.AttenCharInd, "application_type", "security_type", "source_address", "run_id", "source_id", "resp_id", "num_groups", "num_sounds")
	c.Checks(mme.ValidateCnf, "signal_type", "toggle_num")
	c.Checks(mme.SlacMatchCnf, "application_type", "security_type", "mvf_length", "pev_id", "pev_mac", "evse_id", "evse_mac", "run_id")
	c.AmpMap()
	return c
}

var (
	needsDigital   = Faults.Add("needs-5-percent", "starts matching only at 5 % duty")
	stuckAfterF    = Faults.Add("stuck-after-f", "does not start matching when the pilot comes back from state F")
	stopsAtNominal = Faults.Add("stops-at-nominal", "abandons a matching when the duty cycle changes to a nominal one")
	ignoresE       = Faults.Add("ignores-state-e", "keeps its matching or its link in state E")
	ignoresF       = Faults.Add("ignores-state-f", "keeps its matching or its link in state F")
	drawsEarly     = Faults.Add("early-state-c", "goes to state C while it sounds the line, with no current on offer")

	noRetry           = Faults.Add("no-retry", "does not repeat an unanswered request")
	extraRetry        = Faults.Add("too-many-retries", "repeats an unanswered request three times")
	noRepetition      = Faults.Add("no-repetition", "does not try again after a failed matching")
	endlessRepetition = Faults.Add("endless-repetition", "tries again after failed matchings without end")
	noPause           = Faults.Add("no-matching-pause", "tries again after a failed matching without a pause")
	shortPause        = Faults.Add("short-matching-pause", "tries again after a failed matching with a pause of 310 ms")
	longPause         = Faults.Add("long-matching-pause", "pauses for 12 s after a failed matching, by when it has stopped trying")
	hastyNewAddress   = Faults.Add("new-address-no-pause", "takes a new MAC address for each matching, and starts one at once after a failure or a lost link")
	muteWithPWM       = Faults.Add("mute-with-oscillator", "asks for a charger in state B, and stops once the oscillator runs")
	answersAsCharger  = Faults.Add("answers-as-charger", "confirms another vehicle's CM_SLAC_PARM.REQ")

	oneStart            = Faults.Add("one-start", "announces its sounds once instead of three times")
	fewSounds           = Faults.Add("nine-sounds", "leaves out the last sound")
	extraSound          = Faults.Add("eleven-sounds", "sends a sound too many")
	announcesExtraSound = Faults.Add("announces-eleven-sounds", "announces a sound too many, and sends it")
	countsUp            = Faults.Add("counts-up", "numbers its sounds upwards")
	slowSounds          = Faults.Add("slow-sounds", "leaves 60 ms between sounding messages")
	noResultsTimeout    = Faults.Add("no-results-timeout", "waits for attenuation reports without end")
	earlyResultsTimeout = Faults.Add("early-results-timeout", "waits only 600 ms for attenuation reports")
	ignoresStranger     = Faults.Add("ignores-unconfirmed-charger", "ignores the report of a charger whose CM_SLAC_PARM.CNF it did not hear")
	acksFirstCharger    = Faults.Add("acknowledges-first-charger", "sends every CM_ATTEN_CHAR.RSP to the charger that confirmed its request first")
	acksLastCharger     = Faults.Add("acknowledges-last-charger", "sends every CM_ATTEN_CHAR.RSP to the charger that confirmed its request last")
	acksOneReport       = Faults.Add("acknowledges-one-report", "acknowledges only the first charger's report")
	matchesUnheard      = Faults.Add("matches-without-report", "matches with a charger that confirmed its request but never reported")
	slowDecision        = Faults.Add("slow-decision", "takes 11 s to choose a charger")

	neverValidates     = Faults.Add("never-validates", "matches with a charger that it should be unsure of")
	alwaysValidates    = Faults.Add("always-validates", "asks for validation whatever it declares")
	ignoresReadiness   = Faults.Add("ignores-readiness", "toggles whatever the charger says of its readiness")
	needsReady         = Faults.Add("needs-ready", "ends the matching unless the charger is ready to validate")
	matchesUnvalidated = Faults.Add("matches-unvalidated", "matches with any charger that is not ready to validate")
	insists            = Faults.Add("insists-on-charger", "keeps asking a charger that will not validate")
	onlyFirstCharger   = Faults.Add("only-first-charger", "does not turn to the next charger when a validation fails")
	matchesRejected    = Faults.Add("matches-rejected-charger", "turns to the next charger when a validation fails, but asks the rejected one for its network 250 ms later")
	matchesUnanswered  = Faults.Add("matches-after-unanswered-validation", "matches with a charger that never answers its validation request")
	stallsInValidation = Faults.Add("stalls-in-validation", "waits without end for the answer to its validation request")
	togglesEarly       = Faults.Add("early-toggles", "begins its toggles 80 ms before it announces them")
	missesReadiness    = Faults.Add("misses-validate-cnf", "asks for validation again at each answer")
	picksSilent        = Faults.Add("validates-silent-charger", "asks a charger that never reported for validation")
	noToggles          = Faults.Add("no-toggles", "announces toggles and makes none")
	extraToggles       = Faults.Add("four-toggles", "makes four toggles")
	slowToggles        = Faults.Add("slow-toggles", "stays in state C for 500 ms in a toggle")
	longWindow         = Faults.Add("long-toggle-window", "announces a window of 4 s for its toggles")
	miscounts          = Faults.Add("miscounts-toggles", "expects the charger to count edges rather than toggles")
	ignoresToggleCount = Faults.Add("ignores-toggle-result", "matches after its toggles whatever the charger says of them")

	neverJoins        = Faults.Add("never-joins", "does not give its modem the charger's key")
	slowJoin          = Faults.Add("slow-join", "takes just over 12 s to join the charger's network")
	keepsKey          = Faults.Add("keeps-key", "never leaves the charger's network")
	slowLeave         = Faults.Add("slow-leave", "takes 2 s to leave the charger's network")
	matchesOnce       = Faults.Add("matches-once", "never matches again after losing the link")
	rematchesAtSteady = Faults.Add("rematches-at-steady", "after losing the link, starts a new matching when the oscillator stops")
	rematchesWhenDown = Faults.Add("rematches-in-e-or-f", "after losing the link, starts a new matching in state E or F")
	lateStateB        = Faults.Add("late-state-b", "after losing the link and the pilot, takes 2.5 s to present state B again")
	rematchesAtOnce   = Faults.Add("rematches-at-once", "starts a new matching as soon as it loses the link")
	togglesAfterLoss  = Faults.Add("toggles-after-link-loss", "makes one BCB toggle when it loses the link")
	ignoresStep       = Faults.Add("ignores-step-in-resetup", "with option B, restarts on its own timer whatever the pilot does meanwhile")
)

var (
	shortestPause    = Faults.Habit("shortest-matching-pause", "pauses for exactly TT_matching_rate after a failed matching")
	startsAt900      = Faults.Habit("starts-after-900-ms", "starts matching 900 ms after the plug-in")
	newAddress       = Faults.Habit("new-address", "takes a new MAC address for each matching")
	losesFirstAnswer = Faults.Habit("loses-first-answers", "misses the first confirmation of each kind, and repeats its parameter request with a new RunID")
	slowPilot        = Faults.Habit("slow-pilot-reading", "notices a change of the pilot after 40 ms")
)
