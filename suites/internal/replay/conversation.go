package replay

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slacjudge/slacjudge/bus/event"
	"github.com/slacjudge/slacjudge/judge"
	"github.com/slacjudge/slacjudge/suites/profile"
	"github.com/slacjudge/slacjudge/wire/mme"
)

// conversation is what a bench's capture shows of a replay.
type conversation struct {
	played, device judge.Side
	all            messages // of SLAC
	sent           messages // by the played side

	// The times at which the tester's modem last confirmed a key, reported no link and reported one; 0 if it never did.
	keyed, unlinked, linked int64
	// pilotLeft is when the pilot was last read as out of B, C and D, and 0 while it is in.
	pilotLeft int64
	hasPilot  bool
}

func newConversation(captured []judge.Observation, played judge.Side) conversation {
	c := conversation{played: played, device: judge.EV}
	if played == judge.EV {
		c.device = judge.EVSE
	}
	for _, o := range captured {
		if o.Pilot != nil {
			c.hasPilot = true
			if !o.Pilot.State.Connected() {
				c.pilotLeft = o.At.Time
			}
		}
		msg, err := mme.Parse(o.Frame.Data)
		if err != nil {
			continue
		}
		m := message{msg, o.At.Time, o.Frame.Number}
		switch up, isReport := msg.Linked(); {
		case isReport && up:
			c.linked = m.at
		case isReport:
			c.unlinked = m.at
		case msg.Type == mme.SetKeyCnf:
			c.keyed = m.at
		case judge.Sender(msg.Type) == played && o.Frame.Direction == event.Out:
			c.all, c.sent = append(c.all, m), append(c.sent, m)
		case judge.Sender(msg.Type) == c.device:
			c.all = append(c.all, m)
		}
	}
	return c
}

// duty is something that the device must do after a message of the played side.
type duty struct {
	after, due   mme.Type
	rule         string
	requirements string
}

var duties = []duty{
	{mme.SlacParmReq, mme.SlacParmCnf, "TT_match_response", "V2G3-A09-11 V2G3-A09-15"},
	{mme.StartAttenCharInd, mme.AttenCharInd, "TT_EV_atten_results", "V2G3-A09-44 V2G3-A09-45"},
	{mme.SlacMatchReq, mme.SlacMatchCnf, "TT_match_response", "V2G3-A09-97 V2G3-A09-99"},
	{mme.SlacParmCnf, mme.StartAttenCharInd, "TT_match_sequence", "V2G3-A09-25"},
	{mme.AttenCharInd, mme.AttenCharRsp, "TT_match_response", "V2G3-A09-37"},
}

func (c conversation) matched() bool { return c.linked != 0 && len(c.all.only(mme.SlacMatchCnf)) > 0 }

// isAboutWakingUp reports whether a finding doubts a charger only for the requests before its first answer. It need not be ready at once.
func (c conversation) isAboutWakingUp(f judge.Finding) bool {
	answers := c.all.only(mme.SlacParmCnf)
	if f.Verdict != judge.Inconc || len(answers) == 0 || len(f.Frames) == 0 {
		return false
	}
	early := c.sent.only(mme.SlacParmReq).before(answers[0].at)
	return !slices.ContainsFunc(f.Frames, func(n int) bool { return !slices.ContainsFunc(early, func(m message) bool { return m.number == n }) })
}

// lateAnswers fails a device whose answer came only after the request had been repeated. The passive rules cannot tell that
// from a first request that it missed; but it missed none if it answers each.
func (c conversation) lateAnswers(o *judge.Outcome, p profile.Profile) {
	const rule = "TP_match_response"
	for _, d := range duties {
		requests, answers := c.sent.only(d.after), c.all.only(d.due)
		if d.rule != "TT_match_response" || len(requests) < 2 || len(answers) != len(requests) || answers[0].at < requests[1].at {
			continue
		}
		took, limit := judge.Interval{Measured: answers[0].since(requests[0])}, judge.Limit{Max: p.Duration(rule + ".max")}
		if limit.Judge(took) == judge.Fail {
			o.Findings = append(o.Findings, judge.Finding{
				Rule: rule, Verdict: judge.Fail, Side: c.device, Requirements: strings.Fields(d.requirements), Frames: []int{requests[0].number, answers[0].number},
				Message: fmt.Sprintf("from %s to %s: %s, expected %s", d.after, d.due, took, limit), Time: requests[0].at, Timing: judge.NewTiming(&took, limit),
			})
		}
	}
}

