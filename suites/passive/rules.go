package passive

import (
	"fmt"
	"time"

	"github.com/slacjudge/slacjudge/judge"
)

// The rules, as `slacjudge rules` prints them and as `make generate` writes them into docs/rules.md.

// The order of messages, answers and repeats.
var (
	order = newRule("message_order", either, fixedLimit("none skipped or out of turn"),
		"Each side sends its messages of the matching in the prescribed order.").
		noting("A vehicle also fails if it matches with a charger that reported a failed validation or miscounted the toggles. " +
			"A missing message is inconc.")
	evOrder   = order.at("the vehicle's messages and their order", "A09-05 A09-25 A09-28 A09-37 A09-38")
	evseOrder = order.at("the charger's messages and their order", "A09-11 A09-44 A09-99")

	tpResponse = newRule("TP_match_response", either, upperLimit(func(l *limits) time.Duration { return l.response }),
		"A side answers each request in time.")
	ttResponse = newRule("TT_match_response", either, upperLimit(func(l *limits) time.Duration { return l.responseWait }),
		"A side answers a valid request, and does not repeat its own too soon.").
		noting("A side that the capture hears fails if it leaves the same request unanswered three times. " +
			"A charger need not be ready at once, so its silence to CM_SLAC_PARM.REQ is at most inconc. " +
			"A side also fails if it repeats a request before its peer has had TP_match_response to answer. " +
			"One early repeat of the first CM_SLAC_PARM.REQ is inconc, because a modem that is starting holds frames back.")
	retry = newRule("C_EV_match_retry", either, func(l *limits) string { return fmt.Sprintf("at most %d repeats", l.retries) },
		"A side does not repeat a message too often.").
		noting("Never repeating an unanswered request is inconc, because the capture may have lost the answer.")

	parmExchange     = newExchange(parmReq, parmCnf, "A09-11 A09-15", "A09-07 A09-08 A09-10")
	reportExchange   = newExchange(attenInd, attenRsp, "A09-37", "A09-46")
	validateExchange = newExchange(validateReq, validateCnf, "A09-75 A09-79", "A09-62")
	matchExchange    = newExchange(matchReq, matchCnf, "A09-97 A09-99", "A09-94")
	ampExchange      = newExchange(ampReq, ampCnf, "A09-110 A09-115", "A09-112")
	readyRepeats     = retry.at("repeats of CM_VALIDATE.CNF", "A09-82 A09-83")

	tpSequence = newRule("TP_match_sequence", judge.EV, func(l *limits) string { return after(l.sequence, "TT_match_response or the answer") },
		"The vehicle begins sounding soon after its wait for chargers is over.").
		noting("The time runs from its last CM_SLAC_PARM.REQ to the first start message, so it includes that wait. " +
			"The limit also holds between the two steps of validation.")
	startInTime  = tpSequence.at("from the last CM_SLAC_PARM.REQ to the first CM_START_ATTEN_CHAR.IND", "A09-25 A08-01")
	toggleInTime = tpSequence.at("from CM_VALIDATE.CNF to the request that starts the toggles", "A09-67 A09-68")
	startAwaited = newRule("TT_match_sequence", judge.EV, upperLimit(func(l *limits) time.Duration { return l.sequenceWait }),
		"The first start message follows each charger's CM_SLAC_PARM.CNF in time.").
		at("from CM_SLAC_PARM.CNF to the first CM_START_ATTEN_CHAR.IND", "A09-25 A09-39 A09-40")

	restartPause = newRule("TT_matching_rate", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.rate }),
		"The vehicle pauses between its last message of a failed attempt and its next request.").
		at("from the vehicle's last message of a failed matching to its next request", "A09-122 A09-123 A09-124 A09-125")
	restartPeriod = newRule("TT_matching_repetition", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.repetition }),
		"A vehicle that repeats a failed matching keeps on for long enough.").
		noting("This can fail only with pilot readings, and with PIXIT_EVCC_CMN_TTMatchingRepetitionConfig=true.").
		at("the time for which the vehicle kept repeating the matching", "A09-122 A09-123 A09-124 A09-125")
)

