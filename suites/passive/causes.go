package passive

import (
	"fmt"
	"strings"

	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/wire/mme"
	"github.com/slacjudge/slacjudge/wire/pilot"
)

// The wording of each cause. A cause is the name of the rule after which the peer went no further, or else one
// of these keys, which are stable:
//
//	no_request          the vehicle never asked
//	no_answer           its requests went unanswered
//	no_sounding         it did not sound after the answer
//	no_profile          the charger's modem measured no sound, probably because of its role or model
//	no_report           the attenuation report is missing
//	no_acknowledgement  the vehicle's answer to the report is missing
//	attenuation         the vehicle acknowledged the reports and asked for no match; the lowest was above notFound
//	no_choice           the same, though the lowest was not
//	validation          validation was not answered, or did not succeed
//	no_key              the request to match was not answered
//	key_mismatch        no link followed the match, and a side set another key
//	no_link             no link followed the match, and the capture does not show why
//	pilot_lost          the pilot left B, C and D

const (
	adviceVehicleLog = "Check the vehicle's log for why it stopped."
	adviceOneSide    = "Check that the capture holds both directions. If it does, this is crosstalk from another cable."
	adviceProfile    = "Check the role of the charger's modem (it must be set up as EVSE), and that its model and firmware support SLAC."
	adviceCoupling   = "the coupling to the pilot"
)

func brokenRule(f *judge.Finding, c *check) failure {
	advice := "Check why the " + sideName(f.Side) + " breaks " + f.Rule + "; its peer need not put up with that."
	if c.field {
		advice = "Check how the " + sideName(f.Side) + " fills in " + c.what + "; its peer is right to ignore the message."
	}
	why := fmt.Sprintf("the %s broke %s, and the %s went no further", sideName(f.Side), f.Rule, sideName(other(f.Side)))
	if f.Expected != "" {
		why = fmt.Sprintf("the %s got %s wrong (%s, not %s), and the %s went no further", sideName(f.Side), c.what, f.Observed, f.Expected, sideName(other(f.Side)))
	}
	return failure{f.Rule, f.Side, why, advice}
}

func (ac *attemptChecker) pilotLost() failure {
	f := failure{cause: "pilot_lost", why: "the pilot was interrupted", advice: "Check the plug and the cable."}
	switch loss := ac.pilot.own(ac.attempt).lossAfter(ac.frames[0].clock); {
	case loss == nil:
	case loss.State == pilot.A:
		f.why = "the pilot went to state A, as when the plug is pulled"
	default:
		f.side, f.why, f.advice = judge.EVSE, "the pilot was in state "+string(loss.State), "Check why the charger took the pilot away."
	}
	return f
}

// noAnswer leaves the wording of the silence to the connection, which counts the requests.
func (ac *attemptChecker) noAnswer() failure {
	f := failure{cause: "no_answer"}
	switch {
	case ac.keysWhileAsked > 0:
		f.side, f.why = judge.EVSE, "the charger was running and set a key meanwhile"
		f.advice = "Check why the charger's software is not ready for matching."
	case ac.capturedAt == judge.EVSE:
		f.side, f.why = judge.EVSE, "the charger's own end heard the vehicle"
		f.advice = "Check that the charger had seen the plug and begun matching. If it had no vehicle, this is crosstalk."
	default:
		f.advice = "Check that the charger is ready (state B, 5 %), the roles of both modems, and " + adviceCoupling + "."
	}
	return f
}

// slowStart explains the requests that an attempt which worked needed before the first answer.
func (ac *attemptChecker) slowStart() failure {
	requests := ac.requestsUntilAnswer()
	if len(requests) <= usualSends {
		return failure{}
	}
	f := ac.noAnswer()
	f.why = fmt.Sprintf("the charger left %d requests unanswered", len(requests)-1) + prefixed(" in ", rough(&requests[0].mark, &requests[len(requests)-1].mark))
	if ac.keysWhileAsked > 0 {
		f.why += ", though it was running: it set a key " + times(ac.keysWhileAsked)
	} else if f.side == judge.EVSE {
		f.advice = "Check how soon after the plug-in the charger is ready for matching."
	}
	return f
}