// explainEnd says why a replay did not match. The passive rules leave a silence open, since a capture may lose frames and
// cannot show who waited for whom. Here that is known, so their doubts give way to one finding, or to none.
func (c conversation) explainEnd(o *judge.Outcome, excuse string, plugged int64, p profile.Profile) {
	f, silent := c.silence(plugged, p)
	var why string
	switch {
	case excuse != "" && f.Side != judge.Tester:
		why = "the device was free to stop, since " + excuse
	case silent:
	case c.device == judge.EVSE || !c.awaitsChoice():
		why = c.playedName() + " gives up here as it did in the capture"
	case c.reported() > foundBelow:
		why = fmt.Sprintf("the device was free not to choose the recorded charger, which reports %.0f dB", c.reported())
	default:
		last := c.sent.only(mme.AttenCharInd).last()
		f = judge.Finding{Rule: "TP_EV_match_session", Verdict: judge.Inconc, Side: c.device, Requirements: []string{"V2G3-A09-38"}, Frames: []int{last.number}, Time: last.at,
			Message: fmt.Sprintf("no CM_SLAC_MATCH.REQ follows a report of %.0f dB; the vehicle may find that too much", c.reported())}
	}
	o.Findings = slices.DeleteFunc(o.Findings, func(g judge.Finding) bool {
		_, measured := g.Interval()
		return g.Verdict == judge.Inconc && !measured && !strings.Contains(g.Rule, "/") && !strings.HasPrefix(g.Rule, "TP_")
	})
	switch {
	case why == "" && !slices.ContainsFunc(o.Findings, func(g judge.Finding) bool { return g.Rule == f.Rule && g.Verdict == judge.Fail }):
		o.Findings = append(o.Findings, f)
	case why != "" && judge.Worst(o.Findings) != judge.Fail:
		o.Assumptions = append(o.Assumptions, why)
	}
}

// foundBelow is the reported attenuation, in dB, below which a vehicle should take a charger for its own: the standard's
// 10 dB, and the 25 dB by which a vehicle transmits below the level that reports refer to.
const foundBelow = 35

// awaitsChoice reports whether the played charger has given its report, and was never asked for the key.
func (c conversation) awaitsChoice() bool {
	return len(c.sent.only(mme.AttenCharInd)) > 0 && len(c.all.only(mme.SlacMatchReq)) == 0
}

// reported is the mean attenuation in the played charger's report.
func (c conversation) reported() (mean float64) {
	groups := mme.Attenuation.Of(c.sent.only(mme.AttenCharInd).last().Frame)
	for _, dB := range groups {
		mean += float64(dB) / float64(len(groups))
	}
	return mean
}