// Sounding.
var (
	startCount = newRule("C_EV_start_atten_char_inds", judge.EV, func(l *limits) string { return fmt.Sprintf("exactly %d", l.starts) },
		"The vehicle sends the right number of start messages (CM_START_ATTEN_CHAR.IND).").
		noting("A capture may lose frames, so sending too few fails only if there was no time for the others.").
		at("the number of CM_START_ATTEN_CHAR.IND", "A09-25")
	soundCount = newRule("C_EV_match_MNBC", judge.EV, func(l *limits) string { return fmt.Sprintf("exactly %d", l.sounds) },
		"The vehicle sends the right number of sounds (CM_MNBC_SOUND.IND).").
		noting("Sending too few fails only if there was no time for the others, or if the counter skips although every gap is the same.").
		at("the number of CM_MNBC_SOUND.IND", "A09-28")
	batchGap = newRule("TP_EV_batch_msg_interval", judge.EV, func(l *limits) string { return l.batch.String() },
		"The vehicle leaves a proper gap between any two start messages or sounds.").
		noting("A long gap is inconc if a lost frame may explain it, or if short gaps make up for it, as when a frame is held on its way.").
		at("the gap between two sounding messages", "A09-25 A09-28 A08-01")
	soundWindow = newRule("TT_EVSE_match_MNBC", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.window }),
		"A charger that misses sounds waits for them before it reports.").
		noting("The time runs from the first start message.").
		at("from the first CM_START_ATTEN_CHAR.IND to a report on fewer than all sounds", "A09-42 A09-43")
	reportInTime = newRule("TP_EVSE_avg_atten_calc", judge.EVSE, func(l *limits) string { return after(l.average, "TT_EVSE_match_MNBC") },
		"The charger reports the attenuation soon after the sounding window.").
		noting("The time runs from the first start message, so it includes the window.").
		at("from the first CM_START_ATTEN_CHAR.IND, through the sounding window, to CM_ATTEN_CHAR.IND", "A09-44 A09-45")
	reportAwaited = newRule("TT_EV_atten_results", judge.EVSE, upperLimit(func(l *limits) time.Duration { return l.results }),
		"The charger's report follows the first start message in time.").
		at("from the first CM_START_ATTEN_CHAR.IND to CM_ATTEN_CHAR.IND", "A09-30 A09-31 A09-32")

	tpSession = newRule("TP_EV_match_session", judge.EV, func(l *limits) string { return after(l.session, "TT_EV_atten_results or validation") },
		"The vehicle asks to validate or match soon after its wait for reports is over.").
		noting("The time runs from the first start message, so it includes that wait. The limit also holds after validation. " +
			"A vehicle that is late only because the report was late gets inconc.")
	choiceInTime  = tpSession.at("from the first CM_START_ATTEN_CHAR.IND, through the wait for reports, to the next request", "A09-34 A09-38")
	matchInTime   = tpSession.at("from the end of validation to CM_SLAC_MATCH.REQ", "A09-73 A09-74")
	choiceAwaited = newRule("TT_EVSE_match_session", judge.EV, upperLimit(func(l *limits) time.Duration { return l.sessionWait }),
		"The vehicle's request to validate or match follows its CM_ATTEN_CHAR.RSP in time.").at("from CM_ATTEN_CHAR.RSP to the next request", "A09-38 A09-96")
)

