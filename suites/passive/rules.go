package passive

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// The order of messages, answers and repeats.
var (
	order = newRule("message_order", either, fixedLimit("none skipped or out of turn"),
		"Each side sends its messages of the matching in the prescribed order.")
	evOrder   = order.at("the vehicle's messages and their order", "A09-05 A09-25 A09-28 A09-37 A09-38")
	evseOrder = order.at("the charger's messages and their order", "A09-11 A09-44 A09-99")

	tpResponse = newRule("TP_match_response", either, upperLimit(func(l *limits) time.Duration { return l.response }),
		"A request is answered in time.")
	ttResponse = newRule("TT_match_response", either, upperLimit(func(l *limits) time.Duration { return l.responseWait }),
		"A valid request is answered before its sender has used up its repeats, and is not repeated before the answer is due.")
	retry = newRule("C_EV_match_retry", either, func(l *limits) string { return fmt.Sprintf("at most %d repeats", l.retries) },
		"A message is not repeated too often.")

	parmExchange     = newExchange(parmReq, parmCnf, "A09-11 A09-15", "A09-07 A09-08 A09-10")
	reportExchange   = newExchange(attenInd, attenRsp, "A09-37", "A09-46")
	validateExchange = newExchange(validateReq, validateCnf, "A09-75 A09-79", "A09-62")
	matchExchange    = newExchange(matchReq, matchCnf, "A09-97 A09-99", "A09-94")
	ampExchange      = newExchange(ampReq, ampCnf, "A09-110 A09-115", "A09-112")
	readyRepeats     = retry.at("repeats of CM_VALIDATE.CNF", "A09-82 A09-83")

	tpSequence = newRule("TP_match_sequence", judge.EV, func(l *limits) string { return after(l.sequence, "TT_match_response or the answer") },
		"The vehicle goes on in time once its wait for answers is over.")
	startInTime  = tpSequence.at("from the last CM_SLAC_PARM.REQ to the first CM_START_ATTEN_CHAR.IND", "A09-25 A08-01")
	toggleInTime = tpSequence.at("from CM_VALIDATE.CNF to the request that starts the toggles", "A09-67 A09-68")
	startAwaited = newRule("TT_match_sequence", judge.EV, upperLimit(func(l *limits) time.Duration { return l.sequenceWait }),
		"Sounding begins while the charger still waits for it.").
		at("from CM_SLAC_PARM.CNF to the first CM_START_ATTEN_CHAR.IND", "A09-25 A09-39 A09-40")

	restartPause = newRule("TT_matching_rate", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.rate }),
		"The vehicle pauses before it repeats a failed matching.").
		at("from the vehicle's last message of a failed matching to its next request", "A09-122 A09-123 A09-124 A09-125")
	restartPeriod = newRule("TT_matching_repetition", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.repetition }),
		"A vehicle that is declared to repeat a failed matching keeps on for long enough.").
		at("the time for which the vehicle kept repeating the matching", "A09-122 A09-123 A09-124 A09-125")
)