func (ac *attemptChecker) noSounding() failure {
	f := failure{"no_sounding", judge.EV, "the charger answered, but the vehicle never began sounding", adviceVehicleLog}
	if ac.latest[parmReq] > ac.first[parmCnf] {
		f.why = fmt.Sprintf("the charger answered %d of %d requests, but the vehicle kept asking as if it had heard nothing", ac.count[parmCnf], ac.count[parmReq])
		f.advice = "Check that the charger's frames reach the vehicle (the roles of both modems, and " + adviceCoupling + "), and that it answers each repeat."
		if ac.capturedAt != judge.EV { // the answer may never have arrived
			f.side = ""
		}
	}
	return f
}

// missingProfiles words what the charger's modem gave instead of its measurements.
func (ac *attemptChecker) missingProfiles() string {
	text := fmt.Sprintf("the charger got 0 CM_ATTEN_PROFILE.IND from its modem for %s", counted(ac.count[sound], "sound"))
	switch {
	case ac.emptyProfiles > 0:
		return fmt.Sprintf("the charger got only empty CM_ATTEN_PROFILE.IND from its modem, 0 measurements for %s", counted(ac.count[sound], "sound"))
	case ac.vendorProfiles > 0:
		return text + ", only the vendor message 0xA14E"
	}
	return text
}

func (ac *attemptChecker) noProfile() failure {
	return failure{"no_profile", judge.EVSE, ac.missingProfiles() + ", so it probably had no attenuation to report", adviceProfile}
}

func (ac *attemptChecker) noReport() failure {
	f := failure{"no_report", judge.EVSE, "the charger sent no CM_ATTEN_CHAR.IND after " + counted(ac.count[sound], "sound"), adviceProfile}
	if ac.profiles > 0 {
		f.why += ", though its modem measured " + fmt.Sprint(min(ac.profiles, ac.count[sound]))
		f.advice = "Check the charger's software: it had the measurements."
	}
	return f
}

func (ac *attemptChecker) noAcknowledgement() failure {
	f := failure{"no_acknowledgement", judge.EV, "the vehicle did not acknowledge the charger's report", "Check that the report reaches the vehicle, and the vehicle's log."}
	if ac.count[attenInd] == 1 && ac.neverRepeated(ac.lastOf(attenInd)) {
		f.why += ", and the charger never repeated it"
		f.advice = "Check that the report reaches the vehicle, and make the charger repeat it after 200 ms."
	}
	return f
}

func tooWeak(lowest *judge.Charger) failure {
	return failure{"attenuation", "",
		fmt.Sprintf("the vehicle acknowledged a report of %g dB and never asked to match, probably because it found the signal too weak", *lowest.Attenuation),
		"Check the attenuation: " + adviceCoupling + ", the cable, the charger's calibration, and the vehicle's threshold."}
}

func (ac *attemptChecker) failedValidation() failure {
	f := failure{"validation", judge.EVSE, "the charger did not answer the request to validate",
		"Check that the charger supports validation, and that it sees the toggles on the pilot."}
	if cnf := ac.last(); cnf.kind == validateCnf {
		f.side = ""
		f.why = fmt.Sprintf("the vehicle went no further when the charger answered its validation with result %d and %s",
			mme.Result.Of(cnf.Frame), counted(mme.ToggleNum.Of(cnf.Frame), "toggle"))
	}
	return f
}

func (ac *attemptChecker) noKey() failure {
	return failure{"no_key", judge.EVSE, "the vehicle asked " + times(ac.count[matchReq]) + " to match, and the charger never answered",
		"Check the charger's log: it may have timed out, or have no key to give."}
}