// Validation.
var (
	toggleWindow = newRule("TP_EV_vald_toggle", judge.EV, func(l *limits) string { return l.toggleWindow.String() },
		"The vehicle announces a toggle window of a proper length.").at("the toggle window that CM_VALIDATE.REQ announces", "A09-59 A09-60")
	toggleAnswer = newRule("TT_EVSE_vald_toggle", judge.EVSE, func(l *limits) string { return after(l.response, "the announced window") },
		"The charger reports its count when the toggle window ends.").
		noting("A count that comes more than 200 ms before the window ends fails too.").
		at("from the request that starts the toggles, through its window, to CM_VALIDATE.CNF", "A09-85 A09-86 A09-87")
	toggleState = newRule("TP_EV_vald_state_duration", judge.EV, func(l *limits) string { return l.toggleState.String() },
		"The vehicle holds each pilot state of a BCB toggle for the right time.").
		noting("The state B between two toggles may last twice as long.").
		at("the time in one state of a toggle", "A09-67 A09-68")
	toggleCount = newRule("C_EV_vald_nb_toggles", judge.EV, func(l *limits) string { return fmt.Sprintf("%d to %d", l.fewestToggles, l.mostToggles) },
		"The vehicle makes a proper number of toggles.").
		noting("No toggle at all is inconc, because the vehicle may be on another cable.").
		at("the number of BCB toggles", "A09-67 A09-68")
	wrongCharger = order.at("the choice of a charger after validation", "A09-73 A09-74")
)

// The link, and the session on it.
var (
	linkJoin = newRule("TT_match_join", either, upperLimit(func(l *limits) time.Duration { return l.join }),
		"The link comes up in time after CM_SLAC_MATCH.CNF.").
		noting("The link shows in a modem's report, an answer of the far modem, or V2G traffic from the far side; an SDP request gets 200 ms more. "+
			"These prove only that the link was up by then, so a late one is inconc. "+
			"A side fails if a modem still reports no link after the limit, although the other side has set the key. "+
			"If the vehicle begins again with no sign of a link, the rule is inconc and the attempt is not matched.").
		at("from CM_SLAC_MATCH.CNF to the first sign of the link", "A09-101 A09-105")
	keyMatches = newRule("key/mismatch", either, fixedLimit("the key of CM_SLAC_MATCH.CNF"), "Each side gives its modem the key of the match.").
			noting("The key that counts is the one set within 2 s after the match, or else a charger's last one before it. "+
			"Another key fails only if no link is seen.").
		at("the key in CM_SET_KEY.REQ against that in CM_SLAC_MATCH.CNF", "A09-99 A09-101 A09-105")
	foreignKey = newRule("key/foreign", judge.EV, fixedLimit("no foreign key"), "The vehicle takes no key from a CM_SLAC_MATCH.CNF that was sent to another vehicle.").
			at("the key that the vehicle gave its modem", "A09-95 A09-101")
	ampInTime = newRule("TP_amp_map_exchange", either, upperLimit(func(l *limits) time.Duration { return l.ampSend }),
		"A side that has an amplitude map sends it soon after its modem reports the link.").
		at("from the sender's own link report to CM_AMP_MAP.REQ", "A09-109 A09-111")
	ampAwaited = newRule("TT_amp_map_exchange", either, upperLimit(func(l *limits) time.Duration { return l.ampWait }),
		"An amplitude map comes soon after the receiver's modem reports the link.").
		at("from the receiver's link report to CM_AMP_MAP.REQ", "A09-106 A09-109 A09-111")
	linkReady = newRule("TP_link_ready_notification", judge.EV, lowerLimit(func(l *limits) time.Duration { return l.linkReady.Min }),
		"The vehicle leaves time for an amplitude map before it uses the link.").
		noting("The time runs from the last report of no link to the first SDP request.").
		at("from the last report of no link to the first SDP request", "A09-101 A09-106")
	firstSDP = newRule("V2G_SECC_CommunicationSetup", judge.EV,
		func(l *limits) string { return after(l.setup, "TT_match_join and TP_link_ready_notification") },
		"The vehicle sends its first SDP request in time.").
		noting("The time runs from CM_SLAC_MATCH.CNF, so it includes both waits. It fails only if a modem reported the link in time.").
		at("from CM_SLAC_MATCH.CNF to the first SDP request", "A09-101 M09-16")
	linkLeave = newRule("TP_match_leave", either, upperLimit(func(l *limits) time.Duration { return l.leave }),
		"The charger leaves the network on state A, and the vehicle on E or F.").
		noting("A side has left when a modem reports no link, or when it sets a new key and its own modem does not go on reporting the link.").
		at("from losing the pilot to leaving the network", "M09-19")

	pausePilot = newRule("pause/pilot", either, fixedLimit("state B"),
		"In a pause the charger keeps +12 V on, and the vehicle leaves state B only to toggle.").
		noting("A pause lasts from SessionStopRes to the wake-up. It is seen only in an ISO 15118-2 session without TLS.")
	pauseSupply = pausePilot.at("the charger's supply during the pause", "M07-20")
	pauseLoad   = pausePilot.at("the vehicle's state during the pause", "M07-19")
	pauseX1     = newRule("T_step_X1", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.stepX1 }),
		"In a pause the oscillator stays off for long enough.").at("the time with the oscillator off", "M07-33")
	linkResume = newRule("T_conn_resume", either, upperLimit(func(l *limits) time.Duration { return l.resume }),
		"The link is back soon after a wake-up.").
		noting("The link shows as for TT_match_join.").
		at("from the wake-up to the first sign of the link", "M07-21 M07-22 M07-23")
)