// Sounding.
var (
	startCount = newRule("C_EV_start_atten_char_inds", judge.EV, func(l *limits) string { return fmt.Sprintf("exactly %d", l.starts) },
		"Sounding is announced the right number of times.").at("the number of CM_START_ATTEN_CHAR.IND", "A09-25")
	soundCount = newRule("C_EV_match_MNBC", judge.EV, func(l *limits) string { return fmt.Sprintf("exactly %d", l.sounds) },
		"The vehicle sends the right number of sounds.").at("the number of CM_MNBC_SOUND.IND", "A09-28")
	batchGap = newRule("TP_EV_batch_msg_interval", judge.EV, func(l *limits) string { return l.batch.String() },
		"Start messages and sounds are evenly spaced.").at("the gap between two sounding messages", "A09-25 A09-28 A08-01")
	soundWindow = newRule("TT_EVSE_match_MNBC", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.window }),
		"A charger that misses sounds waits out the window before it reports.").
		at("from the first CM_START_ATTEN_CHAR.IND to a report on fewer than all sounds", "A09-42 A09-43")
	reportInTime = newRule("TP_EVSE_avg_atten_calc", judge.EVSE, func(l *limits) string { return after(l.average, "TT_EVSE_match_MNBC") },
		"The charger reports soon after the sounding window.").
		at("from the first CM_START_ATTEN_CHAR.IND, through the sounding window, to CM_ATTEN_CHAR.IND", "A09-44 A09-45")
	reportAwaited = newRule("TT_EV_atten_results", judge.EVSE, upperLimit(func(l *limits) time.Duration { return l.results }),
		"The report comes while the vehicle still waits for it.").
		at("from the first CM_START_ATTEN_CHAR.IND to CM_ATTEN_CHAR.IND", "A09-30 A09-31 A09-32")

	tpSession = newRule("TP_EV_match_session", judge.EV, func(l *limits) string { return after(l.session, "TT_EV_atten_results or validation") },
		"The vehicle asks to validate or match in time.")
	choiceInTime  = tpSession.at("from the first CM_START_ATTEN_CHAR.IND, through the wait for reports, to the next request", "A09-34 A09-38")
	matchInTime   = tpSession.at("from the end of validation to CM_SLAC_MATCH.REQ", "A09-73 A09-74")
	choiceAwaited = newRule("TT_EVSE_match_session", judge.EV, upperLimit(func(l *limits) time.Duration { return l.sessionWait }),
		"That request comes while the charger still waits for it.").at("from CM_ATTEN_CHAR.RSP to the next request", "A09-38 A09-96")
)

// Validation.
var (
	toggleWindow = newRule("TP_EV_vald_toggle", judge.EV, func(l *limits) string { return l.toggleWindow.String() },
		"The vehicle announces a toggle window of a proper length.").at("the toggle window that CM_VALIDATE.REQ announces", "A09-59 A09-60")
	toggleAnswer = newRule("TT_EVSE_vald_toggle", judge.EVSE, func(l *limits) string { return after(l.response, "the announced window") },
		"The charger reports its count when the toggle window ends.").
		at("from the request that starts the toggles, through its window, to CM_VALIDATE.CNF", "A09-85 A09-86 A09-87")
	toggleState = newRule("TP_EV_vald_state_duration", judge.EV, func(l *limits) string { return l.toggleState.String() },
		"Each state of a BCB toggle is held for the right time.").at("the time in one state of a toggle", "A09-67 A09-68")
	toggleCount = newRule("C_EV_vald_nb_toggles", judge.EV, func(l *limits) string { return fmt.Sprintf("%d to %d", l.fewestToggles, l.mostToggles) },
		"The vehicle makes a proper number of toggles.").at("the number of BCB toggles", "A09-67 A09-68")
	wrongCharger = order.at("the choice of a charger after validation", "A09-73 A09-74")
)

// The link, and the session on it.
var (
	linkJoin = newRule("TT_match_join", either, upperLimit(func(l *limits) time.Duration { return l.join }),
		"The link comes up after the match, as a modem or the first SDP request shows.").
		at("from CM_SLAC_MATCH.CNF to the first sign of the link", "A09-101 A09-105")
	keyMatches = newRule("key/mismatch", either, fixedLimit("that of CM_SLAC_MATCH.CNF"), "Each side gives its modem the key of the match.").
			at("the key in CM_SET_KEY.REQ against that in CM_SLAC_MATCH.CNF", "A09-99 A09-101 A09-105")
	foreignKey = newRule("key/foreign", judge.EV, fixedLimit("none"), "The vehicle takes no key from a match of another vehicle.").
			at("the key that the vehicle gave its modem", "A09-95 A09-101")
	ampInTime = newRule("TP_amp_map_exchange", either, upperLimit(func(l *limits) time.Duration { return l.ampSend }),
		"A side that has an amplitude map sends it soon after its modem reports the link.").
		at("from the sender's own link report to CM_AMP_MAP.REQ", "A09-109 A09-111")
	ampAwaited = newRule("TT_amp_map_exchange", either, upperLimit(func(l *limits) time.Duration { return l.ampWait }),
		"The amplitude map comes while the other side still waits for it.").
		at("from the receiver's link report to CM_AMP_MAP.REQ", "A09-106 A09-109 A09-111")
	linkReady = newRule("TP_link_ready_notification", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.linkReady.Min }),
		"The vehicle leaves time for an amplitude map before it uses the link.").
		at("from the last report of no link to the first SDP request", "A09-101 A09-106")
	firstSDP = newRule("V2G_SECC_CommunicationSetup", judge.EV,
		func(l *limits) string { return after(l.setup, "TT_match_join and TP_link_ready_notification") },
		"The vehicle begins discovery in time after the match.").at("from CM_SLAC_MATCH.CNF to the first SDP request", "A09-101 M09-16")
	linkLeave = newRule("TP_match_leave", either, upperLimit(func(l *limits) time.Duration { return l.leave }),
		"The charger leaves the network on state A, and the vehicle on E or F.").
		at("from losing the pilot to leaving the network", "M09-19")

	pausePilot = newRule("pause/pilot", either, fixedLimit("state B"),
		"In a pause the charger keeps +12 V on and the vehicle stays in state B.")
	pauseSupply = pausePilot.at("the charger's supply during the pause", "M07-20")
	pauseLoad   = pausePilot.at("the vehicle's state during the pause", "M07-19")
	pauseX1     = newRule("T_step_X1", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.stepX1 }),
		"In a pause the oscillator stays off for long enough.").at("the time with the oscillator off", "M07-33")
	linkResume = newRule("T_conn_resume", either, upperLimit(func(l *limits) time.Duration { return l.resume }),
		"The link is back soon after a wake-up.").at("from the wake-up to the first sign of the link", "M07-21 M07-22 M07-23")
)