// silence returns the finding on a device that left its last step undone. The player has waited out each limit.
func (c conversation) silence(plugged int64, p profile.Profile) (judge.Finding, bool) {
	finding := func(rule, requirements string, anchor messages, text string) (judge.Finding, bool) {
		limit := judge.Limit{Max: p.Duration(rule + ".max")}
		f := judge.Finding{Rule: rule, Verdict: judge.Fail, Side: c.device, Requirements: strings.Fields(requirements), Frames: []int{},
			Message: fmt.Sprintf("%s within %s", text, judge.Span(limit.Max)), Time: plugged, Timing: judge.NewTiming(nil, limit)}
		for _, m := range anchor {
			f.Frames, f.Time = append(f.Frames, m.number), anchor[0].at
		}
		switch {
		case len(anchor) == 0 && (!c.hasPilot || c.pilotLeft > plugged):
			f.Verdict, f.Message = judge.Inconc, f.Message+", but nothing shows that the vehicle saw the plug"
		case len(anchor) > 0 && c.pilotLeft > anchor[0].at:
			f.Verdict, f.Message = judge.Inconc, f.Message+", but the pilot was away meanwhile"
		}
		return f, true
	}
	keys := c.all.only(mme.SlacMatchCnf)
	switch {
	case len(c.all) == 0:
		return finding("TP_EV_SLAC_init", "V2G3-M06-13 V2G3-A09-05", nil, "no CM_SLAC_PARM.REQ came after the plug-in")
	case len(keys) > 0 && c.unlinked > keys[0].at && c.keyed != 0:
		f, _ := finding("TT_match_join", "V2G3-A09-101 V2G3-A09-105", keys[:1], "the tester's modem had the key, but no link came")
		return f, true
	case len(keys) > 0 && keys[0].Missing() == 0 && slices.ContainsFunc(keys, c.parties(keys.last()).valid):
		const text = "the tester's modem did not confirm its key, or did not report on its link"
		return judge.Finding{Rule: "modem", Verdict: judge.Inconc, Side: judge.Tester, Requirements: []string{}, Frames: []int{}, Message: text, Time: keys[0].at}, true
	}
	d, asked, ok := c.lastDuty()
	if !ok || len(c.all.only(d.due).after(asked[0].at-1)) > 0 {
		return judge.Finding{}, false
	}
	return finding(d.rule, d.requirements, asked, fmt.Sprintf("%s was not followed by %s", d.after, d.due))
}

// lastDuty returns the last duty that the played side has put on the device, and the messages in a row that did so.
func (c conversation) lastDuty() (d duty, asked messages, ok bool) {
	for _, m := range c.sent {
		i := slices.IndexFunc(duties, func(d duty) bool { return d.after == m.Type })
		if i < 0 {
			continue
		}
		if duties[i] != d {
			asked = nil
		}
		d, asked = duties[i], append(asked, m)
	}
	return d, asked, len(asked) > 0
}

// parties returns those of the matching that a message belongs to.
func (c conversation) parties(m message) (p parties) {
	for _, earlier := range c.all.before(m.at) {
		switch earlier.Type {
		case mme.SlacParmReq:
			p.ev, p.run = earlier.Src, mme.RunID.Of(earlier.Frame)
		case mme.SlacParmCnf:
			p.evse = earlier.Src
		}
	}
	return p
}

func (c conversation) playedName() string {
	if c.played == judge.EV {
		return "the recorded vehicle"
	}
	return "the recorded charger"
}

// excuse says what the played side did that frees the device from going on, or returns "". own are the findings on that side.
func (c conversation) excuse(own []judge.Finding) string {
	who := c.playedName()
	for _, m := range c.sent {
		valid := func(m message) bool { return c.parties(m).valid(m) }
		if m.Type != mme.MnbcSoundInd && !slices.ContainsFunc(c.sent.only(m.Type), valid) {
			return fmt.Sprintf("%s's %s is invalid", who, m.Type)
		}
	}
	sent := func(t mme.Type) bool { return len(c.sent.only(t)) > 0 }
	switch {
	case sent(mme.StartAttenCharInd) && !sent(mme.MnbcSoundInd):
		return who + " sends no sound"
	case sent(mme.SlacMatchReq) && !sent(mme.AttenCharRsp):
		return who + " does not acknowledge the report"
	}
	for _, f := range own {
		i, measured := f.Interval()
		limit, _ := f.Limit()
		if measured && limit.Max > 0 && i.Measured > limit.Max && strings.HasPrefix(f.Rule, "TT_") && f.Rule != "TT_match_join" {
			return fmt.Sprintf("%s exceeds %s", who, f.Rule)
		}
	}
	return ""
}

// failsByItself reports whether the device fails in a way that the tester's lateness cannot have caused.
func failsByItself(findings []judge.Finding) bool {
	return slices.ContainsFunc(findings, func(f judge.Finding) bool {
		return f.Verdict == judge.Fail && (f.Timing == nil || f.Rule == "TP_match_response")
	})
}