// The pilot.
var (
	pilotState = newRule("pilot/state", either, fixedLimit("B, C or D"),
		"The charger stops matching on state A, and the vehicle on E or F.").
		noting("Each has TT_match_response to notice the change.")
	evsePlugged = pilotState.at("the pilot state while the charger sends", "A09-03 A09-126")
	evPlugged   = pilotState.at("the pilot state while the vehicle sends", "A09-127")
	pilotDuty   = newRule("pilot/duty", judge.EVSE, fixedLimit("3 to 7 %, 8 to 97 % or steady"),
		"The charger keeps to a permitted duty cycle during the matching.").at("the pilot's duty cycle", "M06-04 M07-02")
	pilotFrequency = newRule("pilot/frequency", judge.EVSE, fixedLimit("980 to 1020 Hz"),
		"The oscillator runs at 1 kHz during the matching.").at("the pilot's frequency", "M06-04 M07-02")
	evInit = newRule("TP_EV_SLAC_init", judge.EV, upperLimit(func(l *limits) time.Duration { return l.evInit }),
		"The vehicle sends its first request soon after state B, or after the oscillator starts if that is later.").
		at("from a usable pilot to the first CM_SLAC_PARM.REQ", "M06-13 A09-05")
	ttInit = newRule("TT_EVSE_SLAC_init", judge.EVSE, func(l *limits) string { return l.evseInit.String() },
		"The charger waits neither too briefly nor too long for a first request.").
		noting("The wait begins with the oscillator. " +
			"It ends with a step through E or F and back to 5 %, or with a request that the charger answers, which may come at any time up to the upper limit.")
	evseGaveUp    = ttInit.at("the charger's wait for a request before it stepped through E or F", "M06-07 M06-11")
	evseListening = ttInit.at("from a usable pilot to the first request that the charger answered", "A09-12 A09-13")
	evseReady     = newRule("T_conn_max_comm", judge.EVSE, upperLimit(func(l *limits) time.Duration { return l.ready }),
		"The charger is ready for matching soon after plug-in.").
		noting("This fails only if the charger, while offering 5 %, ignored requests that came after the limit.").
		at("from plug-in to the first CM_SLAC_PARM.CNF", "M07-01 M07-02")
	stepLength = newRule("T_step_EF", judge.EVSE, lowerLimit(func(l *limits) time.Duration { return l.stepEF }),
		"A step through E or F that leads to a matching is long enough.").at("the time in state E or F", "M07-08")
	stepCount = newRule("C_sequ_retry", judge.EVSE, func(l *limits) string { return fmt.Sprintf("at most %d steps", l.stepRetries) },
		"While no vehicle asks, the charger does not step through E or F and back to 5 % too often.").at("the number of steps through E or F and back to 5 %", "M06-07 M06-09")
)

func upperLimit(of func(*limits) time.Duration) func(*limits) string {
	return func(l *limits) string { return atMost(of(l)).String() }
}

func lowerLimit(of func(*limits) time.Duration) func(*limits) string {
	return func(l *limits) string { return atLeast(of(l)).String() }
}

func after(d time.Duration, what string) string { return atMost(d).String() + " after " + what }