func (ac *attemptChecker) noLink() failure {
	cnf := ac.lastOf(matchCnf)
	for _, flag := range ac.flagged {
		if f := &ac.findings[flag.index]; flag.check == keyMatches && strings.Contains(f.Message, "keys differ") {
			return failure{"key_mismatch", f.Side, "the key that the " + sideName(f.Side) + " gave its modem differs from the one in CM_SLAC_MATCH.CNF",
				"Check that the " + sideName(f.Side) + " uses one key for CM_SET_KEY.REQ and CM_SLAC_MATCH.CNF."}
		}
	}
	f := failure{cause: "no_link", why: "the charger sent its key, but no link followed"}
	if ac.restart.seen() {
		f.why += ", and the vehicle began again" + prefixed(" after ", rough(&cnf.mark, &ac.restart))
	}
	f.advice = "Check that both hosts give their modems that key, that the charger's modem is the coordinator, and " + adviceCoupling + "."
	side, sure := ac.sideWithoutKey()
	if sure {
		f.advice = fmt.Sprintf("The %s's modem had the key: check that the %s sets it too, that the charger's modem is the coordinator, and %s.",
			sideName(other(side)), sideName(side), adviceCoupling)
	}
	for _, flag := range ac.flagged {
		if found := &ac.findings[flag.index]; flag.check == linkJoin && found.Verdict == judge.Fail {
			f.side = found.Side
		}
	}
	return f
}

// whyNoSign says why a match that nothing speaks against shows no link.
func (ac *attemptChecker) whyNoSign() string {
	cnf := ac.lastOf(matchCnf)
	switch {
	case ac.link.sdp.seen():
		return "The vehicle's SDP request got no answer: check the key in both modems, and the charger's SDP server."
	case ac.lastFrom(judge.EV) == nil:
		return "Only the charger is heard: capture both directions to see the link."
	case !ac.exceeds(&cnf.mark, &ac.end, ac.limits.join):
		return "To see the link, record for longer, and IPv6 too."
	case ac.recording.traffic == 0:
		return "If the capture was not filtered to HomePlug frames, the link never came up: check the key in both modems, and " + adviceCoupling + "."
	}
	return "If the link never came up, check the key in both modems, and " + adviceCoupling + "."
}

func (ac *attemptChecker) otherCable() failure {
	switch {
	case ac.capturedAt == judge.EV:
		return failure{why: "it is not the vehicle at which the capture was taken"}
	case ac.reached == parmReq:
		return failure{why: "nobody answered it here, and it was last heard with another charger"}
	}
	return failure{why: "it talked with another charger than the one at which the capture was taken"}
}

func (ac *attemptChecker) strayMessages() failure {
	first := &ac.frames[0]
	if ac.foreignKey.seen() {
		return failure{foreignKey.name, judge.EV,
			fmt.Sprintf("vehicle %s took the key that charger %s sent to another vehicle, %s, and so left its own network", ac.ev, first.Src, mme.PEVMAC.Of(first.Frame)),
			"Check that the vehicle tests the address and RunID of CM_SLAC_MATCH.CNF, and ignores it when it is not matching."}
	}
	return failure{fieldChecks[first.kind][0].name, judge.EVSE,
		fmt.Sprintf("charger %s sent %s to no vehicle, %s, outside any matching", first.Src, first.kind, times(ac.count[first.kind])),
		"Check why the charger sends it at all, and not to one station."}
}

func counted(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "y"):
		noun = strings.TrimSuffix(noun, "y") + "ies"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func times(n int) string {
	switch n {
	case 1:
		return "once"
	case 2:
		return "twice"
	}
	return counted(n, "time")
}

// prefixed puts a prefix before a text, unless that is empty.
func prefixed(prefix, text string) string {
	if text == "" {
		return ""
	}
	return prefix + text
}

func lowerFirst(text string) string { return strings.ToLower(text[:1]) + text[1:] }
func upperFirst(text string) string { return strings.ToUpper(text[:1]) + text[1:] }