// The pilot.
var (
	pilotState = newRule("pilot/state", either, fixedLimit("B, C or D"),
		"The charger stops matching on state A, and the vehicle on E or F.")
	evsePlugged = pilotState.at("the pilot state while the charger sends", "A09-03 A09-126")
	evPlugged   = pilotState.at("the pilot state while the vehicle sends", "A09-127")
	pilotDuty   = newRule("pilot/duty", judge.EVSE, fixedLimit("3 to 7 %, 8 to 97 % or steady"),
		"The duty cycle during the matching has a meaning.").at("the pilot's duty cycle", "M06-04 M07-02")
	pilotFrequency = newRule("pilot/frequency", judge.EVSE, fixedLimit("980 to 1020 Hz"),
		"The oscillator runs at 1 kHz during the matching.").at("the pilot's frequency", "M06-04 M07-02")
	evInit = newRule("TP_EV_SLAC_init", judge.EV, upperLimit(func(l *limits) time.Duration { return l.evInit }),
		"The vehicle begins matching soon after state B, or after the oscillator starts.").
		at("from a usable pilot to the first CM_SLAC_PARM.REQ", "M06-13 A09-05")
	ttInit = newRule("TT_EVSE_SLAC_init", judge.EVSE, func(l *limits) string { return l.evseInit.String() },
		"The charger waits neither too briefly nor too long for a first request.")
	evseGaveUp    = ttInit.at("the charger's wait for a request before it stepped through E or F", "M06-07 M06-11")
	evseListening = ttInit.at("from a usable pilot to the first request that the charger answered", "A09-12 A09-13")
	evseReady     = newRule("T_conn_max_comm", judge.EVSE, upperLimit(func(l *limits) time.Duration { return l.ready }),
		"The charger is ready for matching soon after plug-in.").at("from plug-in to the first CM_SLAC_PARM.CNF", "M07-01 M07-02")
	stepLength = newRule("T_step_EF", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.stepEF }),
		"A step through E or F that leads to a matching is long enough.").at("the time in state E or F", "M07-08")
	stepCount = newRule("C_sequ_retry", judge.EVSE, func(l *limits) string { return fmt.Sprintf("at most %d steps", l.stepRetries) },
		"The charger does not return to 5 % too often while no vehicle asks.").at("the number of steps through E or F and back to 5 %", "M06-07 M06-09")
)

func upperLimit(of func(*limits) time.Duration) func(*limits) string {
	return func(l *limits) string { return atMost(of(l)).String() }
}

func lowerLimit(of func(*limits) time.Duration) func(*limits) string {
	return func(l *limits) string { return atLeast(of(l)).String() }
}

func after(d time.Duration, what string) string { return atMost(d).String() + " after " + what }
