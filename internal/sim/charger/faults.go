package charger

import (
	"github.com/slacjudge/slacjudge/internal/sim/device"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// Faults lists the ways in which the charger can be made to deviate.
var Faults = messageFaults()

func messageFaults() (c device.Catalogue) {
	c.Sends(mme.SlacParmCnf, "msound_target", "num_sounds", "time_out", "resp_type", "forwarding_sta", "application_type", "security_type", "run_id")
	c.Sends(mme.AttenCharInd, "application_type", "security_type", "source_address", "run_id", "source_id", "resp_id", "num_groups")
	c.Sends(mme.SlacMatchCnf, "application_type", "security_type", "mvf_length", "pev_id", "pev_mac", "evse_id", "evse_mac", "run_id", "nid", "nmk")
	c.Sends(mme.ValidateCnf, "signal_type", "toggle_num", "result")
	c.Checks(mme.SlacParmReq, "application_type", "security_type")
	c.Checks(mme.StartAttenCharInd, "application_type", "security_type", "num_sounds", "time_out", "resp_type", "run_id")
	c.Checks(mme.AttenCharRsp, "application_type", "security_type", "source_address", "run_id", "source_id", "resp_id", "result")
	c.Checks(mme.ValidateReq, "signal_type", "result")
	c.Checks(mme.SlacMatchReq, "application_type", "security_type", "mvf_length", "pev_id", "pev_mac", "evse_id", "evse_mac", "run_id")
	c.AmpMap()
	return c
}

var (
	onlyStateB    = Faults.Add("only-state-b", "takes only state B for a plug-in, not C or D")
	noInitTimeout = Faults.Add("no-init-timeout", "waits for a first request without end")
	earlyInit     = Faults.Add("early-init-timeout", "gives up on a first request after 10 s")
	ignoresUnplug = Faults.Add("ignores-unplug", "carries on when the pilot returns to state A")
	slowWakeUp    = Faults.Add("slow-wake-up", "takes 9 s to wake from sleep when a vehicle is plugged in")
	shortStepEF   = Faults.Add("short-step-ef", "stays in state E or F for only 2 s")
	skipsStepEF   = Faults.Add("skips-step-ef", "changes its duty cycle without the step through state E or F")
	endlessStepEF = Faults.Add("too-many-restarts", "repeats the step through state E or F without end")
	ignoresEIM    = Faults.Add("ignores-eim", "never offers nominal duty after authorisation")
	wrongDuty     = Faults.Add("wrong-duty", "asks for digital communication with 9 % duty")
	offFrequency  = Faults.Add("off-frequency", "runs its oscillator at 1050 Hz")
	longStepEF    = Faults.Add("long-step-ef", "stays in state E or F for 20 s")
	skipsX1       = Faults.Add("skips-x1", "does not stop its oscillator on the way to nominal duty, or to state F after losing the link")
	slowNominal   = Faults.Add("slow-nominal", "takes 4.5 s to act on an authorisation")
	resetsOnEIM   = Faults.Add("resets-on-eim", "goes through state F on authorisation even when matching has begun")

	briefNominal    = Faults.Add("brief-nominal", "runs its oscillator at nominal duty for only 100 ms")
	stopsWhenLinked = Faults.Add("stops-oscillator-when-linked", "stops its oscillator as soon as it has a link")
	restartsInDC    = Faults.Add("restarts-in-dc", "restarts through state F four times when no request comes, whatever its charging mode")
	longRest        = Faults.Add("needs-long-rest", "takes no matching for 18 s after a vehicle is unplugged")
	deafAndLax      = Faults.Add("deaf-then-lax", "hears nothing for 2 s after a plug-in, and then accepts an invalid CM_SLAC_PARM.REQ")
	deafAndBlind    = Faults.Add("deaf-and-ignores-unplug", "hears nothing for 2 s after a plug-in, and carries on when the pilot returns to state A")

	badSecondAnswer        = Faults.Add("bad-second-parm-cnf", "follows each CM_SLAC_PARM.CNF with one that has a wrong num_sounds")
	repeatsAnswer          = Faults.Add("stray-parm-cnf", "sends CM_SLAC_PARM.CNF again when its report has been acknowledged")
	unaskedAnswer          = Faults.Add("unasked-parm-cnf", "sends CM_SLAC_PARM.CNF 5 s after a plug-in, although nobody asked")
	countsTwice            = Faults.Add("stray-validate-cnf", "sends its count of the toggles a second time, 300 ms later")
	shortSequence          = Faults.Add("short-sequence-timeout", "waits only 250 ms for sounding to start")
	oneVehicle             = Faults.Add("one-vehicle", "matches with one vehicle at a time")
	reportsNoSounds        = Faults.Add("reports-no-sounds", "reports that it measured no sound")
	patientAfterCount      = Faults.Add("long-wait-after-validation", "waits 10 s for CM_SLAC_MATCH.REQ after a validation, not 400 ms")
	ignoresFirstValidation = Faults.Add("ignores-first-validate-req", "answers CM_VALIDATE.REQ only when it is repeated")
	earlyCount             = Faults.Add("early-toggle-count", "reports its count at once, before any toggle")
	noRestart              = Faults.Add("no-restart", "ignores a vehicle that starts its matching anew")
	fourVehicles           = Faults.Add("four-vehicles", "matches with at most four vehicles at once")
	noSequenceTimeout      = Faults.Add("no-sequence-timeout", "waits for sounding to start without end")
	needsAllSounds         = Faults.Add("needs-all-sounds", "reports no attenuation unless it heard every sound")
	cannedAttenuation      = Faults.Add("canned-attenuation", "reports 20 dB whatever it measured")
	noReportRetry          = Faults.Add("no-retry-atten-char-ind", "never repeats CM_ATTEN_CHAR.IND")
	extraReportRetry       = Faults.Add("too-many-atten-char-ind", "repeats CM_ATTEN_CHAR.IND three times")
	neverGivesUp           = Faults.Add("never-gives-up", "carries on with a matching after its last repeat went unanswered")
	noSessionTimeout       = Faults.Add("no-session-timeout", "waits for CM_SLAC_MATCH.REQ without end")
	matchOnce              = Faults.Add("match-cnf-once", "ignores a repeated CM_SLAC_MATCH.REQ")

	misstatesValidation = Faults.Add("misstates-validation", "offers validation if declared unable, and refuses it if declared able")
	alwaysValidates     = Faults.Add("always-validates", "never says that validation is not required")
	insistsOnValidation = Faults.Add("insists-on-validation", "does not let a vehicle skip the toggles")
	neverReady          = Faults.Add("never-ready", "is never ready to validate")
	validateOnce        = Faults.Add("validate-cnf-once", "ignores a repeat of the first CM_VALIDATE.REQ")
	validatesTwo        = Faults.Add("validates-two", "offers validation to a second vehicle while the first is toggling")
	noValidateRetry     = Faults.Add("no-retry-validate-cnf", "never repeats the first CM_VALIDATE.CNF")
	extraValidateRetry  = Faults.Add("too-many-validate-cnf", "repeats the first CM_VALIDATE.CNF three times")
	wrongToggleCount    = Faults.Add("wrong-toggle-count", "counts both edges of each toggle")
	failsValidation     = Faults.Add("fails-validation", "reports failure after counting the toggles")
	longToggleWindow    = Faults.Add("long-toggle-window", "counts toggles for 1 s longer than the vehicle announced")

	slowJoin        = Faults.Add("slow-join", "gives its modem the key only 12 s after CM_SLAC_MATCH.REQ")
	answersMatched  = Faults.Add("answers-when-matched", "answers CM_SLAC_PARM.REQ while it has a link")
	neverLeaves     = Faults.Add("never-leaves", "never leaves the logical network")
	slowLeave       = Faults.Add("slow-leave", "takes 1.2 s to leave the logical network")
	keepsKey        = Faults.Add("keeps-key", "leaves the logical network, but comes back with the same key")
	ignoresLinkLoss = Faults.Add("ignores-link-loss", "does not notice that the link is lost")
	otherLossOption = Faults.Add("other-loss-option", "after losing the link, keeps the pilot where it should reset it, and the reverse")
)

// What a conforming charger may do, and the reference charger does not.
var (
	resetsAfterFailure = Faults.Habit("resets-after-failure", "steps through state F when a matching has failed")
	steadyAroundStep   = Faults.Habit("steady-around-step", "stops its oscillator for 1 s before state F, and starts it 3 s after")
	deafAtFirst        = Faults.Habit("slow-to-listen", "hears nothing for 2 s after a plug-in")
	wakesAtDeadline    = Faults.Habit("wakes-at-deadline", "takes 7.95 s to wake from sleep")
	pollsPilot         = Faults.Habit("polls-pilot", "learns of a change of the pilot 50 ms after it, and waits the full 50 s for a first request")
	pollsLinkSlowly    = Faults.Habit("polls-link-slowly", "asks its modem about a new link every 800 ms, and about a standing one every 7 s")
	losesLink          = Faults.Habit("poor-line", "loses its link 2 s after it came up")
	longPause          = Faults.Habit("long-pause-to-nominal", "takes 1 s to act on an authorisation, and then stops its oscillator for 3.9 s")
	newestFirst        = Faults.Habit("reports-newest-first", "has one report under way at a time, and sends the newest first")
)
